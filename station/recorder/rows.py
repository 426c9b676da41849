"""What the record holds.

A step is one call of the interlocking, and its events are what came of it. The logic is deterministic, so
the steps alone give the events again. A checkpoint holds every relay, so replay can start there once the
steps before it have been dropped.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from station.core import Event

FILE_NAME = "record.sqlite"
FORMAT = 1

Action = Literal[
    "checkpoint",  # argument: the interlocking's snapshot
    "scan",  # the inputs that changed
    "control",  # [text, source]
    "alarm",  # [key, text or None]
    "note",  # None, or how far the wall clock was set. Its events are the service's own, and never reached the logic
]


class Run(NamedTuple):
    """One start of the service. Its file and its schematic are kept, so the record outlasts an edit or an upgrade."""

    station: str
    checksum: str
    release: str
    source: str


class Step(NamedTuple):
    n: int  # counts up through a run, so that a gap shows
    at_ms: int  # the interlocking's clock
    wall_ms: int  # for display only
    action: Action
    argument: Any
    events: Sequence[Event]
