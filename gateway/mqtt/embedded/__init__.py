"""The embedded MQTT broker, for a gateway that has no other. It speaks MQTT 3.1, 3.1.1 and 5."""
