"""The track graph: ways through track circuits, and the joints that tie their ends together.

East and west name the two ends of one way, as its line was typed. They say nothing about the next way: a joint may
tie any end to any other. So a movement is known by the end that it runs toward, and is followed with `ahead`.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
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


class End(NamedTuple):
    """One end of a way. It also stands for a movement over the way, toward this end."""

    way: Way
    side: Heading

    @property
    def track(self) -> str:
        return self.way.track

    @property
    def other(self) -> "End":
        return End(self.way, BACK[self.side])


def ends_of(way: Way) -> tuple[End, End]:
    return End(way, "east"), End(way, "west")


@dataclass
class Graph:
    """Everything is in the order in which the plan first names it."""

    ways: dict[str, list[Way]] = field(default_factory=dict)  # by track
    joints: dict[End, list[End]] = field(
        default_factory=dict
    )  # the ends that each is tied to; none at an edge or buffer
    signal_after: dict[End, str] = field(default_factory=dict)  # met on leaving the way by that end
    distant_after: dict[End, str] = field(default_factory=dict)  # likewise; no route begins or ends at one
    buffers: dict[End, int] = field(default_factory=dict)  # the ends that have a buffer stop, and their lines
    way_lines: dict[Way, int] = field(default_factory=dict)
    signal_lines: dict[str, int] = field(default_factory=dict)
    distant_lines: dict[str, int] = field(default_factory=dict)
    mentions: Counter[Way] = field(default_factory=Counter)  # how often the plan names each
    sound: bool = True  # every line of the plan could be read

    def ahead(self, end: End) -> list[End]:
        """The movements that can follow this one."""
        return [entry.other for entry in self.joints[end]]

    def behind(self, end: End) -> list[End]:
        """The movements that this one can follow."""
        return self.joints[end.other]

    def ends(self, track: str) -> list[End]:
        return [end for way in self.ways[track] for end in ends_of(way)]

    def beside(self, track: str) -> list[str]:
        """The tracks from which a train can come onto this one."""
        return list(dict.fromkeys(tied.track for end in self.ends(track) for tied in self.joints[end]))

    def is_edge(self, end: End) -> bool:
        """Trains come onto the plan and leave it by this end."""
        return not self.joints[end] and end not in self.buffers

    def at_edge(self, track: str) -> bool:
        return any(map(self.is_edge, self.ends(track)))

    def line_of(self, track: str) -> int:
        return self.way_lines[self.ways[track][0]]

    @cached_property
    def edges(self) -> list[End]:
        return list(filter(self.is_edge, self.joints))

    @cached_property
    def posts(self) -> dict[str, list[End]]:
        """For each signal, the movements that come up to it."""
        posts: dict[str, list[End]] = {name: [] for name in self.signal_lines}
        for end, name in self.signal_after.items():
            posts[name].append(end)
        return posts

    @cached_property
    def mast_lines(self) -> dict[str, int]:
        """Of the stop signals, and then the distants."""
        return self.signal_lines | self.distant_lines

    @cached_property
    def mast_posts(self) -> dict[str, list[End]]:
        posts: dict[str, list[End]] = {name: [] for name in self.distant_lines}
        for end, name in self.distant_after.items():
            posts[name].append(end)
        return self.posts | posts
