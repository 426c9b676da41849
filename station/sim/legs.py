"""A railway as a dispatcher sees it: legs from one controlled signal to the next, across stations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from station.plan.graph import BACK, HEADINGS, End, Heading, Position, Way
from station.sim.railway.field import Field
from station.sim.railway.railway import Railway
from station.sim.railway.trains import track_length_m

Place = tuple[str, str]  # a station, and a track or a signal there
MAX_LEGS = 20_000


@dataclass(frozen=True, eq=False)
class Leg:
    station: str
    signal: str | None  # None: it comes in from the railway's end
    heading: Heading
    places: tuple[Place, ...]
    mask: int  # a bit for each of its tracks
    switches: dict[str, Position]
    blocks: tuple[str, ...]  # whose traffic must be set its way
    exit: Place | None  # the signal at which it ends. None: it runs off the railway's end
    slow_turnouts: int


class Chart:
    def __init__(self, railway: Railway) -> None:
        fields = railway.fields.values()
        self.length_m = {(f.name, t): track_length_m(f.plant, t) for f in fields for t in f.plant.tracks}
        self.bit = {place: 1 << number for number, place in enumerate(self.length_m)}
        self.entries: list[Leg] = []
        self.legs_from: dict[Place, list[Leg]] = {}
        self.choices = cache(self._choices)
        self._to_go = cache(self._costs_to)
        for field in fields:
            for (way, heading), signal in field.plant.graph.signal_after.items():
                if not field.plant.signals[signal].automatic:
                    legs = self.legs_from.setdefault((field.name, signal), [])
                    legs += self._walk(field, signal, heading, *field.onward(way, heading))
            for way in field.plant.graph.way_lines:
                for heading in HEADINGS:
                    if not field.onward(way, BACK[heading])[1]:
                        self.entries += self._walk(field, None, heading, field, [way])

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

    def _walk(self, home: Field, signal: str | None, heading: Heading, at: Field, ways: list[Way]) -> Iterator[Leg]:
        paths: list[tuple[tuple[Field, Way], ...]] = [((at, way),) for way in ways]
        for _ in range(MAX_LEGS):
            if not paths:
                return
            *before, (field, way) = path = paths.pop()
            if not _usable(field, way, heading, [w for f, w in before if f is field]):
                continue
            ahead = field.plant.graph.signal_after.get(End(way, heading))
            beyond, onward = field.onward(way, heading)
            if ahead and not field.plant.signals[ahead].automatic:
                yield self._leg(home, signal, heading, path, (field.name, ahead))
            elif not onward:
                yield self._leg(home, signal, heading, path, None)
            else:
                paths += [(*path, (beyond, way)) for way in onward]

    def _leg(
        self,
        home: Field,
        signal: str | None,
        heading: Heading,
        path: tuple[tuple[Field, Way], ...],
        to: Place | None,
    ) -> Leg:
        places = tuple((field.name, way.track) for field, way in path)
        switches = {n: lie for field, way in path if field is home for n, lie in way.switches if _powered(home, n)}
        blocks = [b for b in home.plant.blocks.values() if any((home.name, t) in places for t in b.tracks)]
        slow = sum(lie == "reverse" and home.plant.switches[n].speed != "full" for n, lie in switches.items())
        mask = sum(self.bit[place] for place in places)
        two_way = tuple(block.name for block in blocks if not block.one_way)
        return Leg(home.name, signal, heading, places, mask, switches, two_way, to, slow)


def _cost(leg: Leg, end: Place | None, to_go: dict[Place, float]) -> float:
    return leg.slow_turnouts + (to_go[leg.exit] if leg.exit else 0 if end in (None, leg.places[-1]) else math.inf)


def _powered(field: Field, switch: str) -> bool:
    return f"{switch}.motor-reverse" in field.outputs


def _usable(field: Field, way: Way, heading: Heading, before: list[Way]) -> bool:
    if any(other.track == way.track or way.against(other) for other in before):
        return False
    if any(lie == "reverse" and not _powered(field, name) for name, lie in way.switches):
        return False
    return not any(b.one_way == BACK[heading] and way.track in b.tracks for b in field.plant.blocks.values())
