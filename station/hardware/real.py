"""Opens the real devices that a wiring uses, for one program at a time."""

import contextlib
import hashlib
import socket
from collections.abc import Iterable
from typing import Any

from station.errors import UserError
from station.hardware.bank import Bank, Notify
from station.hardware.model import PI, Device, Wire, Wiring
from station.hardware.polled import Cable, Driver, PolledBank

CLAIM_PREFIX = "fieldstation"


class InUse(UserError):
    """Another station process has the pins."""


def open_banks(wiring: Wiring, notify: Notify, undo: contextlib.ExitStack) -> dict[str, Bank]:
    """Closing `undo` closes them."""
    devices = [device for device in wiring.devices.values() if wiring.on(device.name)]
    for place in (*(wiring.pin_name(wire) for wire in wiring.on(PI)), *(device.place for device in devices)):
        undo.enter_context(_claim(place))
    banks: dict[str, Bank] = {}
    if wiring.on(PI):
        from station.hardware.pi import open_header

        banks[PI] = open_header(wiring.library, wiring.on(PI), notify)
        undo.callback(banks[PI].close)
    return banks | _open_polled(devices, wiring, notify, undo)


def _claim(place: str) -> socket.socket:
    """A lock that needs no file, holds against every user, and goes with its process however that ends."""
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(f"\0{CLAIM_PREFIX}/{hashlib.sha256(place.encode()).hexdigest()[:32]}")
    except OSError:
        lock.close()
        remedy = "Stop it first; for a deployed one: sudo systemctl stop fieldstation@NAME"
        raise InUse(f"A running station is using {place}. {remedy}") from None
    return lock


def _open_polled(
    devices: Iterable[Device], wiring: Wiring, notify: Notify, undo: contextlib.ExitStack
) -> dict[str, Bank]:
    clients: dict[str, Any] = {}
    drivers = {device: _driver(device, wiring.on(device.name), clients) for device in devices}
    cables = {device.cable: Cable(device.cable) for device in drivers}
    banks = {
        device: PolledBank(device, driver, wiring.on(device.name), cables[device.cable], notify)
        for device, driver in drivers.items()
    }
    for cable in cables.values():
        cable.start()
    for bank in banks.values():
        undo.callback(bank.close)
    for device, bank in banks.items():
        # The first scan should find the switches as they lie (rule 4), but a dead device stops nothing.
        bank.ready.wait(2 * device.stale_ms / 1000)
    return {device.name: bank for device, bank in banks.items()}


def _driver(device: Device, wires: list[Wire], clients: dict[str, Any]) -> Driver:
    if device.kind == "mcp23017":
        from station.hardware.mcp23017 import Mcp23017

        return Mcp23017(device, wires)
    from station.hardware.modbus import ModbusModule, make_client

    if device.cable not in clients:
        clients[device.cable] = make_client(device)
    return ModbusModule(device, wires, clients[device.cable])
