"""Opens the real devices that a wiring uses, for one program at a time."""

import contextlib
import hashlib
import socket

from station.errors import UserError
from station.extras import how_to_install
from station.hardware.device import Bank, Cables, Notify
from station.hardware.wiring import Wiring

CLAIM_PREFIX = "fieldstation"


class InUse(UserError):
    """Another station process has the pins."""


def open_banks(wiring: Wiring, notify: Notify, undo: contextlib.ExitStack) -> dict[str, Bank]:
    """Closing `undo` closes them."""
    places = [wiring.device(wire.device).place_of(wire) for wire in wiring.all_wires]
    for place in dict.fromkeys([*places, *(each.place for each in wiring.devices.values() if each.is_used_unwired)]):
        undo.enter_context(_claim(place))
    banks: dict[str, Bank] = {}
    cables: Cables = {}
    for device in wiring.in_use:
        try:
            bank = banks[device.name] = device.open(wiring.on(device.name), notify, cables)
        except ImportError as error:
            remedy = how_to_install(device.extra or "all")
            raise UserError(f'{device.title} needs the "{device.extra}" extra: {error}. {remedy}') from None
        undo.callback(bank.close)
    for bank in banks.values():
        bank.start()
    for bank in banks.values():
        bank.wait_until_read()
    return banks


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
