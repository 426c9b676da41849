"""Reads what a station file says of its signals' systems, heads and lamps."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from station.errors import FileError, WordingError
from station.plan.graph import Graph
from station.plan.signalling.files import parse_system, shipped, shipped_names
from station.plan.signalling.heads import false_proceed, read_head
from station.plan.signalling.mast import ARM_MS, LAMP_MS, Mast, Proving
from station.plan.signalling.system import DEFAULT, Head, System
from station.plan.table import Table, as_text
from station.text import check_name, find_name, quoted, read_text

_COPIES = "system_files"
_JUNCTION_POSITIONS = "123456"


def distant_names(root: Table) -> set[str]:
    """In lower case. The plan cannot be read without them, since a distant may share a stop signal's post."""
    return {name.lower() for name, keys in _peek(root).items() if keys.get("distant") is True}


def _peek(root: Table) -> dict[str, dict[str, Any]]:
    """The signals' tables, with no complaint: that is left to their reader."""
    tables = root.raw("signals")
    pairs = tables.items() if isinstance(tables, dict) else ()
    return {name: {k.lower(): v for k, v in keys.items()} for name, keys in pairs if isinstance(keys, dict)}


def with_own_systems(source: str, root: Table, own: Mapping[str, str]) -> str:
    """A station file's text, with a copy of each system file that it names. So a bundle or a record needs no other."""
    if not own or _COPIES in root:
        return source
    lines = (f"{json.dumps(name, ensure_ascii=False)} = {json.dumps(own[name], ensure_ascii=False)}" for name in own)
    return "\n".join([source, f"[{_COPIES}]  # as they were when this copy was made", *lines, ""])


class Masts:
    """Reads each signal's mast, and each system and head the first time that it is named."""

    def __init__(self, root: Table, graph: Graph) -> None:
        self._root, self._graph = root, graph
        self._systems: dict[str, System] = {}
        self._own_tables = root.tables("heads")
        self._own: dict[tuple[str, str, bool], Head | None] = {}
        self._usual = root.convert("system", self._system, None, shipped_names()) or shipped(DEFAULT)
        self._usual_head = self._head_name(root, self._usual)

    def read(self, name: str, table: Table, approach: tuple[str, ...], automatic: bool) -> Mast:
        distant, absolute = table.flag("distant"), table.flag("absolute")
        if absolute and (distant or not automatic):
            table.warn("absolute", "only an automatic stop signal can be made absolute", "Remove this line.")
        system = table.convert("system", self._system, None, shipped_names()) or self._usual
        head = self._head(table, system, distant)
        listed = isinstance(table.raw("approach_lit"), list)
        lit_by = table.some_of("approach_lit", self._graph.ways, "track") if listed else approach
        behind = [post.track for post in self._graph.mast_posts[name][-1:]]
        proving: Proving = table.convert("lamp_proving", _proving, "none")
        mast = Mast(
            name,
            system,
            head,
            distant,
            permissive=automatic and not absolute,
            chosen=system.name != DEFAULT or "head" in table or "head" in self._root,
            proving=proving,
            lamp_ms=table.duration_ms("lamp_time", LAMP_MS, least=1) if proving == "lit" else LAMP_MS,
            arm_ms=table.duration_ms("arm_time", ARM_MS, least=1) if table.flag("arm_proving") else 0,
            lit_by=tuple(dict.fromkeys((*lit_by, *behind))) if listed or table.flag("approach_lit") else (),
            ramp=table.flag("ramp"),
            indicators={} if distant else self._indicators(table),
        )
        return self._checked(mast, table)

    def finish(self) -> dict[str, str]:
        """Judges the heads that no signal has. Returns the text of each system file that was named."""
        used = {name for name, *_ in self._own}
        for name in (name for name in self._own_tables if name not in used):
            self._own_head(name, self._usual, as_distant=False)
        copies = self._root.table(_COPIES)
        for name in copies:
            copies.raw(name)
        return {name: system.text or "" for name, system in self._systems.items()}

    def _checked(self, mast: Mast, table: Table) -> Mast:
        head = mast.head
        if mast.arm_ms and not set(head.arms).difference(head.optional):
            table.error("arm_proving", f"the head {head.name} has no arm", "Use lamp_proving, or a semaphore head.")
            return replace(mast, arm_ms=0)
        contacts = [f"{arm}-{place}" for arm in mast.proved_arms for place in ("on", "off")]
        sealed = ("release", "released") if "emergency_release" in table else ()
        own = {*head.lamp_names, *mast.system.aspects}
        for word in (word for word in (*mast.indicators, *contacts, *sealed) if word.lower() in own):
            table.error("", f"{mast.name}.{word} would have two meanings", "Give that lamp or aspect another name.")
        if mast.lit_by and head.arms:
            table.error("approach_lit", "an arm is seen whether it is lit or not", "Remove this line.")
        if mast.proving != "none" and not mast.proved_lamps:
            table.error("lamp_proving", f"the head {head.name} has no lamp to prove", "Write arm_proving = true.")
        if head.own and (danger := false_proceed(mast.lamps, mast.system, (*mast.proved_lamps, *mast.proved_arms))):
            lost, misread = danger
            how, key = (
                (f"{lost} stuck on", "arm_proving") if lost in head.arms else (f"{lost} lamp out", "lamp_proving")
            )
            what = f"signal {mast.name}: with its {how}, {misread}"
            table.problems.warn(
                self._graph.mast_lines[mast.name], what, f"Change its head's lamps, or add {key} = true."
            )
        return mast

    def _system(self, value: Any) -> System | None:
        name = as_text(value).strip()
        if not name.lower().endswith(".toml"):
            return shipped(find_name(name, shipped_names(), "system"))
        if name not in self._systems:
            if not name.isprintable() or Path(name).is_absolute():
                raise WordingError(
                    f"{quoted(name)} is not beside this file", 'Give its path from here, like "my.toml".'
                )
            path, copies = Path(self._root.problems.file).parent / name, self._root.table(_COPIES)
            try:
                self._systems[name] = parse_system(name, copies.text(name) or read_text(path), str(path))
            except FileError as error:
                # What its signals say cannot be judged without it.
                raise FileError([*self._root.problems.found, *error.problems]) from None
        return self._systems[name]

    def _head_name(self, table: Table, system: System) -> str | None:
        spellings = (name for head in system.heads for name in (head, head.replace("colour", "color")))
        known = dict.fromkeys((*spellings, *self._own_tables))

        def read(value: Any) -> str:
            word = as_text(value)
            elsewhere = () if word.lower() in map(str.lower, known) else shipped_names()
            if homes := [name for name in elsewhere if _standard(shipped(name), word)]:
                remedy = f'Add system = "{homes[-1]}", or choose from {", ".join(system.heads)}.'
                raise WordingError(f"there is no head {quoted(word)} in {system.name}", remedy)
            return find_name(word, known, "head")

        return table.convert("head", read, None, (*system.heads, *self._own_tables))

    def _head(self, table: Table, system: System, distant: bool) -> Head:
        name = self._head_name(table, system)
        if not name and (system is self._usual or _standard(system, self._usual_head or "")):
            name = self._usual_head
        usual = system.heads[system.head]
        head = self._own_head(name, system, distant) if name in self._own_tables else _standard(system, name or "")
        head = head or usual
        if not distant:
            return head
        warning = system.table["distant"]["stop"]
        if warning not in (head := head.distant or head).aspects:
            table.error("distant", f"the head {head.name} cannot show {warning}", "Give this signal another head.")
            return Head(head.name, {warning: ()})
        return head

    def _own_head(self, name: str, system: System, as_distant: bool) -> Head | None:
        table = self._own_tables[name]
        key = name, system.name, as_distant and system.stop.name not in table
        if key not in self._own:
            if _standard(system, name):
                table.error("", f"{name} is a standard head", "Choose another name.")
            self._own[key] = read_head(name, table, system, own=True, as_distant=key[2])
        return self._own[key]

    def _indicators(self, table: Table) -> dict[str, tuple[str, ...]]:
        found = {}
        for kind in ("junction", "route"):
            group = table.table(f"{kind}_indicator")
            for key in group:
                tracks = _tracks(group, key, self._graph.ways)
                try:
                    label = find_name(key, _JUNCTION_POSITIONS, "position") if kind == "junction" else check_name(key)
                except WordingError as error:
                    group.error(key, error.what, error.remedy)
                else:
                    found[f"{kind}-{label}"] = tracks
        return found


def _standard(system: System, name: str) -> Head | None:
    return system.heads.get(name.lower()) or system.heads.get(name.lower().replace("color", "colour"))


def _tracks(table: Table, key: str, known: Collection[str]) -> tuple[str, ...]:
    if isinstance(table.raw(key), list):
        return table.some_of(key, known, "track")
    return tuple(filter(None, [table.one_of(key, known, "track")]))


def _proving(value: Any) -> Proving:
    if isinstance(value, bool):
        return "always" if value else "none"
    if isinstance(value, str) and value.strip().lower() == "lit":
        return "lit"
    raise WordingError('this must be true or false, or "lit"', "Write true or false with no quotes.")
