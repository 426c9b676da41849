"""The claims about what signals show."""
