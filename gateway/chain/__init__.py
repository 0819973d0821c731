"""Option chains: reading a file, and listing its series with house quotes."""
