"""Trains. They obey the signals and follow the points as they really lie.

A train changes speed at once, so all that ever happens to one is that its head or its tail comes to a joint.
The time to the next of those is known, and nothing is computed in between.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from station.errors import WordingError
from station.plan.graph import BACK, End, Heading, Way
from station.plant.model import Plant
from station.sim.railway.field import Device, Field

MPH = 0.44704  # in metres a second
RESTRICTED_M_S = 15 * MPH
TURNOUT_M_S = {"full": math.inf, "medium": 30 * MPH, "slow": 15 * MPH}
PLAIN_TRACK_M, SHORT_TRACK_M = 500.0, 50.0  # where the file gives no length
PAUSE_MS = 10_000  # at a stop-and-proceed
MAX_TRAINS = 200
HELD = ("stop", "stop-and-proceed", "dark")


@dataclass(frozen=True)
class MakeUp:
    length_m: float = 200.0
    speed_m_s: float = 30 * MPH
    braking_m: float = 0.0  # it cannot stop for a signal that drops when it is nearer than this


class Piece(NamedTuple):
    """A way that a train is on, with its ends measured along the train's own run."""

    field: Field
    way: Way | None  # None: off the plan
    start_m: float
    end_m: float


def track_length_m(plant: Plant, track: str) -> float:
    if (given := plant.tracks[track].length_m) is not None:
        return given
    ways = plant.graph.ways[track]
    island = any(track in crossing.islands for crossing in plant.crossings.values())
    return SHORT_TRACK_M if island or len(ways) > 1 or ways[0].switches else PLAIN_TRACK_M


def _turnout_m_s(plant: Plant, way: Way) -> float:
    speeds = (TURNOUT_M_S[plant.switches[name].speed] for name, lie in way.switches if lie == "reverse")
    return min(speeds, default=math.inf)


def lined(field: Field, ways: list[Way]) -> Way | None:
    """The way that the points lead onto, or else one that a train can trail through."""
    for trailing in (False, True):
        for way in ways:
            lies = ((field.points[name], wanted) for name, wanted in way.switches)
            if all(p.lie == wanted or (trailing and p.trailable and p.lie) for p, wanted in lies):
                return way
    return None


class Train(Device):
    def __init__(self, field: Field, now_ms: int, name: str, heading: Heading, track: str, make_up: MakeUp) -> None:
        """Puts a train on the railway with its head just entering `track`."""
        super().__init__(field)
        self.name: str = name
        trains = field.common.trains
        if name.lower() in trains:
            raise WordingError(f"train {name} is already on the railway", "Give this one another name.")
        if len(trains) >= MAX_TRAINS:
            raise WordingError(f"there are {MAX_TRAINS} trains already", "Remove one first.")
        if there := field.trains_on[track]:
            raise WordingError(f"train {there[0].name} is on {track}", "Wait until it has gone.")
        if (way := lined(field, field.plant.graph.ways[track])) is None:
            raise WordingError(f"no way through {track} is lined", "Throw its switches first.")
        self.heading, self.make_up = heading, make_up
        self.speed_m_s = make_up.speed_m_s
        self.stops = 0
        self.held = False  # by the scenario, or by an accident
        self._restricted = False  # ready to stop short of a train or of points not set
        self._route_m_s = math.inf  # a turnout's speed holds as far as the next signal
        self._head_m, self._since_ms = 0.0, now_ms
        self._pause_ends_ms: int | None = None
        self._seen: str | None = None  # an aspect that was taken away too late to stop for
        self._pieces = deque([Piece(field, None, -math.inf, 0.0)])
        trains[name.lower()] = self
        self._enter(field, way)
        self.advance(now_ms)

    @property
    def moving(self) -> bool:
        return self.speed_m_s > 0

    @property
    def tracks(self) -> list[tuple[str, str]]:
        """Station and track, from tail to head."""
        return [(piece.field.name, piece.way.track) for piece in self._pieces if piece.way]

    def advance(self, now_ms: int) -> None:
        self._run_to(now_ms)
        while self._pieces[0].end_m + self.make_up.length_m <= self._head_m:
            self._leave(self._pieces.popleft(), now_ms)
        if not any(piece.way for piece in self._pieces):
            self.remove(now_ms)
            return
        if self._head_m == self._pieces[-1].end_m and not self.held:
            self._cross_joint(now_ms)
        was_moving, self.speed_m_s = self.moving, self._allowed_m_s()
        if self.moving:
            self.due_ms = now_ms + math.ceil((self._next_joint_m() - self._head_m) / self.speed_m_s * 1000)
        else:
            self.stops += was_moving
            paused = self._pause_ends_ms is not None and self._pause_ends_ms > now_ms
            self.due_ms = self._pause_ends_ms if paused else None

    def see(self, now_ms: int, field: Field, signal: str, was: str) -> None:
        """A signal has dropped from `was`. If it is the next one and too near, the train runs past."""
        self._run_to(now_ms)
        head = self._pieces[-1]
        near = self.moving and head.end_m - self._head_m < self.make_up.braking_m
        if near and head.field is field and self._signal_ahead() == signal:
            self._seen = was

    def hold(self, now_ms: int, held: bool) -> None:
        self.held, self._seen = held, None
        self.advance(now_ms)

    def reverse(self, now_ms: int) -> None:
        """It sets back at restricted speed, since no signal has told it what is there."""
        self._run_to(now_ms)
        self._pieces = deque(p._replace(start_m=-p.end_m, end_m=-p.start_m) for p in reversed(self._pieces))
        self._head_m = min(self.make_up.length_m - self._head_m, self._pieces[-1].end_m)
        self.heading, self._restricted, self._pause_ends_ms = BACK[self.heading], True, None
        self.hold(now_ms, False)

    def remove(self, now_ms: int) -> None:
        del self.field.common.trains[self.name.lower()]
        self.speed_m_s, self.due_ms = 0.0, None
        while self._pieces:
            self._leave(self._pieces.pop(), now_ms)

    def _next_joint_m(self) -> float:
        return min(self._pieces[-1].end_m, self._pieces[0].end_m + self.make_up.length_m)

    def _run_to(self, now_ms: int) -> None:
        run_m = self.speed_m_s * (now_ms - self._since_ms) / 1000
        joint_m = self._next_joint_m()
        self._head_m = joint_m if self._head_m + run_m > joint_m - 1e-6 else self._head_m + run_m
        self._since_ms = now_ms

    def _allowed_m_s(self) -> float:
        field, way, _, end_m = self._pieces[-1]
        behind_another = way is not None and field.trains_on[way.track][0] is not self
        if self.held or behind_another or self._head_m == end_m:
            return 0.0
        under_train = (_turnout_m_s(piece.field.plant, piece.way) for piece in self._pieces if piece.way)
        restricted_m_s = RESTRICTED_M_S if self._restricted else math.inf
        return min(self.make_up.speed_m_s, restricted_m_s, self._route_m_s, *under_train)

    def _signal_ahead(self) -> str | None:
        field, way, _, _ = self._pieces[-1]
        return field.plant.graph.signal_after.get(End(way, self.heading)) if way else None

    def _may_pass(self, now_ms: int, aspect: str) -> bool:
        if aspect == "stop-and-proceed":
            if self._pause_ends_ms is None:
                self._pause_ends_ms = now_ms + PAUSE_MS
            if now_ms < self._pause_ends_ms:
                return False
        elif aspect in HELD:
            return False
        self._restricted, self._route_m_s = aspect in ("restricting", "stop-and-proceed"), math.inf
        return True

    def _cross_joint(self, now_ms: int) -> None:
        field, way, _, end_m = self._pieces[-1]
        if way is None:
            return
        if signal := self._signal_ahead():
            aspect = field.aspects[signal]
            if not self._may_pass(now_ms, self._seen if self._seen and aspect in HELD else aspect):
                return
        field, ways = field.onward(way, self.heading)
        if not ways:
            self._pieces.append(Piece(field, None, end_m, math.inf))
        elif onto := lined(field, ways):
            self._enter(field, onto)
        elif not self._restricted:
            self._wreck(field, f"train {self.name} ran into points that were not set, on {ways[0].track}")

    def _enter(self, field: Field, way: Way) -> None:
        others = [train for train in field.trains_on[way.track] if train is not self]
        if others and not self._restricted:
            self._wreck(field, f"train {self.name} ran into train {others[0].name} on {way.track}")
        if field.trains_on[way.track].count(self) > len(field.plant.graph.ways[way.track]):
            self._wreck(field, f"train {self.name} ran into its own tail on {way.track}")
        end_m = self._head_m + track_length_m(field.plant, way.track)
        self._pieces.append(Piece(field, way, self._head_m, end_m))
        self._seen = self._pause_ends_ms = None
        self._route_m_s = min(self._route_m_s, _turnout_m_s(field.plant, way))
        field.trains_on[way.track].append(self)
        field.sense_track(way.track)

    def _leave(self, piece: Piece, now_ms: int) -> None:
        if piece.way:
            piece.field.trains_on[piece.way.track].remove(self)
            piece.field.sense_track(piece.way.track)
            if piece.field.trains_on[piece.way.track]:
                self.field.common.stir_trains(now_ms)

    def _wreck(self, field: Field, what: str) -> None:
        field.accident(what)
        self.held = True
