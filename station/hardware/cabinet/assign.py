"""Finds free pins for the terminals that have none, and writes them as lines for the station file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from station.errors import UserError
from station.hardware.device import Device, Terminals
from station.hardware.devices import MAX_DEVICES, bus_pins, read_device
from station.hardware.drivers import KINDS
from station.hardware.model import PI, Pin, Wire
from station.hardware.wiring import Wiring
from station.plan.table import Table
from station.text import find_name

_USUAL_KINDS = ("mcp23017", "modbus-rtu", "pca9685")  # what to buy when the pins run out, in order
_FIRST = ("sensor", "track", "lamp")  # the Pi's own pins are the quickest, so they go from the train to the signal
_HEARTBEAT = Wire("heartbeat", False)


def assign(wiring: Wiring, new_tables: bool, kinds: Sequence[str] = ()) -> str:
    """With `new_tables`, text to add to the end of a file that has neither table.

    Each terminal goes on the first of `kinds` that can take it, and only failing those on the Pi.
    """
    chosen = [find_name(word, KINDS, "kind") for word in kinds] or _kinds_off_the_pi(wiring)
    # Each lever and lamp of a panel is optional, as is a release's key, but a file that asks for them wants them.
    wanted = [
        wire
        for wire in wiring.unwired
        if wire.required or wire.kind in ("panel", "release", "request") or wire.name == "all.reset"
    ]
    free = _FreePins(wiring, chosen, wanted)
    pins = {wire.name: free.take(wire) for wire in wanted if wire.servo}  # first, since few pins can work one
    heartbeat = None if wiring.heartbeat else free.take_from(wiring.header, _HEARTBEAT)
    for power in (wire for wire in wanted if any(other.power == wire.name for other in wanted)):
        pins |= free.take_together(power, [wire for wire in wanted if wire.power == power.name])
    by_urgency = sorted(wanted, key=lambda w: _FIRST.index(w.kind) if w.kind in _FIRST else len(_FIRST))
    pins |= {wire.name: free.take(wire) for wire in by_urgency if wire.name not in pins}
    if chosen and not free.needs_pi:
        heartbeat = None  # so that any Linux machine will do

    hardware = [f"heartbeat = {heartbeat}  # to the relay that cuts the outputs' power"] if heartbeat else []
    devices = [f"\n[hardware.devices.{device.name}]\n{keys}" for device, keys in free.added]
    to_buy = [f"# To buy: {n} x {board}" for board, n in Counter(device.board for device, _ in free.added).items()]
    rows = [(f'"{wire.name}" = {pins[wire.name]}', wire) for wire in wanted]
    rows += [(f'# "{wire.name}" =', wire) for wire in wiring.unwired if wire.name not in pins and new_tables]
    width = max((len(text) for text, _ in rows), default=0)
    wires = [f"{text:{width}}  # {'optional: ' * (not wire.required)}{wire.about}" for text, wire in rows]
    if new_tables:
        return "\n".join(["", *to_buy, "[hardware]", *hardware, *devices, "", "[wiring]", *wires])
    parts = {"under [hardware]": hardware, "under [wiring]": wires, "at the end of the file": devices}
    found = ["\n".join([f"# Add {where}:", *lines]) for where, lines in parts.items() if lines]
    return "\n\n".join(filter(None, ["\n".join(to_buy), *found])) or "# Every terminal that needs a pin has one."


def one_more(wiring: Wiring, kind: str) -> tuple[str, str]:
    """The name and the keys of a new device, at an address that is free."""
    free = _FreePins(wiring, [], list(wiring.unwired))
    if next(free.bought(kind := find_name(kind, KINDS, "kind"), None), None) is None:
        raise UserError(f"There is no room for another {kind}. Its addresses, or the pins of its bus, are taken.")
    return free.added[0][0].name, free.added[0][1]


def _kinds_off_the_pi(wiring: Wiring) -> list[str]:
    """A station that has boards, and does without a Pi's own pins, should go on doing so."""
    devices = wiring.devices.values()
    if wiring.on(PI) or any(device.header_pins for device in devices):
        return []
    return list(dict.fromkeys(device.kind for device in devices))


class _FreePins:
    def __init__(self, wiring: Wiring, kinds: list[str], wanted: list[Wire]) -> None:
        self.added: list[tuple[Device, str]] = []  # each new device, and its keys
        self._header, self._devices = wiring.header, list(wiring.devices.values())
        self._counters = {w.owner: wiring.device(w.device) for w in wiring.wires if w.kind == "sensor"}
        self._sized = [device for device in self._devices if device.size_is_known]
        self._kinds, self._wanted = kinds, wanted
        self._on_pi = {wire.pin: wire for wire in wiring.on(PI)}
        self._used = {wiring.pin_name(wire): wire for wire in wiring.all_wires}
        self._used |= {f"GPIO{pin}": _HEARTBEAT for pin in bus_pins(self._devices)}
        # The overlay that gives one of these to PWM gives both.
        has_servos = any(wire.servo for wire in (*wiring.on(PI), *wanted))
        self._pwm = wiring.header.servo_pins[:2] if has_servos else ()

    @property
    def needs_pi(self) -> bool:
        on_pi = any(wire is not _HEARTBEAT for wire in self._on_pi.values())
        return on_pi or any(device.header_pins for device in self._devices)

    def take(self, wire: Wire) -> str:
        if wire.kind == "sensor" and wire.name != wire.owner:  # an axle counter's two heads go on one device
            roomy = (d for d in self._in_order(wire) if self._inputs_left(d) > 1)
            if device := self._counters.get(wire.owner) or next(roomy, None):
                self._counters[wire.owner] = device
                if pin := self.take_from(device, wire):
                    return pin
        for device in self._in_order(wire):
            if pin := self.take_from(device, wire):
                return pin
        raise UserError(f"No board has a pin left for {wire.name}. Give another --kind, or split the station in two.")

    def _inputs_left(self, device: Terminals) -> int:
        return sum(device.pin_name(pin, True) not in self._used for pin in device.spare_pins(True))

    def take_together(self, power: Wire, steering: list[Wire]) -> dict[str, str]:
        """A motor's power must be on the Pi, or else on the one device with all that steers it."""
        for device in self._in_order(power):
            wires = [power] if device.name == PI else [power, *steering]
            if sum(self._is_free(device, pin, steering[0]) for pin in device.pins_for(steering[0])) >= len(wires):
                return {wire.name: self.take_from(device, wire) or "" for wire in wires}
        raise UserError(f"No device has pins enough for {power.name} and its motors. Give some another supply.")

    def take_from(self, device: Terminals, wire: Wire) -> str | None:
        """The pin, as TOML."""
        pin = next((pin for pin in device.pins_for(wire) if self._is_free(device, pin, wire)), None)
        if pin is None:
            return None
        self._used[name := device.pin_name(pin, wire.is_input)] = replace(wire, pin=pin)
        if device.name == PI:
            self._on_pi[pin] = wire
        text = str(pin) if device.name == PI else f'"{name}"'
        option = "servo = true" if wire.servo else 'active = "low"' * (device.starts_high and not wire.is_input)
        return f"{{ pin = {text}, {option} }}" if option else text

    def _is_free(self, device: Terminals, pin: Pin, wire: Wire) -> bool:
        if device.name == PI and (pin in self._pwm) != bool(wire.servo):
            return False
        other = self._used.get(device.pin_name(pin, wire.is_input))
        return other is None or (wire.kind == "motor" and device.may_share(replace(wire, pin=pin), other))

    def _in_order(self, wire: Wire) -> Iterator[Terminals]:
        for kind in self._kinds:
            yield from [device for device in self._sized if device.kind == kind]
            yield from self.bought(kind, wire)
        yield self._header
        # A servo board's channels are kept for servos, since they can drive little else.
        yield from [device for device in self._sized if wire.servo or not device.servo_pins]
        for kind in _USUAL_KINDS:
            yield from self.bought(kind, wire)

    def bought(self, kind: str, wire: Wire | None) -> Iterator[Device]:
        """One more of that kind, if it can take this terminal and there is room for it."""
        names = {device.name.lower() for device in self._devices}
        name = next(f"X{n}" for n in count(1) if f"x{n}" not in names)
        like = next((device for device in self._devices if device.kind == kind), None)
        for keys in KINDS[kind].to_buy(like, self._wanted):
            device = read_device(name, Table.parse(keys := f'kind = "{kind}"\n{keys}', ""))
            if not (device and (wire is None or device.pins_for(wire))):
                return
            if self._fits(device):
                if len(self._devices) >= MAX_DEVICES:
                    raise UserError(f"This plant needs over {MAX_DEVICES} devices. Split the station in two.")
                self._devices.append(device)
                self._sized.append(device)
                self.added.append((device, keys))
                yield device
                return

    def _fits(self, new: Device) -> bool:
        def clashes(old: Device) -> bool:
            return old.place == new.place or (old.cable == new.cable and old.cable_settings != new.cable_settings)

        return self._on_pi.keys().isdisjoint(new.header_pins) and not any(map(clashes, self._devices))
