"""What a train does. It obeys the signals, and follows the points as they really lie."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from station.plan.graph import End, Way
from station.plan.model import Plan
from station.sim.railway.field import HELD, ON_SIGHT, Field
from station.sim.railway.makeup import MPH, MakeUp
from station.sim.railway.trains.body import Ahead, Body, Piece
from station.sim.railway.trains.driver import Driver

RESTRICTED_M_S = 15 * MPH
TURNOUT_M_S = {"full": math.inf, "medium": 30 * MPH, "slow": 15 * MPH}


class Seen(NamedTuple):
    """An aspect that was taken away too late to stop for."""

    aspect: str
    at_ms: int


class Others(Protocol):
    """What a train needs of the traffic that it runs in."""

    on_entry: Callable[["Train", int, Field, End], None]  # before the track is shunted

    def stir(self, now_ms: int) -> None: ...
    def forget(self, name: str) -> None: ...
    def fouling(self, field: Field, way: Way) -> list[tuple[Way, str]]: ...


def _turnout_m_s(plan: Plan, way: Way) -> float:
    speeds = (TURNOUT_M_S[plan.switches[name].speed] for name, lie in way.switches if lie == "reverse")
    return min(speeds, default=math.inf)


class Train(Body):
    def __init__(self, others: Others, field: Field, now_ms: int, name: str, end: End, make_up: MakeUp) -> None:
        """Its head is just entering the way. It does nothing until `advance`."""
        super().__init__(field, now_ms, make_up)
        self.name, self._others = name, others
        self.stops = 0
        self.held = False  # by the scenario, or by an accident
        self.on_sight = False  # ready to stop short of a train or of points not set
        self.signalled = False  # a signal has let it go this way
        self.too_late: dict[tuple[Field, str], Seen] = {}
        self.set_back = False  # and has come to no joint since
        self.driver = Driver()
        self._route_m_s = math.inf  # a turnout's speed holds as far as the next signal
        self._enter(now_ms, field, end)

    @property
    def under_way(self) -> bool:
        """Moving, or just starting away from a signal."""
        return self.moving or self.driver.starts_ms is not None

    def course(self, now_ms: int) -> Iterator[Ahead]:
        """As much of that as it is bound to run over: up to where its driver would see trouble in time to stop."""
        on_sight, slides, skid = self.on_sight, self.driver.slides, self.driver.skid
        for piece in self.ahead(now_ms):
            if skid and piece.end.track not in skid:
                return
            yield piece
            if signal := piece.field.signal_after(piece.end):
                if slides and self._aspect(piece.field, signal) in HELD:
                    slides, skid = False, piece.field.plan.signals[signal].overlap
                    if skid:
                        continue
                slides = False
                if not self._cannot_stop(piece) and (piece.field, signal) not in self.too_late:
                    return
                aspect = self._aspect(piece.field, signal)
                on_sight = aspect in HELD or aspect in ON_SIGHT
            if on_sight:
                return

    def see(self, now_ms: int, field: Field, signal: str, was: str) -> None:
        """A signal has dropped from `was`. If the train is too near, it runs past."""
        for piece in self.course(now_ms):
            if not self._cannot_stop(piece):
                return
            if piece.field is field and field.signal_after(piece.end) == signal:
                self.too_late[field, signal] = Seen(was, now_ms)

    def advance(self, now_ms: int) -> None:
        self._run_to(now_ms)
        while self._pieces[0].end_m + self.make_up.length_m <= self._head_m:
            self._leave(self._pieces.popleft(), now_ms)
        if not any(piece.end for piece in self._pieces):
            self.remove(now_ms)
            return
        if self._head_m == self._pieces[-1].end_m and not self.held:
            self._cross_joint(now_ms)
        was_moving, self.speed_m_s = self.moving, self._allowed_m_s()
        # One that waits at a joint behind another train stands just short of the sensor there.
        waits = self._behind_another() and self._head_m == self._pieces[-1].start_m
        self._wheels.roll(list(self._pieces)[:-1] if waits else self._pieces, self._head_m)
        if self.moving:
            self.due_ms = now_ms + math.ceil((self._next_joint_m() - self._head_m) / self.speed_m_s * 1000)
        else:
            self.stops += was_moving
            self.too_late.clear()
            self.driver.slides, self.driver.skid = False, ()
            self.due_ms = self.driver.wakes_ms(now_ms)

    def hold(self, now_ms: int, held: bool) -> None:
        self.held = held
        if held:
            self.driver.waited, self.driver.starts_ms = False, None
        self.too_late.clear()
        self.advance(now_ms)

    def creep(self, now_ms: int) -> None:
        self.on_sight = True
        self.hold(now_ms, False)

    def overrun(self, now_ms: int) -> None:
        """Its driver will take the next signal for a proceed, whatever it shows."""
        self.driver.overruns = True
        self.hold(now_ms, False)

    def slide(self, now_ms: int) -> None:
        """If its next signal is at stop, it will come to a stand only at the end of that signal's overlap."""
        self.driver.slides = True
        self.advance(now_ms)

    def reverse(self, now_ms: int) -> None:
        """It sets back at restricted speed, since no signal has told it what is there."""
        self._turn_round(now_ms)
        self.signalled, self.set_back = False, True
        self.driver = Driver(overruns=self.driver.overruns)
        self.creep(now_ms)

    def remove(self, now_ms: int) -> None:
        self._others.forget(self.name)
        self.speed_m_s, self.due_ms = 0.0, None
        while self._pieces:
            self._leave(self._pieces.pop(), now_ms)
        self._wheels.roll((), self._head_m)

    def _cannot_stop(self, piece: Ahead) -> bool:
        return self.moving and piece.end_m < self.make_up.braking_m

    def _behind_another(self) -> bool:
        field, end, _, _ = self._pieces[-1]
        return end is not None and field.trains_on[end.track][0] != self.name

    def _allowed_m_s(self) -> float:
        if self.held or self._behind_another() or self._head_m == self._pieces[-1].end_m:
            return 0.0
        under_train = (_turnout_m_s(piece.field.plan, piece.end.way) for piece in self._pieces if piece.end)
        restricted_m_s = RESTRICTED_M_S if self.on_sight else math.inf
        return min(self.make_up.speed_m_s, restricted_m_s, self._route_m_s, *under_train)

    def _aspect(self, field: Field, signal: str) -> str:
        """The one that its driver will act on."""
        aspect, seen = field.aspects[signal], self.too_late.get((field, signal))
        return aspect if aspect not in HELD else seen.aspect if seen else "approach" if self.driver.overruns else aspect

    def _may_pass(self, now_ms: int, field: Field, end: End, signal: str) -> bool:
        aspect, driver, overlap = self._aspect(field, signal), self.driver, field.plan.signals[signal].overlap
        if driver.slides and overlap and aspect in HELD and self.moving:
            driver.slides, driver.skid = False, overlap
            return True
        if not driver.may_pass(now_ms, aspect, any(e.side != end.side for e in field.plan.graph.ahead(end))):
            return False
        self.signalled |= aspect not in HELD
        self.on_sight, self._route_m_s = aspect in ON_SIGHT, math.inf
        driver.overruns = driver.slides = driver.waited = False
        driver.starts_ms = None
        return True

    def _change_ends(self, now_ms: int) -> None:
        """At a buffer stop it stands until the signal that would take it out again is cleared."""
        field, tail = self.ends[0]
        starter = field.starter(tail.other)
        if self.driver.may_pass(
            now_ms, "clear" if starter and field.aspects[starter] not in HELD else "stop", turning=True
        ):
            self.stops += self.moving
            self.reverse(now_ms)

    def _cross_joint(self, now_ms: int) -> None:
        field, end, _, end_m = self._pieces[-1]
        if end is None:
            return
        if end in field.plan.graph.buffers:
            self._change_ends(now_ms)
            return
        if signal := field.signal_after(end):
            if not self._may_pass(now_ms, field, end, signal):
                return
            self.too_late.pop((field, signal), None)
        beyond, ends = field.ahead(end)
        onto, skid = beyond.lined(ends), self.driver.skid
        if skid and (beyond is not field or not any(e.track in skid for e in ([onto] if onto else ends))):
            self.held, self.on_sight, self.signalled = True, True, False
        elif not ends:
            self._pieces.append(Piece(beyond, None, end_m, math.inf))
        elif onto:
            if self.on_sight and self._foul_of(beyond, onto.way):
                return
            self._reach_roads(now_ms, beyond, onto.track, end.track if beyond is field else None)
            self._enter(now_ms, beyond, onto)
        elif not self.on_sight:
            self._wreck(beyond, f"train {self.name} ran into points that were not set, on {ends[0].track}")

    def _reach_roads(self, now_ms: int, field: Field, track: str, rear: str | None) -> None:
        for name, road in field.roads.items():
            if track in road.crossing.islands and rear not in road.crossing.islands:
                road.reached(now_ms)
                # No circuit can tell of a train that sets back within it, so its crew flags the road (rule 19).
                if not (road.warned or road.flagged or self.set_back):
                    field.accident(f"train {self.name} reached {name} with no warning, on {track}")

    def _enter(self, now_ms: int, field: Field, end: End) -> None:
        self._others.on_entry(self, now_ms, field, end)
        there = field.trains_on[end.track]
        if (others := [name for name in there if name != self.name]) and not self.on_sight:
            self._wreck(field, f"train {self.name} ran into train {others[0]} on {end.track}")
        if there.count(self.name) > len(field.plan.graph.ways[end.track]):
            self._wreck(field, f"train {self.name} ran into its own tail on {end.track}")
        for way, other in self._foul_of(field, end.way)[:1]:
            self._wreck(field, f"train {self.name} on {end.way} ran into train {other} on {way}")
        self._pieces.append(Piece(field, end, self._head_m, self._head_m + field.length_m[end.track]))
        self.set_back = False
        self.driver.stop_waiting()
        self._route_m_s = min(self._route_m_s, _turnout_m_s(field.plan, end.way))
        there.append(self.name)
        field.sense_track(end.track)

    def _leave(self, piece: Piece, now_ms: int) -> None:
        if piece.end:
            piece.field.trains_on[piece.end.track].remove(self.name)
            piece.field.sense_track(piece.end.track)
            if piece.field.trains_on[piece.end.track] or piece.end.way in piece.field.plan.fouled_by:
                self._others.stir(now_ms)

    def _foul_of(self, field: Field, way: Way) -> list[tuple[Way, str]]:
        return [(foul, name) for foul, name in self._others.fouling(field, way) if name != self.name]

    def _wreck(self, field: Field, what: str) -> None:
        field.accident(what)
        self.held = True
