"""What `station broker-config` writes: a locked-down Mosquitto, and the secrets of all its clients."""
