"""A pair of a crossing's gates. They fall by their own weight unless the output holds them up."""

from station.plan.model import Crossing
from station.sim.railway.field import Device, Field
from station.sim.railway.stroke import Stroke


class Gates(Device):
    def __init__(self, field: Field, crossing: Crossing, gate: str) -> None:
        super().__init__(field)
        self.name = f"{crossing.name}.{gate}"
        self.listens = (self.name,)
        self.stroke = Stroke(crossing.gate_travel_ms)  # from up to down

    def drive(self, now_ms: int) -> None:
        self.stroke.push(now_ms, -1 if self.field.outputs[self.name] else 1)
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        self.due_ms = self.stroke.run(now_ms)
        self.field.sense(f"{self.name}s-up", self.stroke.at_start)
        self.field.sense(f"{self.name}s-down", self.stroke.at_end)
