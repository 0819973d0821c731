"""What the gateway has promised, kept in SQLite."""
