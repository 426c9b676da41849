"""A signal system: what its aspects mean, which one each state of the road calls for, and its heads.

The meanings and the table say the same thing twice, on purpose. The circuits are drawn from the table, and the claims
from the meanings; and a file in which the two disagree is refused.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

DEFAULT = "us-1940"
ROUTE_SPEEDS = ("slow", "medium", "full")
NEXT_SIGNAL = ("stop", *ROUTE_SPEEDS)  # at stop, or to be passed at that speed

# What an aspect allows, and what it promises of the next signal, each with how much of a permission that is.
# "turnout" and "proceed" are route signalling: they leave the speed to the driver's knowledge of the line.
ALLOWS = {"stop": 0, "stop-and-proceed": 1, "restricted": 2, "slow": 3, "medium": 4, "full": 5, "turnout": 5}
PROMISES = {"stop": 0, "unknown": 0, "slow": 1, "medium": 2, "full": 3, "proceed": 3, "clear": 4}


class Road(NamedTuple):
    """What lies ahead of a signal that may be passed."""

    speed: str  # of its route
    next: str = "stop"
    caution: bool = False  # the next signal may be passed, but warns of a stop at the one after


ROADS = tuple(
    Road(speed, next_, caution)
    for speed in ROUTE_SPEEDS
    for next_ in NEXT_SIGNAL
    for caution in ((False,) if next_ == "stop" else (False, True))
)


@dataclass(frozen=True)
class Aspect:
    name: str
    called: str  # in the state. Several may share one, and differ in an indicator
    speed: str
    next: str = "unknown"
    fallback: str | None = None  # if the head lacks it, or one of its lamps is out. None: stop
    jmri: str = ""

    @property
    def runs(self) -> bool:
        """It gives a train the line as far as the next signal."""
        return ALLOWS[self.speed] > ALLOWS["restricted"]

    def no_better_than(self, other: "Aspect") -> bool:
        return ALLOWS[self.speed] <= ALLOWS[other.speed] and PROMISES[self.next] <= PROMISES[other.next]


class Lamp(NamedTuple):
    name: str
    flashing: bool = False


class Lens(NamedTuple):
    """Where a lamp is seen from the cab, in lens widths to the right and down."""

    colour: str
    x: float
    y: float


@dataclass(frozen=True)
class Head:
    name: str
    aspects: dict[str, tuple[Lamp, ...]]
    looks_ahead: int = 2  # how many signals it can tell of. With none, it shows its best aspect whenever it is cleared
    arms: tuple[str, ...] = ()  # the outputs that pull an arm off, and light nothing
    optional: tuple[str, ...] = ()  # lamps for a call-on, which a signal need not have
    every_signal: bool = False  # as a distant, it needs every stop signal up to the next distant
    distant: "Head | None" = None  # what stands in for it at a distant, if that is built differently
    look: dict[str, tuple[Lens, ...]] = field(default_factory=dict)
    own: bool = False  # the user wrote it

    @cached_property
    def lamp_names(self) -> list[str]:
        return list(dict.fromkeys(lamp.name for lamps in self.aspects.values() for lamp in lamps))


@dataclass(frozen=True)
class System:
    name: str
    aspects: dict[str, Aspect]
    table: dict[str, dict[str, str]]  # by the route's speed, or "distant"; then by the next signal
    heads: dict[str, Head] = field(default_factory=dict)
    head: str = ""  # for a signal that names none
    jmri_masts: tuple[str, str] = ("", "")  # for a stop signal, and for a distant
    text: str | None = None  # of the user's own file

    def with_speed(self, speed: str) -> Aspect | None:
        return next((aspect for aspect in self.aspects.values() if aspect.speed == speed), None)

    @cached_property
    def stop(self) -> Aspect:
        return next(aspect for aspect in self.aspects.values() if aspect.speed == "stop")

    @cached_property
    def tells_of_caution(self) -> bool:
        return any("caution" in row for row in self.table.values())

    @cached_property
    def choices(self) -> dict[tuple[object, ...], dict[Road, tuple[Aspect, ...]]]:
        """What each kind of mast has worked out from the table. A large plant has thousands that are alike."""
        return {}

    def column(self, row: str, road: Road) -> str:
        """`caution` takes the place of `full`, and of any other column that names the same aspect."""
        cells = self.table[row]
        return "caution" if road.caution and "caution" in cells and cells[road.next] == cells["full"] else road.next

    def chain(self, name: str | None) -> Iterator[Aspect]:
        """An aspect, and each that it falls back to."""
        while name:
            yield self.aspects[name]
            name = self.aspects[name].fallback

    def reached_from(self, *rows: str) -> list[Aspect]:
        found = {aspect.name for row in rows for cell in self.table[row].values() for aspect in self.chain(cell)}
        return [aspect for name, aspect in self.aspects.items() if name in found and aspect.runs]
