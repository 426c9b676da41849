"""One thing that a file is allowed to say, and seldom means."""

from typing import NamedTuple

from station.plan.graph import End


class Doubt(NamedTuple):
    line: int
    what: str
    remedy: str
    waiver: str  # the words in `meant` that silence it, and nothing else


def as_typed(one: End, other: End, signal: str = "") -> str:
    """The plan line that ties two ends together, with a signal for moves from the first to the second."""
    if one.side == "west" and other.side == "east":
        return f'"{other.way} {signal and "<" + signal + " "}{one.way}"'
    first, second = "~" * (one.side == "west"), "~" * (other.side == "east")
    return f'"{first}{one.way} {signal and signal + "> "}{second}{other.way}"'
