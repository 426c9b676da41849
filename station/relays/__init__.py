"""Expressions, timers, the compiled network and explanation. Knows no railway."""
