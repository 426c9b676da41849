"""Where a train is: the ways that it stands on, and those that lie ahead of it.

A train changes speed at once, so all that ever happens to one is that its head or its tail comes to a joint,
or that it works a sensor. The time to the next of those is known, and nothing is computed in between.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from station.plan.graph import End, Heading
from station.sim.railway.field import Field
from station.sim.railway.makeup import MakeUp
from station.sim.railway.terminals import Device
from station.sim.railway.trains.wheels import Wheels


class Piece(NamedTuple):
    """A way that a train is on, or is coming to. Its ends are measured along the train's own run."""

    field: Field
    end: End | None  # that the train runs toward. None: off the plan
    start_m: float
    end_m: float


class Ahead(NamedTuple):
    field: Field
    end: End
    start_m: float  # from the train's head, so less than zero on the head's own track
    end_m: float


class Body(Device):
    def __init__(self, field: Field, now_ms: int, make_up: MakeUp) -> None:
        super().__init__(field)
        self.make_up, self.speed_m_s, self._wheels = make_up, make_up.speed_m_s, Wheels(make_up)
        self._head_m, self._since_ms = 0.0, now_ms
        self._pieces = deque([Piece(field, None, -math.inf, 0.0)])

    @property
    def moving(self) -> bool:
        return self.speed_m_s > 0

    @property
    def at_buffer(self) -> bool:
        field, end, _, end_m = self._pieces[-1]
        return self._head_m == end_m and end in field.plan.graph.buffers

    @property
    def heading(self) -> Heading:
        """On the track that its head is on. It changes at a joint that ties like ends together."""
        return self.ends[-1][1].side

    @property
    def ends(self) -> list[tuple[Field, End]]:
        """From tail to head."""
        return [(piece.field, piece.end) for piece in self._pieces if piece.end]

    @property
    def tracks(self) -> list[tuple[str, str]]:
        """Station and track, from tail to head."""
        return [(field.name, end.track) for field, end in self.ends]

    @property
    def wholly_on(self) -> bool:
        return bool(self._pieces[0].end and self._pieces[-1].end)

    @property
    def next_signal(self) -> tuple[Field, str] | None:
        """The one that its driver needs, if he is on the track just behind it, or at the buffers."""
        field, end = self.ends[0 if self.at_buffer else -1]
        signal = field.starter(end.other) if self.at_buffer else field.signal_after(end)
        return (field, signal) if signal else None

    def ahead(self, now_ms: int) -> Iterator[Ahead]:
        """The way that its head is on, and then where the points lead."""
        field, end, start_m, end_m = self._pieces[-1]
        if end:
            head_m = self._head_at_m(now_ms)
            yield Ahead(field, end, start_m - head_m, to_go_m := end_m - head_m)
            for beyond, onto in field.path(end):
                yield Ahead(beyond, onto, to_go_m, to_go_m := to_go_m + beyond.length_m[onto.track])

    def _turn_round(self, now_ms: int) -> None:
        self._run_to(now_ms)
        self._pieces = deque(
            Piece(p.field, p.end and p.end.other, -p.end_m, -p.start_m) for p in reversed(self._pieces)
        )
        field, last = self.ends[-1]
        if last in field.plan.graph.buffers and not self._pieces[-1].end:  # it was put on there
            self._pieces.pop()
        self._head_m = min(self.make_up.length_m - self._head_m, self._pieces[-1].end_m)
        self._wheels.backward, self._wheels.next_m = not self._wheels.backward, math.inf

    def _next_joint_m(self) -> float:
        return min(self._pieces[-1].end_m, self._pieces[0].end_m + self.make_up.length_m, self._wheels.next_m)

    def _head_at_m(self, now_ms: int) -> float:
        head_m, joint_m = self._head_m + self.speed_m_s * (now_ms - self._since_ms) / 1000, self._next_joint_m()
        return joint_m if head_m > joint_m - 1e-6 else head_m

    def _run_to(self, now_ms: int) -> None:
        self._head_m, self._since_ms = self._head_at_m(now_ms), now_ms
