"""The station file: its errors, the track graph and the routes."""
