"""The `[recorder]` table."""

from dataclasses import dataclass
from typing import Any

from station.errors import WordingError
from station.plan.table import Table, as_text
from station.text import parse_quantity, quoted

_UNITS = {"kb": 10**3, "mb": 10**6, "gb": 10**9, "kib": 2**10, "mib": 2**20, "gib": 2**30}
LEAST_BYTES = 10**6


@dataclass(frozen=True)
class RecorderSettings:
    size_bytes: int = 100 * 10**6  # past this, the oldest events are dropped


def read_recorder(root: Table) -> RecorderSettings:
    def size(value: Any) -> int:
        text = str(value) if type(value) in (int, float) else as_text(value)
        if (size_bytes := int(parse_quantity(text, _UNITS, "100 MB"))) < LEAST_BYTES:
            raise WordingError(f"{quoted(text)} is too small", "Use 1 MB or more.")
        return size_bytes

    return RecorderSettings(root.table("recorder").convert("size", size, RecorderSettings.size_bytes))
