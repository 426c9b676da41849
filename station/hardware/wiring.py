"""What the `[wiring]` and `[hardware]` tables say. Plain data."""

from dataclasses import dataclass, field, replace

from station.hardware.device import Device, Terminals
from station.hardware.model import PI, Wire
from station.hardware.pi.header import Header
from station.link.mqtt.settings import MqttSettings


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
    receipts: dict[str, tuple[str, ...]] = field(default_factory=dict)  # inputs, on once these outputs are written

    @property
    def missing(self) -> list[str]:
        return [wire.name for wire in self.unwired if wire.required]

    @property
    def all_wires(self) -> tuple[Wire, ...]:
        return (*self.wires, self.heartbeat) if self.heartbeat else self.wires

    @property
    def in_use(self) -> list[Terminals]:
        """Whatever has a terminal on it, with the Pi's own pins first."""
        devices = [device for device in self.devices.values() if self.on(device.name) or device.is_used_unwired]
        return [self.header, *devices] if self.on(PI) else [*devices]

    def through(self, settings: MqttSettings) -> "Wiring":
        """With its MQTT nodes on this broker."""
        return replace(self, devices={name: device.through(settings) for name, device in self.devices.items()})

    def sample_ms(self, wire: Wire) -> int:
        """The longest time between two looks at this input. 0 if every edge is seen."""
        return self.device(wire.device).sample_ms(self.devices.values())

    def device(self, name: str) -> Terminals:
        return self.header if name == PI else self.devices[name]

    def on(self, device: str) -> list[Wire]:
        return [wire for wire in self.all_wires if wire.device == device]

    def pin_name(self, wire: Wire) -> str:
        return self.device(wire.device).pin_name(wire.pin, wire.is_input)
