"""Cboe's price protections. Each returns its decision with the numbers behind it."""
