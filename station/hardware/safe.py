"""Forces the outputs safe when the station is not there to do it.

The station file may have been edited or broken since the station started. So a station leaves a note of the
pins that it really opened, and that is tried first.
"""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from station.errors import UserError
from station.files import write_whole
from station.hardware.drivers import KINDS
from station.hardware.model import PI, Wire, some
from station.hardware.pi.header import Header, Library
from station.hardware.real import InUse, open_banks
from station.hardware.wiring import Wiring

NOTE = "safe.json"
_FORMAT = 2  # 1 differs only in that it always names a library, and never gpiod


@dataclass(frozen=True)
class _Outputs:
    station: str
    file: str
    library: Library | None
    devices: dict[str, dict[str, Any]]  # each one's kind and fields
    wires: tuple[Wire, ...]
    heartbeat: Wire | None


@dataclass(frozen=True)
class _Note:
    format: int
    wiring: _Outputs


def remember(wiring: Wiring, data_dir: Path) -> None:
    devices = {name: {"kind": device.kind, **vars(device)} for name, device in wiring.devices.items()}
    wires = tuple(wire for wire in wiring.wires if not wire.is_input)
    outputs = _Outputs(wiring.station, wiring.file, wiring.header.library, devices, wires, wiring.heartbeat)
    note, data = data_dir / NOTE, msgspec.json.encode(_Note(_FORMAT, outputs))
    with contextlib.suppress(OSError):
        if note.read_bytes() == data:
            return
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        write_whole(note, data)
    except OSError as error:
        logging.getLogger(__name__).warning("%s cannot be written: %s", note, error.strerror)
        with contextlib.suppress(OSError):
            note.unlink()  # a note of other wiring is worse than none


def recall(data_dir: Path) -> Wiring | None:
    try:
        note = msgspec.json.decode((data_dir / NOTE).read_bytes(), type=_Note)
        kept = note.wiring
        devices = {name: msgspec.convert(fields, KINDS[fields["kind"]]) for name, fields in kept.devices.items()}
    except (OSError, ValueError, LookupError, TypeError, msgspec.DecodeError):
        return None
    if note.format not in (1, _FORMAT) or any(wire.device and wire.device not in devices for wire in kept.wires):
        return None
    wiring = Wiring(kept.station, kept.file, header=Header(library=kept.library), devices=devices)
    return replace(wiring, wires=kept.wires, heartbeat=kept.heartbeat)


@dataclass
class Outcome:
    failures: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # why, and for which outputs
    caveats: dict[str, None] = field(default_factory=dict)  # each once, about outputs that were made safe

    @property
    def complaints(self) -> list[str]:
        return [f"{some(names, len(names))} may NOT be safe: {why}" for why, names in self.failures.items()]


def force_safe(wiring: Wiring) -> Outcome:
    """Each pin of the Pi's, and each device, is tried alone, so that no failure stops another.

    Raises `InUse` if a running station has every one of them.
    """
    places: dict[str, list[Wire]] = defaultdict(list)
    # A pin that only steers a motor is left as it is: it is the motor's power that is made safe (rule 40).
    outputs = (w for w in wiring.all_wires if not w.is_input and (w.servo or not w.power or w.device != PI))
    # The heartbeat comes first, then the Pi's other pins, which are quick; and there, what goes off.
    for wire in sorted(outputs, key=lambda wire: (wire is not wiring.heartbeat, wire.device, wire.safe)):
        places[wiring.device(wire.device).place_of(wire)].append(wire)
    outcome, in_use = Outcome(), []
    for wires in places.values():
        try:
            outcome.caveats |= dict.fromkeys(_force(replace(wiring, wires=tuple(wires), heartbeat=None)))
        except Exception as error:  # whatever it is, the other outputs must still be tried
            in_use += [error] * isinstance(error, InUse)
            outcome.failures[str(error)] += [wire.name for wire in wires]
    if in_use and len(in_use) == len(places):
        raise in_use[0]
    return outcome


def _force(wiring: Wiring) -> Sequence[str]:
    wire = wiring.wires[0]
    wiring = replace(wiring, devices={name: each for name, each in wiring.devices.items() if name == wire.device})
    with contextlib.ExitStack() as undo:
        bank = open_banks(wiring, lambda _name: None, undo)[wire.device]
        ticket = bank.position(wire, wire.safe_width_us) if wire.servo else bank.write(wire, wire.safe_level)
    if not bank.has_written(ticket):
        raise UserError(f"{wiring.device(wire.device).title} {bank.fault or 'did not take its outputs'}")
    return bank.after_closing
