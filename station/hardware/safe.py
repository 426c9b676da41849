"""Forces the outputs safe when the station is not there to do it.

The station file may have been edited or broken since the station started. So a station leaves a note of the
pins that it really opened, and that is tried first.
"""

import contextlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from station.errors import UserError
from station.hardware.model import Wiring
from station.hardware.real import InUse, open_banks

NOTE = "safe.json"


@dataclass(frozen=True)
class _Note:
    format: int
    wiring: Wiring


def remember(wiring: Wiring, data_dir: Path) -> None:
    note, draft = data_dir / NOTE, data_dir / f"{NOTE}.new"
    wiring = _outputs_only(wiring)
    if recall(data_dir) == wiring:
        return
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(msgspec.json.encode(_Note(1, wiring)))
        draft.replace(note)
    except OSError as error:
        logging.getLogger(__name__).warning("%s cannot be written: %s", note, error.strerror)
        with contextlib.suppress(OSError):
            note.unlink()  # a note of other wiring is worse than none


def recall(data_dir: Path) -> Wiring | None:
    try:
        note = msgspec.json.decode((data_dir / NOTE).read_bytes(), type=_Note)
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    return note.wiring if note.format == 1 else None


def force_safe(wiring: Wiring) -> list[str]:
    """Returns what could not be made safe. One device's failure does not stop the others."""
    wiring, failures = _outputs_only(wiring), []
    for name in sorted({wire.device for wire in wiring.all_wires}):  # the Pi's own pins come first
        alone = replace(wiring, wires=tuple(wiring.on(name)), heartbeat=None)
        try:
            with contextlib.ExitStack() as undo:
                bank = open_banks(alone, lambda _name: None, undo)[name]
                wire = alone.wires[0]
                ticket = bank.write(wire.pin, wire.safe_level)
            if not bank.has_written(ticket):
                failures.append(f"device {name} ({wiring.devices[name].place}) {bank.fault}")
        except InUse:
            raise
        except (UserError, ImportError) as error:
            failures.append(str(error))
    return failures


def _outputs_only(wiring: Wiring) -> Wiring:
    return replace(wiring, wires=tuple(wire for wire in wiring.wires if not wire.is_input), unwired=())
