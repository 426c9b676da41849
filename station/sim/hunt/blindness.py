"""What sensors and undetected track cannot see, by the rules' own admission (31 and 32). To do it is a foul."""

from itertools import pairwise

from station.plan.graph import End
from station.plan.model import Sensor
from station.sim.hunt.stage import Stage
from station.sim.hunt.stock import Stock
from station.sim.railway.field import Field
from station.sim.railway.trains import Train


class Blindness:
    def __init__(self, stage: Stage, stock: Stock) -> None:
        self._stage, self._stock = stage, stock
        self._came_by: dict[tuple[Train, Field, str], Sensor | None] = {}  # how each train came onto each track
        self._astride: dict[tuple[Field, str], tuple[Train, int]] = {}  # the last train at each, and when
        self._since_ms: dict[tuple[Train, str], int] = {}
        self._unseen: set[Train] = set()  # they have been on undetected track since their last signal

    def entering(self, train: Train, field: Field, end: End) -> str | None:
        plan, track, now_ms = field.plan, end.track, self._stage.world.now_ms
        rear = next((behind for at, behind in train.ends[-1:] if at is field), None)
        if rear and field.signal_after(rear):
            self._unseen.discard(train)
        if plan.undetected(track):
            self._unseen.add(train)
        there = [self._stage.railway.traffic.find(name) for name in field.trains_on[track]]
        if there and not train.on_sight and not self._unseen.isdisjoint([train, *there]):
            return "a train ran at speed toward one that had been on track with no detection"
        sensor = self._came_by[train, field, track] = plan.sensor_at(end.other, rear and rear.track)
        if not sensor or not _counts_trains(field, sensor):
            return None
        last, last_ms = self._astride.get((field, sensor.name), (None, 0))
        self._astride[field, sensor.name] = train, now_ms
        self._since_ms[train, sensor.name] = now_ms
        if last and now_ms - last_ms <= sensor.tail_ms:
            return "two trains passed a sensor within its tail"
        if sensor.kind != "axles" and rear and self._came_by.get((train, field, rear.track)) is sensor:
            return "a train went back out by the one-headed sensor that it came in by"
        against = any(self._came_by.get((other, field, track)) is not sensor for other in there if other)
        return (
            "a train came in over a one-headed sensor against another" if sensor.kind != "axles" and against else None
        )

    def look(self) -> str | None:
        now_ms = self._stage.world.now_ms
        for (field, name), (train, _) in self._astride.items():
            sensor = field.plan.sensors[name]
            if not any(
                at is field and field.plan.sensor_at(end, on.track) is sensor
                for (at, end), (_, on) in pairwise(train.ends)
            ):
                continue
            self._astride[field, name] = train, now_ms
            if train.set_back:
                return "a train set back over a sensor that counts trains"
            # The file answers for its own trains at their top speed, and for nothing slower.
            at_speed = train.speed_m_s == self._stock.stated.get("speed_m_s") and "length_m" in self._stock.stated
            if sensor.kind != "beam" and not at_speed and now_ms - self._since_ms[train, name] >= sensor.tail_ms:
                return "a train was slower to pass a sensor than its tail allows"
        return None


def _counts_trains(field: Field, sensor: Sensor) -> bool:
    return not all(map(field.plan.counts_axles, field.plan.counted_at(sensor)))
