"""What the `[wiring]` and `[hardware]` tables say. Plain data."""

from dataclasses import dataclass, field
from typing import Literal

Bias = Literal["up", "down", "none"]
DeviceKind = Literal["mcp23017", "modbus-tcp", "modbus-rtu"]
Library = Literal["lgpio", "rpi-gpio"]

PI = ""  # the device name of the Pi's own header
NO_PIN = -1


@dataclass(frozen=True)
class Device:
    """An expander or a Modbus module."""

    name: str
    kind: DeviceKind
    bus: str  # an I2C or serial device file, or a host
    address: int  # on that bus
    port: int = 502
    baud: int = 9600
    parity: str = "none"
    poll_ms: int = 20
    stale_ms: int = 500

    @property
    def cable(self) -> str:
        """Devices on one cable take turns."""
        return f"{self.bus}:{self.port}" if self.kind == "modbus-tcp" else self.bus

    @property
    def place(self) -> str:
        unit = f"address {self.address:#04x}" if self.kind == "mcp23017" else f"unit {self.address}"
        return f"{self.cable}, {unit}"


@dataclass(frozen=True)
class Wire:
    """One terminal and its pin."""

    name: str
    is_input: bool
    safe: bool = False  # an input's restrictive value; an output's value when the station is not running
    device: str = PI
    pin: int = NO_PIN
    active_high: bool = True  # the level at which the terminal is on
    bias: Bias = "none"
    high_if_broken: bool = False  # an input's level with its wire off
    debounce_ms: int = 0
    rest: bool = False
    required: bool = True
    kind: str = ""
    owner: str = ""
    about: str = ""

    def level(self, value: bool) -> bool:
        """The level for a value, and equally the value for a level."""
        return value == self.active_high

    @property
    def safe_level(self) -> bool:
        return self.level(self.safe)


@dataclass(frozen=True)
class Wiring:
    station: str
    file: str
    line: int = 1
    library: Library = "lgpio"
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

    def on(self, device: str) -> list[Wire]:
        return [wire for wire in self.all_wires if wire.device == device]

    def pin_name(self, wire: Wire) -> str:
        return pin_name(self.devices.get(wire.device), wire.pin, wire.is_input)


def pin_name(device: Device | None, pin: int, is_input: bool) -> str:
    """As the station file writes it."""
    if device is None:
        return f"GPIO{pin}"
    if device.kind == "mcp23017":
        return f"{device.name}.GP{'AB'[pin // 8]}{pin % 8}"
    return f"{device.name}.{'input' if is_input else 'coil'}{pin}"


def some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
