"""Points that no motor works: those that a crew throws, and those that a spring closes behind a train."""

from collections.abc import Callable

from station.errors import WordingError
from station.plan.graph import Position
from station.plan.model import Switch
from station.sim.railway.motors import power_points
from station.sim.railway.points import Bystander, Points
from station.sim.railway.terminals import Terminals


class HandPoints(Points):
    def throw(self, now_ms: int, toward: Position) -> None:
        name = self.switch.name
        if self.switch.lock and self.lie == "normal" != toward and not self.terminals.outputs[f"{name}.unlock"]:
            raise WordingError(f"switch {name} is held by its electric lock", "Release the lock first.")
        self.work(now_ms, toward)


class SpringPoints(HandPoints):
    trailable = True

    def __init__(self, terminals: Terminals, switch: Switch, bystander: Bystander) -> None:
        super().__init__(terminals, switch, bystander)
        self._closes_ms = 0  # a buffer holds the points off for a while after the last wheel

    def trail(self, now_ms: int) -> None:
        self._closes_ms = now_ms + self.switch.throw_ms // 2
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        super().advance(now_ms)
        if forced := now_ms < self._closes_ms:
            self.due_ms = min(self._closes_ms, self.due_ms or self._closes_ms)
            for name in self.detectors:
                self.terminals.sense(name, False)
        self.terminals.sense(f"{self.switch.name}.locked", self.lie == "normal" and not forced)


POINTS: dict[str, Callable[[Terminals, Switch, Bystander], Points]] = {
    "power": power_points,
    "hand": HandPoints,
    "spring": SpringPoints,
}
