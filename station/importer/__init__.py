"""Turns a JMRI Layout Editor panel into a station file. Start at `convert.py`."""
