"""What a gateway is told by its TOML file and its environment."""
