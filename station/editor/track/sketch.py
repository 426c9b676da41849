"""A track graph that can be altered, and that remembers how its plan was written."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, product
from string import ascii_uppercase
from typing import NamedTuple

from station.errors import Problems
from station.plan.graph import End, Graph, Way, ends_of
from station.plan.notation import WORD, read_graph


class Splice(NamedTuple):
    """New tracks that were let in at one end of an old one."""

    near: str
    far: str | None  # the track that lay beyond it
    tracks: tuple[str, ...]
    divides: bool = False  # they were part of the near track until now


def graph_of(lines: Iterable[str], distants: Iterable[str] = ()) -> Graph:
    """Raises FileError if the lines are faulty."""
    problems = Problems("plan")
    graph = read_graph(
        ((text, number) for number, text in enumerate(lines, 1)), problems, set(map(str.lower, distants))
    )
    problems.raise_errors()
    return graph


class Sketch:
    def __init__(self, lines: Sequence[str], taken: Iterable[str] = (), distants: Iterable[str] = ()) -> None:
        """`taken` has any other names that new things must not be given."""
        self.lines, self.original = list(lines), graph_of(lines, distants)
        self.joints = {end: list(tied) for end, tied in self.original.joints.items()}
        self.signals = dict(self.original.signal_after)
        self.distants = dict(self.original.distant_after)
        self.sensors: dict[End, str] = {}  # each under all the ends at its joint
        self.buffers = set(self.original.buffers)
        spelt = {_plain(way): way for way in self.original.way_lines}
        self.typed = [list(_moves(text, spelt)) for text in lines]  # each line, as the movements of a train along it
        self.walks = [list(moves) for moves in self.typed]  # the same, under the names that the ways now have
        self.splices: list[Splice] = []
        self._taken = {name.lower() for name in chain(taken, *self.names().values())}

    @property
    def ways(self) -> list[Way]:
        return list(dict.fromkeys(end.way for end in self.joints))

    def ways_of(self, track: str) -> list[Way]:
        return [way for way in self.ways if way.track == track]

    def names(self) -> dict[str, list[str]]:
        return {
            "track": list(dict.fromkeys(way.track for way in self.ways)),
            "switch": list(dict.fromkeys(name for way in self.ways for name, _ in way.switches)),
            "signal": list(dict.fromkeys((*self.signals.values(), *self.distants.values()))),
        }

    def is_plain(self, track: str) -> bool:
        return self.ways_of(track) == [Way(track)]

    def ahead(self, end: End) -> list[End]:
        return [entry.other for entry in self.joints[end]]

    def abreast(self, end: End) -> list[End]:
        """The ends of its track that lie at the same joint, as both legs of a switch do at its toe."""
        beside = [other for tied in self.joints[end] for other in self.joints[tied] if other.track == end.track]
        if not beside and len(ways := self.ways_of(end.track)) == 2 and ways[0].against(ways[1]):
            one, other = (End(way, end.side) for way in ways)
            parted = set(self.joints[one.other]).isdisjoint(self.joints[other.other])
            if parted and not self.joints[one] and not self.joints[other]:  # the toe is at the plan's edge
                beside = [one, other]
        return list(dict.fromkeys([end, *beside]))

    def beyond(self, ends: Iterable[End]) -> list[End]:
        """The ends that these are tied to."""
        return list(dict.fromkeys(tied for end in ends for tied in self.joints[end]))

    def is_free(self, name: str) -> bool:
        return name.lower() not in self._taken

    def claim(self, names: Iterable[str]) -> str:
        """The first of these names that nothing has."""
        self._taken.add((name := next(filter(self.is_free, names))).lower())
        return name

    def new_track(self) -> Way:
        letters = ("".join(word) for size in count(1) for word in product(ascii_uppercase, repeat=size))
        return self.add(Way(self.claim(letters)))

    def add(self, way: Way) -> Way:
        self.joints |= {end: [] for end in ends_of(way)}
        return way

    def tie(self, ends: Iterable[End], others: Iterable[End]) -> None:
        for one, other in product(ends, others):
            if other not in self.joints[one]:
                self.joints[one].append(other)
                self.joints[other].append(one)
                self.buffers -= {one, other}

    def untie(self, end: End) -> None:
        for other in self.joints[end]:
            self.joints[other].remove(end)
        self.joints[end] = []

    def move_lineside(self, end: End, to: End | None) -> None:
        """Whatever stands at one end goes to another, in place of what stood there; or it goes altogether."""
        for placed in (self.signals, self.distants, self.sensors):
            name = placed.pop(end, None)
            if to:
                placed.pop(to, None)
                placed.update({to: name} if name else {})

    def drop_stranded_signals(self) -> None:
        """One cannot stand where there is no longer a joint."""
        self.signals, self.distants = (
            {end: name for end, name in placed.items() if self.joints[end]} for placed in (self.signals, self.distants)
        )

    def remove(self, way: Way) -> None:
        for end in ends_of(way):
            self.untie(end)
            self.buffers.discard(end)
            self.move_lineside(end, None)
            del self.joints[end]

    def respell(self, ways: dict[Way, Way]) -> None:
        """Gives ways other names, and leaves them where they are in their lines."""

        def new(end: End) -> End:
            return End(ways.get(end.way, end.way), end.side)

        self.joints = {new(end): list(map(new, tied)) for end, tied in self.joints.items()}
        self.signals, self.distants, self.sensors = (
            {new(end): name for end, name in placed.items()} for placed in (self.signals, self.distants, self.sensors)
        )
        self.buffers = set(map(new, self.buffers))
        self.walks = [list(map(new, walk)) for walk in self.walks]


def _moves(text: str, spelt: dict[object, Way]) -> Iterator[End]:
    for word in WORD.findall(text):
        if word != "|" and word[0] != "<" and word[-1] != ">":
            (way,) = graph_of([word]).way_lines
            yield End(spelt[_plain(way)], "west" if word[0] == "~" else "east")


def _plain(way: Way) -> object:
    return way.track.lower(), way.label.lower(), frozenset((name.lower(), lie) for name, lie in way.switches)
