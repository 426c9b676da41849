"""What one train does to the sensors that it is passing."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Protocol

from station.plan.graph import End
from station.sim.railway.field import Field
from station.sim.railway.makeup import MakeUp
from station.sim.railway.sensors import Heads, covers


class Under(Protocol):
    """A way that the train is on."""

    @property
    def field(self) -> Field: ...
    @property
    def end(self) -> End | None: ...
    @property
    def end_m(self) -> float: ...


class Wheels:
    def __init__(self, make_up: MakeUp) -> None:
        self.backward = False  # its engine is at the back
        self.next_m = math.inf  # where its head will be when a sensor next changes
        self._make_up = make_up
        self._covering: set[tuple[Heads, str]] = set()

    def roll(self, pieces: Sequence[Under], head_m: float) -> None:
        """The pieces run from tail to head."""
        covering, self.next_m = set(), math.inf
        for heads, side, at_m in _sensors(pieces):
            for cover in covers(heads.sensor, side, self._make_up.length_m, self._make_up.speed_m_s, self.backward):
                on_m, off_m = at_m + cover.from_m, at_m + cover.to_m
                if on_m <= head_m < off_m:
                    covering.add((heads, cover.input))
                if head_m < off_m:
                    self.next_m = min(self.next_m, on_m if head_m < on_m else off_m)
        for heads, name in covering ^ self._covering:
            heads.cover(name, self, (heads, name) in covering)
        self._covering = covering


def _sensors(pieces: Sequence[Under]) -> Iterator[tuple[Heads, int, float]]:
    """Each that the train spans, the side that it comes from, and where it stands. Two stations have one each."""
    for rear, front in pairwise(pieces):
        if not rear.field.sensors and not front.field.sensors:
            continue
        beyond = front.end.track if front.end and front.field is rear.field else None
        if rear.end and (sensor := rear.field.plan.sensor_at(rear.end, beyond)):
            yield rear.field.sensors[sensor.name], sensor.between.index(rear.end.track), rear.end_m
        # The rest of a train that is put on by hand is nowhere, so it is counted only onto the track that it is put on.
        if front.end and not (rear.end and beyond) and (sensor := front.field.way_in(front.end)):
            yield front.field.sensors[sensor.name], 1 - sensor.between.index(front.end.track), rear.end_m
