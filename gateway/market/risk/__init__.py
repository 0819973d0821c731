"""A firm's own risk controls: checks on each order, limits on executions, lockouts and resets."""
