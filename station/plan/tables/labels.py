"""Free text that is shown beside a thing's name. No circuit reads it."""

import re
from typing import Any

from station.errors import WordingError
from station.plan.model import Plan
from station.plan.table import Table, as_text

MAX_LABEL_LENGTH = 60
PRINTABLE = "[^\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]*"  # on one line, and fit for an SVG file

# The table under which each kind of thing has its keys. A `Plan` lists them under the same word.
GROUPS = {
    "track": "tracks",
    "switch": "switches",
    "signal": "signals",
    "crossing": "crossings",
    "block": "blocks",
    "detector": "detectors",
    "sensor": "sensors",
}


def things_of(plan: Plan) -> dict[str, list[str]]:
    """The names of each kind of thing."""
    return {kind: list(plan.masts if kind == "signal" else getattr(plan, key)) for kind, key in GROUPS.items()}


def read_labels(root: Table, plan: Plan) -> dict[str, dict[str, str]]:
    """By kind, and then by name. The station's own is under "station"."""
    tables: dict[str, dict[str, Table]] = {"station": {plan.name: root}}
    for kind, things in things_of(plan).items():
        group = root.table(GROUPS[kind])
        tables[kind] = {name: group.table(name) for name in things if name in group}
    labels: dict[str, dict[str, str]] = {}
    for kind, named in tables.items():
        for name, table in named.items():
            if label := table.convert("label", _label, ""):
                labels.setdefault(kind, {})[name] = label
    return labels


def _label(value: Any) -> str:
    text = as_text(value).strip()
    if len(text) > MAX_LABEL_LENGTH:
        raise WordingError("this is too long to fit on the diagram", f"Use {MAX_LABEL_LENGTH} characters at most.")
    if not re.fullmatch(PRINTABLE, text):
        raise WordingError("this has a line break or another control character", "Keep it to one line of plain text.")
    return text
