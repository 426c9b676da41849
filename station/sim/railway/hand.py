"""Points that no motor works: those that a crew throws, and those that a spring closes behind a train."""

from station.errors import WordingError
from station.plan.graph import Position
from station.plan.model import Switch
from station.sim.railway.field import Field
from station.sim.railway.points import Points


class HandPoints(Points):
    def throw(self, now_ms: int, toward: Position) -> None:
        name = self.switch.name
        if self.switch.lock and self.lie == "normal" != toward and not self.field.outputs[f"{name}.unlock"]:
            raise WordingError(f"switch {name} is held by its electric lock", "Release the lock first.")
        self.work(now_ms, toward)


class SpringPoints(HandPoints):
    trailable = True

    def __init__(self, field: Field, switch: Switch) -> None:
        super().__init__(field, switch)
        self._closes_ms = 0  # a buffer holds the points off for a while after the last wheel

    def trail(self, now_ms: int) -> None:
        self._closes_ms = now_ms + self.switch.throw_ms // 2
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        super().advance(now_ms)
        if forced := now_ms < self._closes_ms:
            self.due_ms = min(self._closes_ms, self.due_ms or self._closes_ms)
            for name in self.detectors:
                self.field.sense(name, False)
        self.field.sense(f"{self.switch.name}.locked", self.lie == "normal" and not forced)


POINTS: dict[str, type[Points]] = {"power": Points, "hand": HandPoints, "spring": SpringPoints}


def throw_by_hand(field: Field, now_ms: int, name: str, toward: Position) -> None:
    if not isinstance(points := field.points[name], HandPoints):
        raise WordingError(f"{name} is a power switch", f'Write "throw {name} {toward}".')
    points.throw(now_ms, toward)


def trail(field: Field, now_ms: int, name: str) -> None:
    if not isinstance(points := field.points[name], SpringPoints):
        raise WordingError(f"{name} is not a spring switch", "Only a spring switch can be trailed through.")
    points.trail(now_ms)
