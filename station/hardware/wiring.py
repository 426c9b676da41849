"""What the `[wiring]` and `[hardware]` tables say. Plain data."""

from dataclasses import dataclass, field

from station.hardware.device import Device, Terminals
from station.hardware.model import PI, Wire
from station.hardware.pi.header import Header


@dataclass(frozen=True)
class Wiring:
    station: str
    file: str
    line: int = 1
    header: Header = field(default_factory=Header)
    chatter_per_s: int = 20
    motor_pause_ms: int = 50
    devices: dict[str, Device] = field(default_factory=dict)
    wires: tuple[Wire, ...] = ()
    unwired: tuple[Wire, ...] = ()
    heartbeat: Wire | None = None

    @property
    def missing(self) -> list[str]:
        return [wire.name for wire in self.unwired if wire.required]

    @property
    def all_wires(self) -> tuple[Wire, ...]:
        return (*self.wires, self.heartbeat) if self.heartbeat else self.wires

    @property
    def in_use(self) -> list[Terminals]:
        """Whatever has a terminal on it, with the Pi's own pins first."""
        return [each for each in (self.header, *self.devices.values()) if self.on(each.name)]

    def device(self, name: str) -> Terminals:
        return self.header if name == PI else self.devices[name]

    def on(self, device: str) -> list[Wire]:
        return [wire for wire in self.all_wires if wire.device == device]

    def pin_name(self, wire: Wire) -> str:
        return self.device(wire.device).pin_name(wire.pin, wire.is_input)
