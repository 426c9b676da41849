"""A plant as its station publishes it, so that an office needs no file."""
