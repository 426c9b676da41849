"""The event recorder: what happened, and enough of what caused it to run it through the logic again."""
