"""A gateway in a process of its own, for tests."""
