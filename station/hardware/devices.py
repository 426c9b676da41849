"""Reads `[hardware.devices]`, and the names of pins."""

import re
from dataclasses import replace
from typing import Any, get_args

from station.errors import WordingError
from station.hardware.header import MCP_OUTPUT_ONLY, POSITION, bus_pins
from station.hardware.model import PI, Device, DeviceKind
from station.plan.table import Table, as_text
from station.text import find_name, quoted

MAX_DEVICES = 128
MAX_STALE_MS = 5_000

_GPIO = re.compile(r"(?:gpio|bcm)? ?([0-9]{1,6})")
_MCP = re.compile(r"(?:gp)?([ab])([0-7])")
_MODBUS = re.compile(r"(input|coil) ?([0-9]{1,5})")


def read_devices(hardware: Table) -> dict[str, Device]:
    devices: dict[str, Device] = {}
    places: dict[str, Device] = {}
    cables: dict[str, Device] = {}
    for name, table in hardware.tables("devices").items():
        device = devices[name] = _read_device(name, table)
        if (first := places.setdefault(device.place, device)) is not device:
            table.error("", f"{first.name} is at {device.place} too", "Give each device its own address.")
        first = cables.setdefault(device.cable, device)
        if (first.kind, first.baud, first.parity) != (device.kind, device.baud, device.parity):
            what = f"it shares {device.cable} with {first.name}"
            table.error("", what, "Give them the same kind, baud and parity.")
    if len(devices) > MAX_DEVICES:
        hardware.error("devices", f"there are over {MAX_DEVICES} devices", "Split the station in two.")
    return devices


def _read_device(name: str, table: Table) -> Device:
    table.require("kind", '"mcp23017"')
    kind: DeviceKind = table.choice("kind", get_args(DeviceKind), "mcp23017")
    if kind == "mcp23017":
        bus = f"/dev/i2c-{table.integer('bus', 1, 0, 255)}"
        device = Device(name, kind, bus, table.convert("address", _i2c_address, 0x20))
    elif kind == "modbus-tcp":
        table.require("host", '"yard-module.local"')
        host, unit = table.convert("host", _host, name), table.integer("unit", 1, 0, 255)
        device = Device(name, kind, host, unit, port=table.integer("port", 502, 1, 65535))
    else:
        table.require("serial", '"/dev/ttyUSB0"')
        serial, unit = table.convert("serial", _serial, name), table.integer("unit", 1, 1, 247)
        baud = table.integer("baud", 9600, 1200, 1_000_000)
        parity = table.choice("parity", ("none", "even", "odd"), "none")
        device = Device(name, kind, serial, unit, baud=baud, parity=parity, poll_ms=50, stale_ms=1000)
    poll_ms = table.duration_ms("poll", device.poll_ms, least=1)
    stale_ms = table.duration_ms("stale", device.stale_ms)
    if stale_ms > MAX_STALE_MS:
        table.error("stale", "a train could pass unseen in this time", "Use 5 s or less.")
    elif stale_ms < 4 * poll_ms:
        table.error("", "one late poll would count as a failure", "Make stale at least 4 times poll.")
    return replace(device, poll_ms=poll_ms, stale_ms=stale_ms)


def _i2c_address(value: Any) -> int:
    if type(value) is not int or not 0x20 <= value <= 0x27:
        raise WordingError("an MCP23017's address is from 0x20 to 0x27", "Write it like 0x20, with no quotes.")
    return value


def _host(value: Any) -> str:
    if not re.fullmatch(r"[a-z0-9_.-]{1,253}|[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*", host := as_text(value).lower()):
        raise WordingError(f"{quoted(value)} is not a host", "Give its name or address; port is a key of its own.")
    return host


def _serial(value: Any) -> str:
    if not (path := as_text(value)).startswith("/") or not path.isprintable():
        raise WordingError(f"{quoted(value)} is not a serial port", 'Write it like "/dev/ttyUSB0".')
    return path


def parse_pin(value: Any, is_input: bool, devices: dict[str, Device]) -> tuple[str, int]:
    """The device and pin that `5`, `"GPIO5"`, `"A.GPB2"` or `"yard.coil0"` names, if it can do the job."""
    if type(value) not in (int, str):
        raise WordingError("this is not a pin", 'Give a GPIO number, or a device\'s pin like "A.GPB2".')
    word, dot, pin = str(value).strip().lower().partition(".")
    if not dot:
        return PI, _gpio(word, devices)
    if not devices:
        raise WordingError(f"there is no device {quoted(word)}", "Describe it under [hardware.devices.NAME].")
    device = devices[find_name(word, devices, "device")]
    return device.name, _mcp(pin, is_input) if device.kind == "mcp23017" else _modbus(pin, is_input)


def _gpio(word: str, devices: dict[str, Device]) -> int:
    if not (match := _GPIO.fullmatch(word)) or (pin := int(match[1])) >= len(POSITION):
        remedy = "Give its GPIO number, from 2 to 27, and not its position on the header."
        raise WordingError(f"the Pi has no pin {quoted(word)}", remedy)
    if bus := bus_pins(devices.values()).get(pin):
        raise WordingError(f"GPIO{pin} belongs to {bus}", "Use another pin.")
    return pin


def _mcp(word: str, is_input: bool) -> int:
    if not (match := _MCP.fullmatch(word)):
        raise WordingError(f"an MCP23017 has no pin {quoted(word)}", "Use GPA0 to GPA7, or GPB0 to GPB7.")
    pin = 8 * "ab".index(match[1]) + int(match[2])
    if is_input and pin in MCP_OUTPUT_ONLY:
        raise WordingError("GPA7 and GPB7 can upset the I2C bus as inputs", "Keep them for outputs.")
    return pin


def _modbus(word: str, is_input: bool) -> int:
    wanted = "input" if is_input else "coil"
    if not (match := _MODBUS.fullmatch(word)) or match[1] != wanted or int(match[2]) > 65535:
        what = f"{quoted(word)} is not a Modbus {wanted}"
        raise WordingError(what, f"Use {wanted}0, {wanted}1 and so on, counting from zero.")
    return int(match[2])
