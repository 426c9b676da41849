"""The protocol of DCC-EX command stations."""
