"""The simulated railway, and scenarios that run on it. Pure: time is a number that the caller gives."""
