"""Application messages: from fields to commands, and from events to fields."""
