"""A railway as a dispatcher sees it: legs from one controlled signal to the next, across stations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from station.plan.graph import End, Heading, Position, Way, ends_of
from station.sim.railway.field import Field
from station.sim.railway.railway import Railway

Place = tuple[str, str]  # a station, and a track or a signal there
Run = tuple[Place, Heading]  # over one track
MAX_LEGS = 20_000


@dataclass(frozen=True, eq=False)
class Leg:
    station: str
    signal: str | None  # None: it comes in from the railway's end
    headings: tuple[Heading, ...]  # on each of its tracks
    places: tuple[Place, ...]
    mask: int  # a bit for each of its tracks
    switches: dict[str, Position]
    blocks: dict[str, Heading]  # whose traffic must be set its way
    exit: Place | None  # the signal at which it ends. None: it runs off the railway's end
    slow_turnouts: int

    @property
    def heading(self) -> Heading:
        """As it sets out."""
        return self.headings[0]

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        return tuple(zip(self.places, self.headings, strict=True))


class Chart:
    def __init__(self, railway: Railway) -> None:
        fields = railway.fields.values()
        self.length_m = {(f.name, t): length_m for f in fields for t, length_m in f.length_m.items()}
        self.bit = {place: 1 << number for number, place in enumerate(self.length_m)}
        self.entries: list[Leg] = []
        self.legs_from: dict[Place, list[Leg]] = {}
        self.choices = cache(self._choices)
        self._to_go = cache(self._costs_to)
        for field in fields:
            for post, signal in field.plan.graph.signal_after.items():
                if not field.plan.signals[signal].automatic:
                    legs = self.legs_from.setdefault((field.name, signal), [])
                    legs += self._walk(field, signal, *field.ahead(post))
            for way in field.plan.graph.way_lines:
                for end in ends_of(way):
                    if not field.ahead(end.other)[1]:
                        self.entries += self._walk(field, None, field, [end])

    def journeys(self) -> list[tuple[Place, Place]]:
        """Every pair of the railway's ends that a train can run between."""
        legs = [*self.entries, *(leg for legs in self.legs_from.values() for leg in legs)]
        ends = dict.fromkeys(leg.places[-1] for leg in legs if leg.exit is None)
        starts = dict.fromkeys(leg.places[0] for leg in self.entries)
        return [(start, end) for start in starts for end in ends if self.ways_in(start, end)]

    def ways_in(self, start: Place, end: Place) -> list[Leg]:
        return self._toward([leg for leg in self.entries if leg.places[0] == start], end)

    def _choices(self, signal: Place, end: Place | None) -> list[Leg]:
        """The legs from a signal that lead to that end (or to any), the straightest run first."""
        return self._toward(self.legs_from[signal], end)

    def _toward(self, legs: list[Leg], end: Place | None) -> list[Leg]:
        costs = {leg: _cost(leg, end, self._to_go(end)) for leg in legs}
        return sorted((leg for leg in legs if costs[leg] < math.inf), key=costs.__getitem__)

    def _costs_to(self, end: Place | None) -> dict[Place, float]:
        costs, improved = dict.fromkeys(self.legs_from, math.inf), True
        while improved:
            improved = False
            for signal, legs in self.legs_from.items():
                best = min((_cost(leg, end, costs) for leg in legs), default=math.inf)
                if best < costs[signal]:
                    costs[signal], improved = best, True
        return costs

    def _walk(self, home: Field, signal: str | None, at: Field, ends: list[End]) -> Iterator[Leg]:
        paths: list[tuple[tuple[Field, End], ...]] = [((at, end),) for end in ends]
        for _ in range(MAX_LEGS):
            if not paths:
                return
            *before, (field, end) = path = paths.pop()
            if not _usable(field, end, [e.way for f, e in before if f is field]):
                continue
            ahead = field.signal_after(end)
            beyond, onward = field.ahead(end)
            if ahead and not field.plan.signals[ahead].automatic:
                yield self._leg(home, signal, path, (field.name, ahead))
            elif not onward:
                yield self._leg(home, signal, path, None)
            else:
                paths += [(*path, (beyond, end)) for end in onward]

    def _leg(self, home: Field, signal: str | None, path: tuple[tuple[Field, End], ...], to: Place | None) -> Leg:
        places, own = tuple((field.name, end.track) for field, end in path), [e for f, e in path if f is home]
        switches = {name: lie for end in own for name, lie in home.plan.powered(end.way)}
        two_way = (block for block in home.plan.blocks.values() if not block.one_way)
        blocks = {block.name: block.heading_of(end) for block in two_way for end in own if end.track in block.tracks}
        slow = sum(lie == "reverse" and home.plan.switches[n].speed != "full" for n, lie in switches.items())
        mask = sum(self.bit[place] for place in places)
        return Leg(home.name, signal, tuple(end.side for _, end in path), places, mask, switches, blocks, to, slow)


def _cost(leg: Leg, end: Place | None, to_go: dict[Place, float]) -> float:
    return leg.slow_turnouts + (to_go[leg.exit] if leg.exit else 0 if end in (None, leg.places[-1]) else math.inf)


def _usable(field: Field, end: End, before: list[Way]) -> bool:
    if any(other.track == end.track or end.way.against(other) for other in before):
        return False
    if any(lie == "reverse" and field.plan.switches[name].kind != "power" for name, lie in end.way.switches):
        return False
    blocks = (block for block in field.plan.blocks.values() if block.one_way and end.track in block.tracks)
    return all(block.heading_of(end) == block.one_way for block in blocks)
