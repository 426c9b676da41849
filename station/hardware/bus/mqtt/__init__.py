"""Small nodes that are reached through an MQTT broker."""
