"""From a panel to the text of a station file: pieces, then tracks, then a plan, then its signals and wiring."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from station.editor.track.writing import write_lines
from station.errors import FileError, UserError
from station.importer.addresses import Addresses
from station.importer.cutting import find_tracks
from station.importer.document import Document, value
from station.importer.layout import Layout
from station.importer.panel import read_panel
from station.importer.signalling import settle_signals
from station.importer.sketching import Sketched, sketch_of
from station.importer.writing import comment, long_list, printable, sentences, table, toml
from station.stationfile import StationFile, parse_station
from station.text import quoted

_MOST_SAID = 10  # things in a note on the terminal; the file has them all


class Imported(NamedTuple):
    text: str
    file: StationFile
    panel: str
    notes: list[str]  # what was guessed or left out


def convert(
    document: Document, panel_name: str | None, name: str, timing: Mapping[str, str], propose: bool = True
) -> Imported:
    panel = document.panel(panel_name)
    title, layout = printable(value(panel, "name")), read_panel(document, panel)
    others = (value(other, "name") for other in document.panels() if other is not panel)
    layout.notes.add("These other panels were left out; import each with --panel", *others)
    try:
        done = sketch_of(layout, tracks := find_tracks(layout))
        settle_signals(layout, tracks, done, propose)
        tables = _tables(document, layout, done)
        notes = sentences(layout.notes)
        source = f"Imported from the JMRI panel {quoted(title)} in {printable(document.path.name)}."
        lines = comment(
            f"{source} Hold `station draw` against it." + " This much was guessed or left out:" * bool(notes)
        )
        lines += [line for note in notes for line in comment(note, bullet=True)]
        lines += ["format = 1", f"name = {toml(name)}", *[f"label = {toml(title)}"] * bool(title)]
        lines += long_list("plan", [line.text for line in write_lines(done.sketch)])
        lines += long_list("fouls", [list(map(str, pair)) for pair in done.fouls])
        text = "\n".join([*lines, *table("timing", timing), *tables, ""])
        return Imported(text, parse_station(text, f"{name}.toml"), title, sentences(layout.notes, _MOST_SAID))
    except FileError as error:
        why = error.problems[0].what
        raise UserError(
            f"{document.path}: the panel {quoted(title)} cannot be one station: {why}. Split it up."
        ) from None


def _tables(document: Document, layout: Layout, done: Sketched) -> list[str]:
    addresses = Addresses(document, layout.notes)
    names = done.sketch.names()
    unwired = (name for name in names["track"] if name not in done.blocks)
    layout.notes.add("These tracks are no block of their own on the panel, and each needs a detector", *unwired)
    for name, block in done.blocks.items():
        addresses.track(name, block)
    switches = {name: theirs for name, theirs in done.switches.items() if name in names["switch"]}
    layout.notes.add(
        "These switches were left out, since no train could pass them", *(n for n in done.switches if n not in switches)
    )
    motors = {name: addresses.switch(name, theirs) for name, theirs in switches.items()}
    for name, theirs in done.signals.items():
        addresses.signal(name, theirs)
    unsaid = (name for name, keys in motors.items() if not keys)
    layout.notes.add(
        "Say what motor and contacts these have, before you wire them; a switch machine is assumed", *unsaid
    )

    lines = table("tracks", {name: _label(name, theirs, True) for name, theirs in done.blocks.items()})
    lines += table("switches", {name: _label(name, theirs) | motors[name] for name, theirs in switches.items()})
    lines += table("signals", {name: _label(name, theirs) for name, theirs in done.signals.items()})
    lines += [line for name, keys in addresses.devices.items() for line in table(f"hardware.devices.{name}", keys)]
    return lines + table("wiring", addresses.wiring)


def _label(name: str, theirs: str, is_place: bool = False) -> dict[str, Any]:
    """Both stand on the diagram, so it is only for a name that has lost something, or a place's that was words."""
    label = printable(theirs)
    return {"label": label} if label and re.sub(r"[ :.](?=[0-9])" if is_place else "[ :.]", "-", label) != name else {}
