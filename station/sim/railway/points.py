"""A switch machine and its points."""

from station.plan.graph import POSITIONS, Position
from station.plan.model import Switch
from station.sim.railway.field import Device, Field
from station.sim.railway.stroke import Stroke


class Points(Device):
    trailable = False  # whether a train may run through them from the wrong leg

    def __init__(self, field: Field, switch: Switch) -> None:
        super().__init__(field)
        self.switch = switch
        self.listens = (f"{switch.name}.motor-normal", f"{switch.name}.motor-reverse")
        self.disturbed = False
        self.stroke = Stroke(switch.throw_ms)  # from normal to reverse
        self.detectors = {
            wire.name: position
            for wire in field.logic.inputs.values()
            if wire.owner == switch.name and wire.kind == "detector"
            for position in POSITIONS
            if wire.name.startswith(f"{switch.name}.{position}")
        }

    @property
    def lie(self) -> Position | None:
        """How the points really lie, whatever the detectors say. None: in between."""
        return "normal" if self.stroke.at_start else "reverse" if self.stroke.at_end else None

    def drive(self, now_ms: int) -> None:
        normal, reverse = (self.field.outputs.get(name, False) for name in self.listens)
        self.work(now_ms, None if normal == reverse else "normal" if normal else "reverse")

    def work(self, now_ms: int, toward: Position | None) -> None:
        """Pushes the points that way, or leaves them where they are."""
        if toward not in (None, self.lie):
            for track in self.switch.tracks:
                for train in self.field.trains_on[track]:
                    self.field.accident(f"switch {self.switch.name} moved under train {train.name}")
        self.stroke.push(now_ms, 0 if toward is None else 1 if toward == "reverse" else -1)
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        self.due_ms = self.stroke.run(now_ms)
        for name, position in self.detectors.items():
            self.field.sense(name, self.lie == position and not self.disturbed)
        self.field.common.stir_trains(now_ms)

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
        for name in self.field.inputs:
            if name in self.detectors or name == f"{self.switch.name}.overload":
                self.field.pin(name, None)
