"""A railway as a dispatcher sees it: where trains can come on, and which legs lead where."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import or_

from station.plan.graph import ends_of
from station.plant.model import Plant
from station.sim.dispatcher.legs import Leg, Place, Survey
from station.sim.railway.railway import Railway


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class Chart:
    def __init__(self, railway: Railway, plants: Iterable[Plant]) -> None:
        fields, survey = railway.fields.values(), Survey(plants)
        self.length_m = {(f.name, t): length_m for f in fields for t, length_m in f.length_m.items()}
        self.mask = survey.mask
        self.entries: list[Leg] = []
        self.legs_from: dict[Place, list[Leg]] = {}
        self.choices = cache(self._choices)
        self._to_go = cache(self._costs_to)
        for field in fields:
            for post, signal in field.plan.graph.signal_after.items():
                if not field.plan.signals[signal].automatic:
                    legs = self.legs_from.setdefault((field.name, signal), [])
                    legs += survey.walk(field, signal, *field.ahead(post))
            for way in field.plan.graph.way_lines:
                for end in ends_of(way):
                    if not field.ahead(end.other)[1]:
                        self.entries += survey.walk(field, None, field, [end])
        self.legs = [*self.entries, *(leg for legs in self.legs_from.values() for leg in legs)]
        # Where a train can be put on by hand: behind a controlled signal or, if there is none, anywhere.
        posts = [(f, end) for f in fields for end in f.plan.graph.signal_after]
        posts = posts or [(f, end) for f in fields for end in f.plan.graph.joints]
        by_hand = [leg for field, end in posts if (leg := survey.put_on(field, end))]
        by_hand = [leg for leg in by_hand if leg.exit] or by_hand
        # A track between sensors cannot tell of a train that is put on it.
        seen = [leg for leg in by_hand if not railway.fields[leg.station].plan.counted(leg.places[0][1])]
        self.by_hand = seen or by_hand
        self.automatic_signals = Counter(s.heading for f in fields for s in f.plan.signals.values() if s.automatic)

    def journeys(self) -> list[tuple[Place, Place]]:
        """Every pair of the railway's ends that a train can come on at and leave by."""
        ends = dict.fromkeys(leg.places[-1] for leg in self.legs if leg.exit is None and not leg.stays)
        starts = dict.fromkeys(leg.places[0] for leg in self.entries)
        return [(start, end) for start in starts for end in ends if self.ways_in(start, end)]

    def ways_in(self, start: Place, end: Place) -> list[Leg]:
        return self._toward([leg for leg in self.entries if leg.places[0] == start], end)

    def roams(self, signal: Place) -> bool:
        """No train can leave the railway from this signal, as on an oval."""
        return self._to_go(None)[signal] == math.inf

    def berth(self, places: Sequence[Place], length_m: float) -> int:
        """The tracks that a train stands on once it has run over these."""
        under = []
        for place in dict.fromkeys(reversed(places)):
            if length_m > 0:
                under.append(place)
                length_m -= self.length_m[place]
        return self.mask(under)

    def _choices(self, signal: Place, end: Place | None) -> list[Leg]:
        """The legs from a signal that lead to that end (or to any, or else round again), the straightest run first."""
        if end is None and self.roams(signal):
            return sorted((leg for leg in self.legs_from[signal] if leg.exit), key=lambda leg: leg.slow_turnouts)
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


def _cost(leg: Leg, end: Place | None, to_go: dict[Place, float]) -> float:
    """Every leg costs a little, or a train might go round a straight oval for ever sooner than turn off it."""
    arrives = end == leg.places[-1] or (end is None and not leg.stays)
    return 1 + 1000 * (leg.slow_turnouts + leg.turns) + (to_go[leg.exit] if leg.exit else 0 if arrives else math.inf)
