"""Finds free pins for the terminals that have none, and writes them as lines for the station file."""

from collections.abc import Iterator, Sequence
from itertools import count

from station.errors import UserError
from station.hardware.device import Device, Terminals
from station.hardware.devices import MAX_DEVICES, bus_pins, read_device
from station.hardware.model import PI, Pin, Wire
from station.hardware.wiring import Wiring
from station.plan.table import Table

# What to buy when the pins run out, in order.
_EXPANDERS = [f'kind = "mcp23017"\naddress = {address:#04x}' for address in range(0x20, 0x28)]
_MODULES = [f'kind = "modbus-rtu"\nserial = "/dev/ttyUSB0"\nunit = {unit}' for unit in range(1, 248)]
_SERVO_BOARDS = [f'kind = "pca9685"\naddress = {address:#04x}' for address in range(0x40, 0x48)]
_FIRST = ("track", "lamp")  # the Pi's own pins are the quickest, so they go from the train to the signal


def assign(wiring: Wiring, new_tables: bool) -> str:
    """With `new_tables`, text to add to the end of a file that has neither table."""
    free = _FreePins(wiring)
    # Each lever and lamp of a panel is optional, as is a release's key, but a file that asks for them wants them.
    wanted = [wire for wire in wiring.unwired if wire.required or wire.kind in ("panel", "release", "request")]
    by_urgency = sorted(wanted, key=lambda w: _FIRST.index(w.kind) if w.kind in _FIRST else len(_FIRST))
    pins = {wire.name: free.take_servo() for wire in wanted if wire.servo}  # first, since few pins can work one
    heartbeat = None if wiring.heartbeat else free.take_from(wiring.header, False)
    for power in (wire for wire in wanted if any(other.power == wire.name for other in wanted)):
        pins |= free.take_together(power, [wire for wire in wanted if wire.power == power.name])
    pins |= {wire.name: free.take(wire) for wire in by_urgency if wire.name not in pins}
    pins |= {wire.name: f"{{ pin = {pins[wire.name]}, servo = true }}" for wire in wanted if wire.servo}

    hardware = [f"heartbeat = {heartbeat}  # to the relay that cuts the outputs' power"] if heartbeat else []
    devices = [f"\n[hardware.devices.{name}]\n{keys}" for name, keys in free.added.items()]
    rows = [(f'"{wire.name}" = {pins[wire.name]}', wire) for wire in wanted]
    rows += [(f'# "{wire.name}" =', wire) for wire in wiring.unwired if wire.name not in pins and new_tables]
    width = max((len(text) for text, _ in rows), default=0)
    wires = [f"{text:{width}}  # {'optional: ' * (not wire.required)}{wire.about}" for text, wire in rows]
    if new_tables:
        return "\n".join(["", "[hardware]", *hardware, *devices, "", "[wiring]", *wires])
    parts = {"under [hardware]": hardware, "under [wiring]": wires, "at the end of the file": devices}
    found = ["\n".join([f"# Add {where}:", *lines]) for where, lines in parts.items() if lines]
    return "\n\n".join(found) or "# Every terminal that needs a pin has one."


class _FreePins:
    def __init__(self, wiring: Wiring) -> None:
        self.added: dict[str, str] = {}  # each new device's name, and its keys
        self._header, self._devices = wiring.header, list(wiring.devices.values())
        self._on_pi = {wire.pin for wire in wiring.on(PI)}
        self._used = {wiring.pin_name(wire) for wire in wiring.all_wires}
        self._used |= {f"GPIO{pin}" for pin in bus_pins(self._devices)}
        self._pwm = [pin for pin in wiring.header.servo_pins[:2] if f"GPIO{pin}" not in self._used]
        if any(wire.servo for wire in (*wiring.on(PI), *wiring.unwired)):
            self._used |= {f"GPIO{pin}" for pin in self._pwm}  # the overlay that gives one to PWM gives both

    def take(self, wire: Wire) -> str:
        return next(filter(None, (self.take_from(device, wire.is_input) for device in self._every_device())))

    def take_servo(self) -> str:
        if self._pwm:
            return str(self._pwm.pop(0))
        boards = (device for device in self._every_device(_SERVO_BOARDS) if device.name != PI)
        if pin := next(filter(None, (self.take_from(board, False, board.servo_pins) for board in boards)), None):
            return pin
        raise UserError("This plant has more servos than there are pins for. Add a servo board under [hardware].")

    def take_together(self, power: Wire, steering: list[Wire]) -> dict[str, str]:
        """A motor's power must be on the Pi, or else on the one device with all that steers it."""
        for device in self._every_device():
            wires = [power] if device.name == PI else [power, *steering]
            if sum(device.pin_name(pin, False) not in self._used for pin in device.spare_pins(False)) >= len(wires):
                return {wire.name: self.take_from(device, False) or "" for wire in wires}
        raise UserError(f"No device has pins enough for {power.name} and its motors. Give some another supply.")

    def take_from(self, device: Terminals, is_input: bool, among: Sequence[Pin] | None = None) -> str | None:
        """The pin, as TOML."""
        for pin in device.spare_pins(is_input) if among is None else among:
            if (name := device.pin_name(pin, is_input)) not in self._used:
                self._used.add(name)
                return str(pin) if device.name == PI else f'"{name}"'
        return None

    def _every_device(self, to_buy: Sequence[str] = (*_EXPANDERS, *_MODULES)) -> Iterator[Terminals]:
        yield self._header
        yield from (device for device in self._devices if device.size_is_known or device.name in self.added)
        if len(self._devices) >= MAX_DEVICES:
            raise UserError(f"This plant needs over {MAX_DEVICES} devices. Split the station in two.")
        names = {device.name.lower() for device in self._devices}
        name = next(f"X{n}" for n in count(1) if f"x{n}" not in names)
        for keys in to_buy:
            if (device := read_device(name, Table.parse(keys, ""))) and self._fits(device):
                self._devices.append(device)
                self.added[name] = keys
                yield device

    def _fits(self, new: Device) -> bool:
        return self._on_pi.isdisjoint(new.header_pins) and all(new.place != old.place for old in self._devices)
