"""Reads `[wiring]` and `[hardware]`, and holds them against the terminals that the logic has."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from station.core import Logic
from station.errors import FileError, UserError, WordingError, suggest
from station.hardware.device import Device, Terminals
from station.hardware.devices import parse_pin, read_devices
from station.hardware.drivers.mqtt import MqttNode
from station.hardware.heads import HEAD, aspect_wires, review_heads, with_colour
from station.hardware.model import NO_PIN, PI, Pin, Wire, some
from station.hardware.motors.wires import SERVO_KEYS, as_its_motor_needs, read_servo, receipts, review_motors
from station.hardware.pi.header import Header
from station.hardware.polarity import LEVELS, Polarities
from station.hardware.sensors.review import review_sensors
from station.hardware.wiring import Wiring
from station.link.mqtt.settings import read_mqtt
from station.plan.signalling.mast import Mast
from station.plan.table import Table
from station.plant.load import read_plant
from station.plant.territory import is_territory
from station.text import quoted

MAX_DEBOUNCE_MS = 2_000
_OPTIONS = ("pin", "active", "occupied", "bias", "debounce", "aspects", *SERVO_KEYS)


def load_wiring(path: Path, broker: str | None = None, secrets: Path | None = None) -> Wiring:
    """The broker and the secrets are for its MQTT nodes, in place of the file's."""
    wiring = wiring_of(root := Table.read(path))
    if (broker or secrets) and any(isinstance(device, MqttNode) for device in wiring.devices.values()):
        return wiring.through(read_mqtt(root).overridden(broker, None, secrets))
    return wiring


def wiring_of(root: Table) -> Wiring:
    """For commands that need only the wiring, so that a fault in `[mqtt]`, say, does not stop them."""
    if is_territory(root):
        raise UserError(f"{root.problems.file} is a territory. Give the file of one of its stations.")
    plant = read_plant(root)
    if plant is None:
        raise FileError(root.problems.found)
    wiring = read_wiring(root, Logic(plant))
    root.table("hardware").finish()
    root.table("wiring").finish()
    root.problems.raise_errors()
    return wiring


def read_wiring(root: Table, logic: Logic) -> Wiring:
    """Records its errors and warnings in `root.problems`."""
    hardware, table = root.table("hardware"), root.table("wiring")
    debounce_ms = _debounce_ms(hardware, 10)
    terminals = {wire.name.lower(): wire for wire in _terminals(logic, debounce_ms)}
    reader = _Reader(hardware, root)
    wires: dict[str, Wire] = {}
    heads = {f"{name}.{HEAD}".lower(): mast for name, mast in logic.plant.masts.items()}
    for name, place, key in _entries(table, "", terminals):
        if name.lower() not in terminals and (mast := heads.get(name.lower())):
            for wire in reader.head(mast, terminals, place, key):
                if wires.setdefault(wire.name.lower(), wire) is not wire:
                    place.error(key, f"{wire.name} is wired twice", "Keep one of them.")
        elif name.lower() not in terminals:
            place.error(key, *_no_terminal(name, terminals, logic))
        elif name.lower() in wires:
            place.error(key, f"{name} is wired twice", "Keep one of them.")
        else:
            wires[name.lower()] = reader.wire(terminals[name.lower()], place, key)
    reader.polarities.finish()
    heartbeat = None
    if "heartbeat" in hardware:
        heartbeat = reader.heartbeat(hardware)
    wiring = Wiring(
        station=logic.plant.name,
        file=root.problems.file,
        line=table.line(),
        header=reader.header,
        chatter_per_s=hardware.integer("chatter", 20, 4, 100_000),
        motor_pause_ms=hardware.duration_ms("motor_pause", 50),
        devices={name: device for name, device in reader.devices.items() if device},
        wires=tuple(wire for wire in wires.values() if wire.pin != NO_PIN),
        unwired=tuple(wire for name, wire in terminals.items() if name not in wires),
        heartbeat=heartbeat,
        receipts=receipts(logic),
    )
    review_motors(wiring, table)
    review_heads(wiring, heads.values(), table)
    if wires and wiring.missing:
        remedy = "`station run` needs them all: `station wiring FILE --assign` finds free pins."
        table.warn("", f"there is no pin for {some(wiring.missing)}", remedy)
    for name, device in wiring.devices.items():
        device.review(wiring.on(name), hardware.table("devices").table(name))
    review_sensors(logic.plant, wiring, root)
    warned = {name for name, device in wiring.devices.items() if device.warns_of_holding}
    if heartbeat is None and not all(wire.is_input or wire.device in warned for wire in wiring.wires):
        remedy = "Fit a heartbeat relay, and give its pin as heartbeat under [hardware]."
        table.warn("", "nothing cuts the outputs if the Pi freezes", remedy)
    return wiring


def _terminals(logic: Logic, debounce_ms: int) -> Iterator[Wire]:
    """Each with no pin yet, and as it would be wired by default."""
    blocks = logic.plant.blocks

    def has_wire(name: str, kind: str) -> bool:
        if kind == "line":
            return blocks[name.partition(".")[0]].line == "wires"
        return kind not in ("health", "pulses")  # the station's word on its own devices; a servo's pulses

    for i in logic.inputs.values():
        if has_wire(i.name, i.kind):
            # A contact to ground against a pull-up, so that a broken wire reads high.
            wire = Wire(i.name, True, i.restrictive, active_high=i.restrictive, bias="up", high_if_broken=True)
            wire = replace(wire, debounce_ms=debounce_ms, rest=i.rest, required=i.required)
            yield replace(wire, kind=i.kind, owner=i.owner, about=i.about)
    for o in logic.outputs.values():
        if has_wire(o.name, o.kind):
            wire = Wire(o.name, False, o.safe, required=o.required, kind=o.kind, owner=o.owner, about=o.about)
            yield as_its_motor_needs(with_colour(wire, logic.plant.masts), logic)


def _entries(table: Table, prefix: str, terminals: dict[str, Wire]) -> Iterator[tuple[str, Table, str]]:
    """Each terminal's name, and the table and key of its pin. TOML reads `1.normal` as nested tables."""
    has_options = bool(prefix) and any(option in table for option in _OPTIONS)
    if has_options or (prefix and not any(table)):
        yield prefix[:-1], table, "pin"
    for key in table:
        name = prefix + key.strip()
        if has_options and name.lower() not in terminals:
            continue
        if isinstance(table.raw(key), dict):
            yield from _entries(table.table(key), f"{name}.", terminals)
        else:
            yield name, table, key


def _no_terminal(name: str, terminals: dict[str, Wire], logic: Logic) -> tuple[str, str]:
    if name.lower() in (i.name.lower() for i in logic.inputs.values() if i.kind == "health"):
        return "the station works this input itself", "Remove its pin."
    if name.lower() in (o.name.lower() for o in logic.outputs.values() if o.kind == "pulses"):
        return "a servo needs only the one pin", "Remove this one."
    if name.lower() in map(str.lower, (*logic.inputs, *logic.outputs)):
        return "this line circuit runs over the broker", 'Remove its pin, or give the block line = "wires".'
    names = (wire.name for wire in terminals.values())
    return f"there is no terminal {quoted(name)}", suggest(name, names, "`station wiring FILE` lists them.")


def _debounce_ms(table: Table, default: int) -> int:
    ms = table.duration_ms("debounce", default)
    if ms > MAX_DEBOUNCE_MS and "debounce" in table:
        table.error("debounce", "a train could pass unseen in this time", "Use 2 s or less.")
    return ms


class _Reader:
    def __init__(self, hardware: Table, root: Table) -> None:
        self.header, self.polarities = Header.from_table(hardware), Polarities(hardware)
        self.devices: dict[str, Device | None] = read_devices(hardware)
        if any(isinstance(device, MqttNode) for device in self.devices.values()):
            mqtt = read_mqtt(root)
            self.devices = {name: device and device.through(mqtt) for name, device in self.devices.items()}
        self._users: dict[str, tuple[Wire, int]] = {}  # the first on each pin, and its line

    def heartbeat(self, hardware: Table) -> Wire:
        wire = Wire("heartbeat", False, kind="heartbeat", about="toggles while the scans are healthy")
        _, wire = self._pinned(wire, hardware, "heartbeat")
        if wire.device != PI:
            hardware.error("heartbeat", "a bus is too slow for it", "Use one of the Pi's own pins.")
        return wire

    def wire(self, wire: Wire, table: Table, key: str) -> Wire:
        has_options = key == "pin" and table.title().lower() != "wiring"
        if has_options:
            table.require("pin", "17")
        device, wire = self._pinned(wire, table, key)
        options = table if has_options else Table({}, {}, table.problems)
        if wire.is_input:
            wire = self.polarities.settle(wire, device, options, table, key)
            wire = replace(wire, debounce_ms=_debounce_ms(options, wire.debounce_ms))
        else:
            wire = replace(wire, active_high=options.choice("active", LEVELS, "") != "low")
            wire = read_servo(wire, device, options, table, key)
        device.check(wire, table, key)
        return wire

    def head(self, mast: Mast, terminals: dict[str, Wire], table: Table, key: str) -> list[Wire]:
        """Its lamps on one pixel, or else its aspects on one decoder, and then its lamps need no pins."""
        has_options = key == "pin" and table.require("pin", '"cs.signal5"')
        options = table if has_options else Table({}, {}, table.problems)
        lamps = [terminals[f"{mast.name}.{lamp}".lower()] for lamp in mast.lamp_names]
        found = table.convert(key, lambda value: parse_pin(value, False, self.header, self.devices), None)
        if found and found[0].takes_aspects(found[1]):
            terminals |= {lamp.name.lower(): replace(lamp, required=False) for lamp in lamps}
            _, head = self._pinned(Wire(f"{mast.name}.{HEAD}", False, kind="aspect"), table, key)
            return aspect_wires(mast, head, options) if head.pin != NO_PIN else []
        if found and not all(found[0].may_share(lamp, lamps[0]) for lamp in lamps):
            table.error(key, "only a pixel or a signal decoder can show a whole head", "Give each lamp its own pin.")
            return []
        return [self.wire(lamp, table, key) for lamp in lamps] if found else []

    def _pinned(self, wire: Wire, table: Table, key: str) -> tuple[Terminals, Wire]:
        def read(value: object) -> tuple[Terminals, Pin] | None:
            if found := parse_pin(value, wire.is_input, self.header, self.devices):
                name = found[0].pin_name(found[1], wire.is_input)
                placed = replace(wire, pin=found[1])
                first, line = self._users.setdefault(name, (placed, table.line(key)))
                if first is not placed and not found[0].may_share(placed, first):
                    raise WordingError(f"{name} is used by {first.name} (line {line}) too", "Give each its own pin.")
            return found

        device, pin = table.convert(key, read, None) or (self.header, NO_PIN)
        return device, replace(wire, device=device.name, pin=pin)
