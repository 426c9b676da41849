"""Reads a signal system's file. Those that ship, in systems/, have the same form as a user's own."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from station.errors import WordingError
from station.plan.signalling.heads import is_taken, read_head
from station.plan.signalling.soundness import faults
from station.plan.signalling.system import ALLOWS, NEXT_SIGNAL, PROMISES, ROUTE_SPEEDS, Aspect, System
from station.plan.table import Table, as_text
from station.text import check_name, quoted, read_text

FORMAT = 1
MAX_ASPECTS = 64
_FOLDER = Path(__file__).parent / "systems"
# Words that a scenario, the state or a head's table gives a meaning of its own, and the signal's own relays.
_RESERVED = re.compile(
    r"red|danger|proceed|unknown|arms|optional|look|looks_ahead|every_signal|distant|system|hr|dr|as|te"
    r"|release|released|button|waiting"
)
_SHARED = {"stop": "stop", "stop-and-proceed": "stop-and-proceed", "restricting": "restricted"}


@cache
def shipped_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


@cache
def shipped(name: str) -> System:
    path = _FOLDER / f"{name}.toml"
    return _read(name, Table.parse(read_text(path), str(path)), None)


@cache
def stop_words() -> set[str]:
    return {shipped(name).stop.called for name in shipped_names()}


def parse_system(name: str, text: str, file: str) -> System:
    """Raises FileError with every problem."""
    return _read(name, Table.parse(text, file), text)


def jmri_name(value: Any) -> str:
    name = as_text(value).strip()
    if not 0 < len(name) <= 80 or not name.isprintable() or ";" in name:
        raise WordingError(f"{quoted(name)} is not a JMRI aspect", 'Give only its name, like "Stop and Proceed".')
    return name


def _read(name: str, root: Table, text: str | None) -> System:
    if root.require("format", str(FORMAT)) and (type(found := root.raw("format")) is not int or found != FORMAT):
        root.error(
            "format", f"this release reads format {FORMAT}", f"Write format = {FORMAT}, or upgrade fieldstation."
        )
        root.problems.raise_errors()
    root.text("source")
    base = shipped(extended) if (extended := root.one_of("extends", shipped_names(), "system")) else System("", {}, {})
    aspects = base.aspects | _aspects(root, base)
    system = System(name, aspects, _table(root.table("table"), aspects, base), text=text)
    root.problems.raise_errors()
    for path, what, remedy in faults(system):
        table = root
        for key in path[:-1]:
            table = table.table(key)
        table.error(path[-1], what, remedy)
    root.problems.raise_errors()

    heads = dict(base.heads)
    for head_name, table in root.tables("heads").items():
        if head := read_head(head_name.lower(), table, system, own=text is not None):
            heads[head.name] = head
    root.problems.raise_errors()
    if not base.head:
        root.require("head", '"colour-light"')
    usual, jmri = root.one_of("head", heads, "head") or base.head, root.table("jmri")
    mast = jmri.convert("mast", _jmri_mast, base.jmri_masts[0])
    distant = jmri.convert("distant", _jmri_mast, mast if "mast" in jmri else base.jmri_masts[1])
    root.finish()
    root.problems.raise_errors()
    return replace(system, heads=heads, head=usual, jmri_masts=(mast, distant))


def _aspects(root: Table, base: System) -> dict[str, Aspect]:
    tables = {name.lower(): table for name, table in root.tables("aspects").items()}
    known, aspects = [*base.aspects, *tables], {}
    if len(known) > MAX_ASPECTS:
        root.error("aspects", f"there are more than {MAX_ASPECTS}", "Leave out those that no signal shows.")
        root.problems.raise_errors()
    lamps = {lamp for head in base.heads.values() for each in (head, head.distant) if each for lamp in each.lamp_names}
    for name, table in tables.items():
        called = table.convert("called", lambda value: check_name(as_text(value)).lower(), name)
        for word in (word for word in {name, called} if _RESERVED.fullmatch(word) or is_taken(word) or word in lamps):
            table.error("", f"{word} has another meaning", "Give the aspect another name.")
        table.require("speed", '"full"')
        speed, next_ = table.choice("speed", ALLOWS, "stop"), table.choice("next", PROMISES, "unknown")
        if called in _SHARED and _SHARED[called] != speed:
            table.error("", f"{called} means {_SHARED[called]} in every system", "Give the aspect another name.")
        # The heads that it inherits were judged by the meanings that they were written for.
        if (old := base.aspects.get(name)) and (old.speed, old.next) != (speed, next_):
            table.error("", f"{name} means something else in {base.name}", "Give the new meaning a new name.")
        fallback = table.one_of("fallback", known, "aspect")
        aspects[name] = Aspect(name, called, speed, next_, fallback, table.convert("jmri", jmri_name, ""))
    return aspects


def _table(table: Table, aspects: dict[str, Aspect], base: System) -> dict[str, dict[str, str]]:
    rows = {}
    for name in (*reversed(ROUTE_SPEEDS), "distant"):
        row, cells = table.table(name), dict(base.table.get(name, {}))
        for column in (*NEXT_SIGNAL, "caution"):
            if cell := row.one_of(column, aspects, "aspect"):
                cells[column] = cell
            elif column not in cells and column != "caution":
                row.require(column, '"caution"')
        rows[name] = cells
    return rows


def _jmri_mast(value: Any) -> str:
    if not re.fullmatch(r"[\w.-]{1,64}:[\w.-]{1,64}", text := as_text(value), re.ASCII):
        raise WordingError(f"{quoted(text)} is not a JMRI mast", 'Give its system and its type, like "BR-2003:4-c".')
    return text
