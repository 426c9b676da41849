"""Passwords, certificates, keys and signatures, and the broker's settings for them."""
