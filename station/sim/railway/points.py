"""A pair of points and their detectors, whatever moves them."""

from typing import Protocol

from station.plan.graph import POSITIONS, Position
from station.plan.model import Switch
from station.sim.railway.stroke import Stroke
from station.sim.railway.terminals import Device, Terminals


class Bystander(Protocol):
    """Whoever cares that points move."""

    def points_start(self, now_ms: int, terminals: Terminals, switch: Switch) -> None: ...
    def stir(self, now_ms: int) -> None: ...


class Points(Device):
    trailable = False  # whether a train may run through them from the wrong leg

    def __init__(self, terminals: Terminals, switch: Switch, bystander: Bystander) -> None:
        super().__init__(terminals)
        self.switch, self._bystander = switch, bystander
        self.disturbed = False
        self.stroke = Stroke(switch.throw_ms)  # from normal to reverse
        pairs = ["", *(f"-{number}" for number in range(2, switch.detectors + 1))]
        self.detectors = {f"{switch.name}.{position}{pair}": position for pair in pairs for position in POSITIONS}

    @property
    def lie(self) -> Position | None:
        """How the points really lie, whatever the detectors say. None: in between."""
        return "normal" if self.stroke.at_start else "reverse" if self.stroke.at_end else None

    def work(self, now_ms: int, toward: Position | None) -> None:
        """Pushes the points that way, or leaves them where they are."""
        if toward not in (None, self.lie):
            self._bystander.points_start(now_ms, self.terminals, self.switch)
        self.stroke.push(now_ms, 0 if toward is None else 1 if toward == "reverse" else -1)
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        self.due_ms = self.stroke.run(now_ms)
        for name, position in self.detectors.items():
            self.terminals.sense(name, self.lie == position and not self.disturbed)
        self._bystander.stir(now_ms)

    def jam(self, now_ms: int) -> None:
        self.stroke.obstruct(now_ms, True)
        self.advance(now_ms)

    def disturb(self, now_ms: int) -> None:
        self.disturbed = True
        self.advance(now_ms)

    def mend(self, now_ms: int) -> None:
        self.disturbed = False
        self.stroke.obstruct(now_ms, False)
        self.advance(now_ms)
        for name in self.terminals.inputs:
            if name in self.detectors or name == f"{self.switch.name}.overload":
                self.terminals.pin(name, None)
