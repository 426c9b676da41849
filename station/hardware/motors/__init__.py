"""Outputs that move things: coils that must not stay on, servos, and drivers that have no "off"."""
