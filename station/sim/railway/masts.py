"""What a signal sends back: the contacts of its arm, and sensors that see a lamp only while it is lit."""

from collections.abc import Iterator

from station.plan.signalling.mast import Mast
from station.sim.railway.terminals import Device, Terminals

ARM_TRAVEL_MS = 1_000


class LampSensor(Device):
    def __init__(self, terminals: Terminals, output: str) -> None:
        super().__init__(terminals)
        self.listens = (output,)

    def advance(self, now_ms: int) -> None:
        self.terminals.sense(f"{self.listens[0]}-ok", self.terminals.outputs[self.listens[0]])


class Arm(Device):
    """It breaks one contact as it starts, and makes the other when it arrives."""

    def __init__(self, terminals: Terminals, output: str, travel_ms: int) -> None:
        super().__init__(terminals)
        self.listens, self._travel_ms, self._pulled = (output,), travel_ms, False

    def drive(self, now_ms: int) -> None:
        if (pulled := self.terminals.outputs[self.listens[0]]) != self._pulled:
            self._pulled, self.due_ms = pulled, now_ms + self._travel_ms
            self._make(None)

    def advance(self, now_ms: int) -> None:
        self._make("off" if self._pulled else "on")

    def _make(self, contact: str | None) -> None:
        for place in ("on", "off"):
            self.terminals.sense(f"{self.listens[0]}-{place}", place == contact)


def fittings(terminals: Terminals, mast: Mast) -> Iterator[Device]:
    for lamp in mast.proved_lamps if mast.proving == "lit" else ():
        yield LampSensor(terminals, f"{mast.name}.{lamp}")
    for arm in mast.proved_arms:
        yield Arm(terminals, f"{mast.name}.{arm}", min(ARM_TRAVEL_MS, mast.arm_ms // 2))
