"""Certification: tests that a broker's own FIX client takes against the gateway, and their reports."""
