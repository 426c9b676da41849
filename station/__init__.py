"""A railway field-station controller for the Raspberry Pi."""

__version__ = "0.2.0"
