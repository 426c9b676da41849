"""MQTT: the office link, line circuits and JMRI. Nothing here decides anything vital."""
