"""Trying the text as it stands, saved or not: the proof, the hunt, and trains that the user can watch."""
