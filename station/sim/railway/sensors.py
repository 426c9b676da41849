"""Reeds, beams and axle counters, worked by a train or by the step `pass`."""

from collections import deque
from typing import NamedTuple

from station.names.terminals import heads
from station.plan.model import Sensor
from station.sim.railway.terminals import Device, Terminals

AXLES = 8  # of a simulated train
PASS_MS = 1_000
_EDGES_OF_AN_AXLE = 4
_STEP_S = 0.03  # between one edge and the next, at the train's own speed


class Cover(NamedTuple):
    """A head is on while the front of the train is this far past the sensor."""

    input: str
    from_m: float
    to_m: float


def covers(sensor: Sensor, side: int, length_m: float, speed_m_s: float, backward: bool) -> list[Cover]:
    """For a train that comes from that side. It looks the same from both ends, but for the magnet on its engine."""
    names = [head.name for head in heads(sensor)]
    step_m = min(speed_m_s * _STEP_S, length_m / (_EDGES_OF_AN_AXLE * AXLES))
    if sensor.kind == "beam":
        return [Cover(names[0], 0.0, length_m)]
    if sensor.kind == "pulse":
        return [Cover(names[0], length_m - 2 * step_m, length_m) if backward else Cover(names[0], 0.0, 2 * step_m)]
    axles_m = [(length_m - 3 * step_m) * number / (AXLES - 1) for number in range(AXLES)]
    near = [Cover(names[side], at_m, at_m + 2 * step_m) for at_m in axles_m]
    far = [Cover(names[1 - side], at_m + step_m, at_m + 3 * step_m) for at_m in axles_m]
    return [*near, *far[:-1], far[-1]._replace(to_m=length_m)]


def pass_ms(sensor: Sensor, axles: int) -> int:
    """Each edge needs a millisecond of its own, so a very long train takes longer."""
    return max(PASS_MS, _EDGES_OF_AN_AXLE * axles * (sensor.kind == "axles"))


class Heads(Device):
    """One sensor's. Each is on while anything covers it."""

    def __init__(self, terminals: Terminals, sensor: Sensor) -> None:
        super().__init__(terminals)
        self.sensor = sensor
        self._covered_by: dict[str, set[object]] = {head.name: set() for head in heads(sensor)}
        self._edges: deque[tuple[int, str, bool]] = deque()  # still to come, of a `pass`

    @property
    def in_use(self) -> bool:
        return bool(self._edges)

    def cover(self, head: str, by: object, on: bool) -> None:
        (self._covered_by[head].add if on else self._covered_by[head].discard)(by)
        self.terminals.sense(head, bool(self._covered_by[head]))

    def take_train(self, now_ms: int, side: int, axles: int) -> None:
        """A whole train that comes from that side."""
        names = list(self._covered_by)
        order = names if len(names) == 1 else [names[side], names[1 - side]]
        edges = [(head, on) for on in (True, False) for head in order] * (axles if len(names) > 1 else 1)
        time_ms = pass_ms(self.sensor, axles)
        self._edges.extend((now_ms + time_ms * n // (len(edges) - 1), *edge) for n, edge in enumerate(edges))
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        _, head, on = self._edges.popleft()
        self.cover(head, self, on)
        self.due_ms = self._edges[0][0] if self._edges else None
