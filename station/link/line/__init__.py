"""Vital line circuits between neighbours, over a network that is not trusted."""
