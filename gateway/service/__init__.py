"""One running gateway: its wiring, its operator, its metrics, and its settings against stored data."""
