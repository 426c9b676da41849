"""Changes to a station file's text that leave the rest of it as its writer had it."""
