"""The session layer: from bytes to whole messages in sequence, and back."""
