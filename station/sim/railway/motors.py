"""The motors of power switches, each answering the outputs that its driver has."""

from station.plan.graph import POSITIONS, Position
from station.plan.model import Switch
from station.sim.railway.points import Bystander, Points
from station.sim.railway.stroke import Stroke
from station.sim.railway.terminals import Terminals

BURNS_MS = 5_000


def _pushed(terminals: Terminals, switch: Switch) -> Position | None:
    first, second = (terminals.outputs[name] for name in switch.motor.outputs(switch.name))
    if switch.motor.driver == "two-pin":
        return None if first == second else "normal" if first else "reverse"
    return POSITIONS[first] if second else None  # the one says which way, and the other gives power


class MotorPoints(Points):
    """A switch machine, a stall motor or a servo: it moves while it is driven, and stays where it is left."""

    def __init__(self, terminals: Terminals, switch: Switch, bystander: Bystander) -> None:
        super().__init__(terminals, switch, bystander)
        self.listens = switch.motor.outputs(switch.name)
        if switch.unproved:  # with no contact to wait for, `throw` is set with something to spare
            self.stroke = Stroke(switch.throw_ms * 4 // 5)

    def drive(self, now_ms: int) -> None:
        self.work(now_ms, _pushed(self.terminals, self.switch))


class SolenoidPoints(MotorPoints):
    """A pulse snaps it over, unless another coil is draining the supply. A coil that is left on burns out."""

    def __init__(self, terminals: Terminals, switch: Switch, bystander: Bystander) -> None:
        super().__init__(terminals, switch, bystander)
        self.stroke = Stroke(switch.motor.pulse_ms // 2)
        self.burnt = False
        self._burns_ms: int | None = None
        self._others = [other for other in terminals.plan.on_supply(switch) if other is not switch]

    def drive(self, now_ms: int) -> None:
        *_, last = levels = [self.terminals.outputs[name] for name in self.listens]
        live = any(levels) if self.switch.motor.driver == "two-pin" else last
        if not live or self._burns_ms is None:
            self._burns_ms = now_ms + BURNS_MS if live and not self.burnt else None
        drained = any(_pushed(self.terminals, other) for other in self._others)
        if (toward := _pushed(self.terminals, self.switch)) and not (self.burnt or drained):
            self.work(now_ms, toward)
        else:
            self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        if self.stroke.run(now_ms) is None:  # its kick is spent, even if something has stopped it short
            self.stroke.push(now_ms, 0)
        super().advance(now_ms)
        if self._burns_ms is not None and now_ms >= self._burns_ms:
            self.burnt, self._burns_ms = True, None
            self.terminals.accident(f"the coil of switch {self.switch.name} was left on, and burnt out")
        if self._burns_ms is not None:
            self.due_ms = min(self._burns_ms, self.due_ms or self._burns_ms)

    def mend(self, now_ms: int) -> None:
        self.burnt = False
        super().mend(now_ms)


def power_points(terminals: Terminals, switch: Switch, bystander: Bystander) -> Points:
    return (SolenoidPoints if switch.motor.kind == "solenoid" else MotorPoints)(terminals, switch, bystander)
