"""MQTT, from a process of its own that follows the journal."""
