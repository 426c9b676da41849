"""The `[jmri]` table: what JMRI calls each aspect."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from station.errors import WordingError
from station.plan.table import Table, as_text
from station.text import quoted

# JMRI throws an exception at a name that the mast does not have. These are all on its PRR-1956 PL-2-high.
DEFAULT_ASPECTS = {
    "stop": "Stop",
    "stop-and-proceed": "Stop",
    "restricting": "Restricting",
    "approach": "Approach",
    "approach-medium": "Approach Medium",
    "medium-clear": "Medium Clear",
    "clear": "Clear",
}


@dataclass(frozen=True)
class JmriSettings:
    aspects: Mapping[str, str] = field(default_factory=DEFAULT_ASPECTS.copy)


def read_jmri(root: Table) -> JmriSettings:
    table = root.table("jmri").table("aspects")
    return JmriSettings({ours: table.convert(ours, _aspect, name) for ours, name in DEFAULT_ASPECTS.items()})


def _aspect(value: Any) -> str:
    name = as_text(value).strip()
    if not 0 < len(name) <= 80 or not name.isprintable() or ";" in name:
        raise WordingError(f"{quoted(name)} is not a JMRI aspect", 'Give only its name, like "Stop and Proceed".')
    return name


def parse_channel(text: str) -> str:
    """JMRI's channel, which it puts in front of every topic exactly as it is."""
    if not re.fullmatch(r"[A-Za-z0-9_./-]{0,128}", text):
        raise WordingError(f"{quoted(text)} is not a channel", 'Use letters, digits and _ . / -, like "/trains/".')
    return text
