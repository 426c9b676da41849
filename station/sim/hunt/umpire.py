"""Tells the accidents that signalling must prevent from those that it cannot.

A train that no signal has sent can run into anything, and a circuit that has failed cannot announce a train. What
leads to such an accident is a foul: the trial ends there, and nothing is reported.
"""

from station.plan.graph import End
from station.sim.hunt.blindness import Blindness
from station.sim.hunt.stage import SEAL, Stage
from station.sim.hunt.stock import Stock
from station.sim.railway.field import HELD, Field
from station.sim.railway.road import Road
from station.sim.railway.trains import Train


def least_release_ms(field: Field) -> int:
    return min([field.plan.timing.release_ms, *(signal.release_ms for signal in field.plan.signals.values())])


def fouling_tracks(field: Field, end: End) -> list[str]:
    """This way's own track, and those of the ways that foul it."""
    return [end.track, *(way.track for way in field.plan.fouled_by.get(end.way, ()))]


def bound_for(stage: Stage, field: Field, track: str) -> list[Train]:
    """The trains that a signal has sent toward a track or foul of it, and that cannot now be kept away."""
    found = []
    for train in stage.railway.traffic.trains.values():
        sent = train.signalled
        for piece in train.course(stage.world.now_ms):
            if sent and piece.start_m >= 0 and piece.field is field and track in fouling_tracks(field, piece.end):
                found.append(train)
                break
            sent |= bool(piece.field.signal_after(piece.end))
    return found


class Umpire:
    def __init__(self, stage: Stage, stock: Stock) -> None:
        self.foul: str | None = None
        self.short_warning: tuple[Field, str, str] | None = None  # and the crossing, and what happened
        self._stage, self._stock, self._blindness = stage, stock, Blindness(stage, stock)
        self._unannounced: set[tuple[Train, Road]] = set()
        self._stopped_by_ms: int | None = None
        self._entered_ms: dict[Train, int] = {}
        self._overlap_ends_ms: dict[Train, int] = {}
        self._stood: set[Train] = set()  # on one track for the release time, since its last signal

    def entering(self, train: Train, field: Field, end: End) -> None:
        self.foul = self._blindness.entering(train, field, end) or self.foul
        others = (other for other in bound_for(self._stage, field, end.track) if other is not train)
        if not train.signalled and (any(others) or (field.trains_on[end.track] and not train.on_sight)):
            self.foul = "a train went in another's way with no signal"
        if not (train.signalled or train.on_sight) and self._stage.railway.traffic.fouling(field, end.way):
            self.foul = "a train went foul of another with no signal"
        stood = self._has_stood(train, field)
        self._watch_overlaps(train, field, stood)
        if stood and any(
            other.on_sight and (field.name, end.track) in other.tracks and other is not train
            for other in self._stage.railway.traffic.trains.values()
        ):
            self.foul = "a train that had stood went on at speed, though another might be called on toward it"
        for track in field.plan.graph.beside(end.track):
            rusty = self._stage.needed_ms.get(("rusty", field.name, track), -1) >= self._stage.world.now_ms
            if rusty and self._stage.reads_clear(field, track) and not self._stage.counts_clear(field, track):
                self.foul = "a train came up just as another vanished, which then seemed to have moved there"
        for road in field.roads.values():
            self._coming(train, field, end, road)

    def _watch_overlaps(self, train: Train, field: Field, stood: bool) -> None:
        """One is kept for a train that came under a proceed aspect. Time frees it, even ahead of a slow train."""
        now_ms = self._stage.world.now_ms
        passed = [rear.aspects[signal] for rear, post in train.ends[-1:] if (signal := rear.signal_after(post))]
        if passed and train.driver.skid and now_ms >= self._overlap_ends_ms.get(train, 0):
            self.foul = "a train slid past a signal with no overlap kept for it"
        if stood or any(aspect in HELD for aspect in passed):
            self._overlap_ends_ms.pop(train, None)
        elif passed or train in self._overlap_ends_ms:
            self._overlap_ends_ms[train] = now_ms + least_release_ms(field)

    def _has_stood(self, train: Train, field: Field) -> bool:
        now_ms = self._stage.world.now_ms
        since_ms, self._entered_ms[train] = self._entered_ms.get(train, now_ms), now_ms
        if any(rear.signal_after(post) for rear, post in train.ends[-1:]):
            self._stood.discard(train)
        elif now_ms - since_ms >= least_release_ms(field):
            self._stood.add(train)
        return train in self._stood and not train.on_sight

    def _coming(self, train: Train, field: Field, end: End, road: Road) -> None:
        crossing, key = road.crossing, (train, road)
        behind = {under.track for at, under in train.ends if at is field}
        if behind.isdisjoint((*crossing.approaches, *crossing.islands)):
            self._unannounced.discard(key)
        elif train.set_back:
            self._unannounced.add(key)
        if end.track in crossing.approaches:
            # With a false occupancy of the island behind it, a train that comes looks just like one that goes away.
            astray = any(not self._stage.reads_clear(field, t) and not field.trains_on[t] for t in crossing.islands)
            put_on_by_hand = not train.ends and not field.plan.graph.is_edge(end.other)
            if astray or put_on_by_hand or not self._stage.counts_clear(field, end.track):
                self._unannounced.add(key)
        elif end.track in crossing.islands and behind.isdisjoint(crossing.islands) and train.ends:
            if key in self._unannounced and not road.warned:
                self.foul = "a train came to a road in a way that no circuit could see"
            elif road.shortfall and key not in self._unannounced and not train.on_sight and self._is_timed(field, road):
                what = f"train {train.name} reached {crossing.name} with {road.shortfall}"
                self.short_warning = field, crossing.name, what
            self._unannounced.discard(key)

    def _is_timed(self, field: Field, road: Road) -> bool:
        """A warning time that comes from a made-up length or speed means nothing."""
        lengths = (field.plan.tracks[track].length_m for track in road.crossing.approaches)
        return "speed_m_s" in self._stock.stated and None not in lengths

    def look(self) -> None:
        stage, now_ms = self._stage, self._stage.world.now_ms
        self.foul = self._blindness.look() or self.foul
        # A simulated train never slows for a signal that it runs past. A slow one would really have stopped by now.
        if self._stopped_by_ms is not None and now_ms > self._stopped_by_ms:
            self.foul = "a slow train took too long to stop"
        dropped = (seen.at_ms for train in stage.railway.traffic.trains.values() for seen in train.too_late.values())
        self._stopped_by_ms = min((at_ms + self._stock.stopping_ms for at_ms in dropped), default=None)
        if stage.needed_ms.get(SEAL, -1) >= now_ms and self._train_under_a_release():
            self.foul = "a sealed release was worked without looking for a train"

    def _train_under_a_release(self) -> bool:
        """It overrides a switch's own tracks and any that has failed, so whoever breaks the seal must look at those."""
        broken_ms = max(at_ms for at_ms, move in self._stage.moves if SEAL in move.needs)
        for (kind, *where), until_ms in self._stage.needed_ms.items():
            if kind in ("failed", "overridden") and until_ms >= self._stage.world.now_ms:
                station, track = where
                field = self._stage.railway.fields[station]
                if field.trains_on[track] and self._stage.world.now_ms >= broken_ms + least_release_ms(field):
                    return True
        return False
