"""Devices at the end of a long link, which have their own power, and go on driving their outputs when it fails."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

from station.errors import WordingError
from station.hardware.bus.polled import PolledDevice
from station.hardware.model import Wire, some
from station.plan.table import Table, as_text
from station.text import quoted


def read_host(value: Any) -> str:
    if not re.fullmatch(r"[a-z0-9_.-]{1,253}|[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*", host := as_text(value).lower()):
        raise WordingError(f"{quoted(value)} is not a host", "Give its name or address; port is a key of its own.")
    return host


@dataclass(frozen=True, kw_only=True)
class RemoteDevice(PolledDevice):
    watchdog: bool = False  # the user's word that something cuts its outputs when the station falls silent
    warns_of_holding = True

    def timed(self, table: Table) -> Self:
        return replace(super().timed(table), watchdog=table.flag("watchdog"))

    def times_pulse(self, wire: Wire) -> bool:
        """Whether this coil's pulse ends with no further word from the station."""
        return False

    def review(self, wires: list[Wire], table: Table) -> None:
        held = [
            wire for wire in wires if not (wire.is_input or wire.safe or (self.times_pulse(wire) and wire.pulse_ms))
        ]
        holds = "it holds its outputs if the station or the link dies, so"
        if not self.watchdog and (others := [wire.name for wire in held if not wire.pulse_ms]):
            remedy = "Feed them through the heartbeat relay, or give the node a time-out; then write watchdog = true."
            table.warn("", f"{holds} {some(others)} can stay on", remedy)
        if not self.watchdog and (coils := [wire.name for wire in held if wire.pulse_ms]):
            remedy = "Feed them from a capacitor discharge unit, or have the node end each pulse."
            table.warn("", f"{holds} the solenoids {some(coils)} can stay on and burn", remedy)
