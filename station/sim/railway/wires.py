"""A line circuit on plain wires: each bit that one end sends, the other end receives at once."""

from station.sim.railway.terminals import Device, Terminals


class Wires(Device):
    """One direction of a block's line circuit."""

    def __init__(self, near: Terminals, block: str, far: Terminals, far_block: str) -> None:
        super().__init__(near)
        self._far, self._whole = far, True
        sent = f"{block}.tx-"
        self._lands_on = {
            name: f"{far_block}.rx-{name.removeprefix(sent)}" for name in near.outputs if name.startswith(sent)
        }
        self.listens = tuple(self._lands_on)

    def advance(self, now_ms: int) -> None:
        for output, far_input in self._lands_on.items():
            self._far.sense(far_input, self._whole and self.terminals.outputs[output])

    def cut(self, now_ms: int, broken: bool) -> None:
        self._whole = not broken
        self.advance(now_ms)
