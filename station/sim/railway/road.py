"""A highway crossing as the road sees it: lamps, and gates that fall by their own weight unless they are held up."""

from station.plan.model import Crossing
from station.sim.railway.stroke import Stroke
from station.sim.railway.terminals import Device, Terminals
from station.text import format_duration


class Gates(Device):
    """One pair."""

    def __init__(self, terminals: Terminals, crossing: Crossing, gate: str) -> None:
        super().__init__(terminals)
        self.name = f"{crossing.name}.{gate}"
        self.listens = (self.name,)
        self.stroke = Stroke(crossing.gate_travel_ms)  # from up to down

    def drive(self, now_ms: int) -> None:
        self.stroke.push(now_ms, -1 if self.terminals.outputs[self.name] else 1)
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        self.due_ms = self.stroke.run(now_ms)
        self.terminals.sense(f"{self.name}s-up", self.stroke.at_start)
        self.terminals.sense(f"{self.name}s-down", self.stroke.at_end)


class Road(Device):
    def __init__(self, terminals: Terminals, crossing: Crossing) -> None:
        super().__init__(terminals)
        self.crossing = crossing
        self.listens = (f"{crossing.name}.left", f"{crossing.name}.right")
        self.flagged = False  # somebody stops the road traffic by hand, as while the crossing is cut out
        self.shortfall: str | None = None  # in the warning that the last train gave
        self._lit_ms: int | None = 0
        pairs = ("gate", "exit-gate")[: crossing.gates + crossing.exit_gates]
        self._gates = [Gates(terminals, crossing, pair) for pair in pairs]
        for gates in self._gates:
            terminals.install(gates)

    @property
    def warned(self) -> bool:
        return self._lit_ms is not None

    def drive(self, now_ms: int) -> None:
        if not any(self.terminals.outputs[lamp] for lamp in self.listens):
            self._lit_ms = None
        elif self._lit_ms is None:
            self._lit_ms = now_ms

    def reached(self, now_ms: int) -> None:
        """A train's head has come onto an island."""
        warned_ms, least_ms = 0 if self._lit_ms is None else now_ms - self._lit_ms, self.crossing.least_warning_ms
        if warned_ms < least_ms:
            self.shortfall = f"{format_duration(warned_ms // 100 * 100)} of warning, not {format_duration(least_ms)}"
        else:
            self.shortfall = None if all(gates.stroke.at_end for gates in self._gates) else "the gates not yet down"
