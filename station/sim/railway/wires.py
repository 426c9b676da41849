"""A line circuit on plain wires: each bit that one end sends, the other end receives at once."""

from station.sim.railway.field import Device, Field


class Wires(Device):
    """One direction of a block's line circuit."""

    def __init__(self, field: Field, block: str, far: Field, far_block: str) -> None:
        super().__init__(field)
        self.block, self.far = block, far
        sent = f"{block}.tx-"
        self._lands_on = {
            name: f"{far_block}.rx-{name.removeprefix(sent)}" for name in field.outputs if name.startswith(sent)
        }
        self.listens = tuple(self._lands_on)

    def advance(self, now_ms: int) -> None:
        whole = self.block not in self.field.cut_lines
        for output, far_input in self._lands_on.items():
            self.far.sense(far_input, whole and self.field.outputs[output])


def cut(field: Field, now_ms: int, block: str, broken: bool = True) -> None:
    """Breaks what this station sends, or joins it again."""
    (field.cut_lines.add if broken else field.cut_lines.discard)(block)
    for device in field.devices:
        if isinstance(device, Wires):
            device.advance(now_ms)
