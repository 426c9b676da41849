"""Readers for the tables of a station file that fill in the model."""
