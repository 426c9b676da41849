"""The MQTT contract between a station and its office."""
