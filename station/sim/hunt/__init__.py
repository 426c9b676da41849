"""Random trouble on a simulated railway."""
