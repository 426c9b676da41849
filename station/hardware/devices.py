"""Reads `[hardware.devices]`, and the names of pins."""

from collections.abc import Iterable
from typing import Any

from station.errors import WordingError
from station.hardware.device import Device, Terminals
from station.hardware.drivers import KINDS
from station.hardware.drivers.mqtt import MqttNode
from station.hardware.model import Pin
from station.hardware.pi.header import Header
from station.hardware.wiring import Wiring
from station.link.broker.access import Node
from station.plan.table import Table
from station.text import find_name, quoted

MAX_DEVICES = 128


def read_devices(hardware: Table) -> dict[str, Device | None]:
    """None for one whose kind is not known, which has been reported."""
    tables = hardware.tables("devices")
    devices = {name: read_device(name, table) for name, table in tables.items()}
    places: dict[str, Device] = {}
    cables: dict[str, Device] = {}
    for device in filter(None, devices.values()):
        table = tables[device.name]
        if (first := places.setdefault(device.place, device)) is not device:
            table.error("", f"{first.name} is at {device.place} too", "Give each device its own address.")
        first = cables.setdefault(device.cable, device)
        if first.cable_settings != device.cable_settings:
            remedy = f"Give them the same {', '.join(first.cable_settings | device.cable_settings)}."
            table.error("", f"it shares {device.cable} with {first.name}", remedy)
    if len(devices) > MAX_DEVICES:
        hardware.error("devices", f"there are over {MAX_DEVICES} devices", "Split the station in two.")
    return devices


def read_device(name: str, table: Table) -> Device | None:
    table.require("kind", '"mcp23017"')
    if kind := table.choice("kind", KINDS, ""):
        return KINDS[kind].from_table(name, table)
    for key in table:  # there is no telling which of them it should have
        table.raw(key)
    return None


def parse_pin(
    value: Any, is_input: bool, header: Header, devices: dict[str, Device | None]
) -> tuple[Terminals, Pin] | None:
    """What `5`, `"GPIO5"`, `"A.GPB2"` or `"yard.coil0"` names. None if that device's kind is not known."""
    if type(value) not in (int, str):
        raise WordingError("this is not a pin", 'Give a GPIO number, or a device\'s pin like "A.GPB2".')
    word, dot, pin = str(value).strip().partition(".")
    if not dot:
        number = header.parse_pin(word, is_input)
        if bus := bus_pins(filter(None, devices.values())).get(number):
            raise WordingError(f"GPIO{number} belongs to {bus}", "Use another pin.")
        return header, number
    if not devices:
        raise WordingError(f"there is no device {quoted(word)}", "Describe it under [hardware.devices.NAME].")
    device = devices[find_name(word.lower(), devices, "device")]
    return None if device is None else (device, device.parse_pin(pin, is_input))


def nodes_of(wiring: Wiring) -> list[Node]:
    """Those that are on the station's own broker, with the topics that each must be allowed."""
    found = []
    for device in wiring.in_use:
        if isinstance(device, MqttNode) and not device.has_own_broker:
            wires = wiring.on(device.name)
            found.append(Node(wiring.station, device.name, device.topics.said(wires), device.topics.obeyed(wires)))
    return found


def bus_pins(devices: Iterable[Device]) -> dict[int, str]:
    """The Pi's pins that a bus has taken, and which bus."""
    taken = dict.fromkeys((0, 1), "the bus on which the Pi looks for add-on boards")
    for device in devices:
        taken |= {pin: f"{bus} to {device.name}" for pin, bus in device.header_pins.items()}
    return taken
