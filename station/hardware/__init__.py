"""Terminals, and the pins, expanders and Modbus modules that they are wired to."""
