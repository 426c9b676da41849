"""Proves the safety claims of a plant for every sequence of events, or finds one that breaks them."""
