"""The track graph: ways through track circuits, their joints, and the routes over them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Heading = Literal["east", "west"]
Position = Literal["normal", "reverse"]
HEADINGS: tuple[Heading, ...] = ("east", "west")
POSITIONS: tuple[Position, ...] = ("normal", "reverse")
BACK: dict[Heading, Heading] = {"east": "west", "west": "east"}
OTHER: dict[Position, Position] = {"normal": "reverse", "reverse": "normal"}


class Way(NamedTuple):
    """One way through a track circuit, such as `5T[5N,7R]` or `9T/a`."""

    track: str
    label: str = ""
    switches: tuple[tuple[str, Position], ...] = ()

    def __str__(self) -> str:
        lie = ",".join(name + position[0].upper() for name, position in self.switches)
        return self.track + (f"/{self.label}" if self.label else "") + (f"[{lie}]" if lie else "")

    def against(self, other: "Way") -> tuple[tuple[str, Position], ...]:
        """This way's switch positions that rule the other way out."""
        return tuple((name, lie) for name, lie in self.switches if (name, OTHER[lie]) in other.switches)


@dataclass
class Graph:
    """Everything is in the order in which the plan first names it."""

    ways: dict[str, list[Way]] = field(default_factory=dict)  # by track
    onward: dict[tuple[Way, Heading], list[Way]] = field(default_factory=dict)  # empty at the plan's edge
    signal_after: dict[tuple[Way, Heading], str] = field(default_factory=dict)  # met on leaving the way
    way_lines: dict[Way, int] = field(default_factory=dict)
    signal_lines: dict[str, int] = field(default_factory=dict)

    def beside(self, track: str) -> list[str]:
        """The tracks from which a train can come onto this one."""
        joints = (self.onward[way, heading] for way in self.ways[track] for heading in HEADINGS)
        return list(dict.fromkeys(way.track for ways in joints for way in ways))

    def at_edge(self, track: str) -> bool:
        return not all(self.onward[way, heading] for way in self.ways[track] for heading in HEADINGS)


@dataclass(frozen=True)
class Route:
    signal: str
    exit: str | None  # None at the plan's edge
    heading: Heading
    ways: tuple[Way, ...]

    @property
    def tracks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(way.track for way in self.ways))

    @property
    def switches(self) -> dict[str, Position]:
        return {name: position for way in self.ways for name, position in way.switches}


@dataclass(eq=False)
class Section:
    """A way, taken in one direction by one or more routes. Locking is by the section."""

    name: str
    way: Way
    heading: Heading
    signals: list[str] = field(default_factory=list)  # whose routes begin here
    over: list[str] = field(default_factory=list)  # whose routes include it
    before: list["Section"] = field(default_factory=list, repr=False)
    after: list["Section"] = field(default_factory=list, repr=False)  # empty where routes end
    exit: str | None = None  # the signal at which they end

    @property
    def track(self) -> str:
        return self.way.track

    def turn(self, fork: list["Section"]) -> tuple[tuple[str, Position], ...]:
        """The switch positions that lead onto this section and not onto another branch of the fork."""
        return tuple(dict.fromkeys(lie for other in fork for lie in self.way.against(other.way)))
