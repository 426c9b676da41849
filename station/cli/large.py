"""For the commands that build a whole plant, look at it, and exit."""

import gc


def collect_seldom() -> None:
    """A large plant is millions of small objects that all last. Searching them as often as usual doubles the time."""
    gc.set_threshold(1_000_000)
