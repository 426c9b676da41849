"""Follows the approach circuits out from a crossing or a signal, to find which side and track each is on."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from station.plan.graph import End, Graph, Heading, Position, Way

Lies = tuple[tuple[str, Position], ...]


@dataclass(frozen=True)
class FarCircuit:
    """One circuit of an approach, as a train that is going away from the road meets it."""

    track: str
    entries: tuple[tuple[str, Lies], ...]  # each track that leads onto it, and the facing switches that do so
    needs: Lies  # if it leads to other islands too: what must be lined for it to be this one's approach


@dataclass(frozen=True)
class Departure:
    """A movement that a stick may mask: over an island in one direction, or out of a house track."""

    name: str  # of the stick relay
    origin: str  # the island, or the track that holds the house-track switch
    near: tuple[str, ...]  # the approach circuits from which a train comes onto the island
    far: tuple[FarCircuit, ...]
    house_switch: str | None = None


class Walk:
    """The movements that can follow `starts` over these tracks alone, nearest first."""

    def __init__(self, graph: Graph, starts: list[End], over: Collection[str]) -> None:
        self.starts = starts
        self.depth = dict.fromkeys(starts, 0)
        self.rears: dict[End, list[End]] = {}
        # The switch positions that every path to a way takes.
        self.needs = {end: dict.fromkeys(end.way.switches) for end in starts}
        pending = deque(starts)
        while pending:
            rear = pending.popleft()
            for end in graph.ahead(rear):
                if end.track not in over or end.track == starts[0].track or end.way.against(rear.way):
                    continue
                self.depth.setdefault(end, self.depth[rear] + 1)
                if rear not in self.rears.setdefault(end, []):
                    self.rears[end].append(rear)
                path = self.needs[rear] | dict.fromkeys(end.way.switches)
                common = {lie: None for lie in self.needs.get(end, path) if lie in path}
                if common != self.needs.get(end):
                    self.needs[end] = common
                    pending.append(end)

    @property
    def tracks(self) -> dict[str, int]:
        """How many joints away each is."""
        return {end.track: self.depth[end] for end in reversed(self.rears)}

    def short_of(self, track: str) -> list[str] | None:
        """The tracks on the shortest paths to this one. None if it is not reached."""
        if (depth := self.tracks.get(track)) is None:
            return None
        ends, passed = [end for end in self.rears if end.track == track and self.depth[end] == depth], list[str]()
        for nearer in range(depth - 1, 0, -1):
            ends = list(dict.fromkeys(rear for end in ends for rear in self.rears[end] if self.depth[rear] == nearer))
            passed += (end.track for end in ends)
        return list(dict.fromkeys(passed))

    def common_to(self, track: str) -> Lies:
        """The switch positions that every path to the track takes."""
        first, *others = (self.needs[end] for end in self.rears if end.track == track)
        return tuple(lie for lie in first if all(lie in other for other in others))

    def circuits(self, shared: Iterable[str] = (), trailable: Collection[str] = ()) -> tuple[FarCircuit, ...]:
        entries: dict[str, dict[tuple[str, Lies], None]] = {}
        for end, rears in self.rears.items():
            for rear in rears:
                others = (other.way for other in self.depth if other.track == rear.track)
                facing = tuple(dict.fromkeys(lie for other in others for lie in rear.way.against(other)))
                entries.setdefault(end.track, {})[rear.track, facing] = None
        needs = {t: tuple(n for n in self.common_to(t) if n[0] not in trailable) for t in shared if t in entries}
        return tuple(FarCircuit(track, tuple(ways), needs.get(track, ())) for track, ways in entries.items())


def both_sides(graph: Graph, ways: list[Way], approaches: Collection[str]) -> dict[Heading, Walk]:
    """Round an oval a circuit can be reached either way. It is on the side from which it is nearer."""
    eastward, westward = [End(way, "east") for way in ways], [End(way, "west") for way in ways]
    east, west = (Walk(graph, starts, approaches).tracks for starts in (eastward, westward))
    return {
        "east": Walk(graph, eastward, [t for t, depth in east.items() if depth <= west.get(t, depth)]),
        "west": Walk(graph, westward, [t for t, depth in west.items() if depth <= east.get(t, depth)]),
    }
