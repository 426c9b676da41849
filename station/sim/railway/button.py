"""A driver's button."""

from station.sim.railway.terminals import Device, Terminals

PRESS_MS = 60  # less than a scenario's step, so that the next step can press it again


class Button(Device):
    def __init__(self, terminals: Terminals, signal: str) -> None:
        super().__init__(terminals)
        self._input, self.held_ms = f"{signal}.button", PRESS_MS

    def press(self, now_ms: int) -> None:
        self.terminals.sense(self._input, True)
        self.due_ms = now_ms + self.held_ms

    def advance(self, now_ms: int) -> None:
        self.terminals.sense(self._input, False)
