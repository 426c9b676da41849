"""Finds free pins for the terminals that have none, and writes them as lines for the station file."""

from collections.abc import Iterator
from itertools import count

from station.errors import UserError
from station.hardware.devices import MAX_DEVICES
from station.hardware.header import MCP_OUTPUT_ONLY, bus_pins
from station.hardware.model import PI, Device, Wire, Wiring, pin_name

# GPIO 2, 3, 14 and 15 are left for the I2C bus and the serial line.
_PI_OUTPUTS = (*range(9, 14), *range(16, 28))
_PI_INPUTS = (*range(4, 9), *_PI_OUTPUTS)
_MODULE_PINS = 32  # inputs, and as many coils, on each Modbus module that we add
_FIRST = ("track", "lamp")  # the Pi's own pins are the quickest, so they go from the train to the signal


def assign(wiring: Wiring, new_tables: bool) -> str:
    """With `new_tables`, text to add to the end of a file that has neither table."""
    free = _FreePins(wiring)
    heartbeat = None if wiring.heartbeat else free.take_on_pi(Wire("heartbeat", False))
    # Each lever and lamp of a panel is optional, as is a release's key, but a file that asks for them wants them.
    wanted = [wire for wire in wiring.unwired if wire.required or wire.kind in ("panel", "release")]
    by_urgency = sorted(wanted, key=lambda w: _FIRST.index(w.kind) if w.kind in _FIRST else len(_FIRST))
    pins = {wire.name: free.take(wire) for wire in by_urgency}

    hardware = [f"heartbeat = {heartbeat}  # to the relay that cuts the outputs' power"] if heartbeat else []
    devices = [line for device in free.added for line in ("", *_device_lines(device))]
    rows = [(f'"{wire.name}" = {pins[wire.name]}', wire) for wire in wanted]
    rows += [(f'# "{wire.name}" =', wire) for wire in wiring.unwired if wire.name not in pins and new_tables]
    width = max((len(text) for text, _ in rows), default=0)
    wires = [f"{text:{width}}  # {'optional: ' * (not wire.required)}{wire.about}" for text, wire in rows]
    if new_tables:
        return "\n".join(["", "[hardware]", *hardware, *devices, "", "[wiring]", *wires])
    parts = {"under [hardware]": hardware, "under [wiring]": wires, "at the end of the file": devices}
    found = ["\n".join([f"# Add {where}:", *lines]) for where, lines in parts.items() if lines]
    return "\n\n".join(found) or "# Every terminal that needs a pin has one."


def _device_lines(device: Device) -> list[str]:
    head = [f"[hardware.devices.{device.name}]", f'kind = "{device.kind}"']
    if device.kind == "mcp23017":
        return [*head, f"address = {device.address:#04x}"]
    return [*head, f'serial = "{device.bus}"', f"unit = {device.address}"]


class _FreePins:
    def __init__(self, wiring: Wiring) -> None:
        self.added: list[Device] = []
        self._devices = list(wiring.devices.values())
        self._used = {wiring.pin_name(wire) for wire in wiring.all_wires}
        self._used |= {f"GPIO{pin}" for pin in bus_pins(self._devices)}
        self._i2c_is_free = not any(wire.pin in (2, 3) for wire in wiring.on(PI))

    def take_on_pi(self, wire: Wire) -> int | None:
        pins: tuple[int, ...] = _PI_INPUTS if wire.is_input else _PI_OUTPUTS[::-1]
        for pin in pins:
            if self._claim(f"GPIO{pin}"):
                return pin
        return None

    def take(self, wire: Wire) -> str:
        """The pin, as TOML."""
        if pin := self.take_on_pi(wire):
            return str(pin)
        names = (
            pin_name(device, pin, wire.is_input)
            for device in self._every_device()
            for pin in self._pins(device, wire.is_input)
        )
        return f'"{next(filter(self._claim, names))}"'

    def _claim(self, name: str) -> bool:
        is_free = name not in self._used
        self._used.add(name)
        return is_free

    def _pins(self, device: Device, is_input: bool) -> list[int]:
        if device.kind != "mcp23017":  # we cannot know how many pins the user's own modules have
            return list(range(_MODULE_PINS if device in self.added else 0))
        either = [pin for pin in range(16) if pin not in MCP_OUTPUT_ONLY]
        return either if is_input else [*MCP_OUTPUT_ONLY, *either]

    def _every_device(self) -> Iterator[Device]:
        yield from self._devices
        places, names = {d.place for d in self._devices}, {d.name.lower() for d in self._devices}
        name = next(f"X{n}" for n in count(1) if f"x{n}" not in names)
        choices = [Device(name, "mcp23017", "/dev/i2c-1", a) for a in range(0x20, 0x28) if self._i2c_is_free]
        choices += [Device(name, "modbus-rtu", "/dev/ttyUSB0", unit) for unit in range(1, 248)]
        if len(self._devices) >= MAX_DEVICES:
            raise UserError(f"This plant needs over {MAX_DEVICES} devices. Split the station in two.")
        device = next(choice for choice in choices if choice.place not in places)
        self._devices.append(device)
        self.added.append(device)
        yield device
