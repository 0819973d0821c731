"""Scenarios: a market played offline from a file, with and without a protection."""
