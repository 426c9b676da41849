"""The running station: the scan loop, and what joins it to pins, broker, recorder, terminal and systemd."""
