"""What a click does to the text. One that would put a fault in a good file is refused, and the text stays as it was."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from msgspec import Struct

from station.editor.change import Change
from station.editor.settings import Value, set_for_all, set_key, set_size, waive
from station.editor.text.references import problems_in
from station.editor.track import building, lifting, sensing
from station.editor.track.signalling import add_signal, add_signals
from station.editor.wiring import add_board, drop_dead_wires, give_pins
from station.errors import FileError, WordingError
from station.plan.graph import End
from station.plan.tables.labels import GROUPS, things_of
from station.text import check_name, find_name, quoted

Thing = tuple[str, str]  # its kind and its name


class Action(Struct, forbid_unknown_fields=True):
    do: str
    at: list[str] = []  # the tracks or ends that were clicked; or a thing's kind and name; or a key's path
    value: Value = None


class Done(NamedTuple):
    text: str
    note: str
    chosen: Thing | None  # whose card to show


def end_id(end: End) -> str:
    return f"{end.way} {end.side}"


def act(text: str, file: str, action: Action) -> Done:
    """Raises WordingError if it cannot be done."""
    try:
        edit = _Edit(text, file, action)
    except FileError as error:
        raise WordingError(f"Line {error.problems[0].line} has a fault", "Mend it, or press Undo.") from None
    try:
        do = find_name(action.do, _ACTIONS, "action")
        chosen = _ACTIONS[do](edit)
        if do not in _OFF_THE_PLAN:
            edit.write_track()
        if "wiring" not in action.at[:1] and (dead := drop_dead_wires(edit.source)):
            edit.notes.append(f"The pins of {', '.join(dead)} are free again. Look at Wiring.")
        faults = [p for p in problems_in(edit.source) if not p.warning and p.what not in edit.known]
    except FileError as error:
        faults = list(error.problems)
    if faults:
        raise WordingError(f"That would not do: {faults[0].what}", faults[0].remedy)
    return Done(edit.source.text, " ".join(edit.notes), chosen)


class _Edit(Change):
    """A change, and what was clicked to ask for it."""

    def __init__(self, text: str, file: str, action: Action) -> None:
        super().__init__(text, file)
        self.action, self.things = action, things_of(self.plant)

    def _at(self, place: int) -> str:
        return self.action.at[place] if place < len(self.action.at) else ""

    def track(self, place: int = 0) -> str:
        return find_name(self._at(place), self.plant.tracks, "track")

    def end(self, place: int = 0) -> End:
        ends = {end_id(end): end for end in self.sketch.joints}
        return ends[find_name(self._at(place), ends, "end")]

    def joint(self) -> End:
        if not self.sketch.joints[end := self.end()]:
            raise WordingError(f"nothing lies {end.side} of {end.way}", "Choose a place between two tracks.")
        return end

    def thing(self) -> Thing:
        kind = find_name(self._at(0), self.things, "kind of thing")
        return kind, find_name(self._at(1), self.things[kind], kind)


def _signal(edit: _Edit) -> Thing:
    if there := edit.sketch.signals.get(post := edit.joint()):
        raise WordingError(f"signal {there} stands there already", "Choose another place.")
    return "signal", add_signal(edit.sketch, post)


def _signals(edit: _Edit) -> None:
    added = add_signals(edit.sketch, edit.by_hand, [way.track for way in edit.plant.fouled_by])
    if not added and not edit.plant.signals:
        raise WordingError("A signal stands between two tracks", "Add some more track first.")
    edit.notes.append(f"Added {', '.join(added)}." if added else "Every way in has a signal already.")


def _road(edit: _Edit) -> Thing:
    island, beyond = building.island(edit.sketch, track := edit.track())
    name = edit.sketch.claim("road" if number == 1 else f"road-{number}" for number in count(1))
    edit.tables["crossings", name] = {"islands": [island], "approaches": [track, beyond]}
    return "crossing", name


def _sensor(edit: _Edit) -> Thing:
    sketch, end = edit.sketch, edit.end()
    if end in sketch.sensors or end in sketch.buffers:
        raise WordingError("There is a sensor or a buffer stop there", "Choose another place.")
    name = sensing.add_sensor(sketch, end)
    for track in dict.fromkeys(each.track for each in (end, *sketch.joints[end])):
        if not edit.plant.counted(track) and not sensing.unwatched(sketch, [track]):
            edit.source.set(("tracks", track, "detection"), "sensors")
            edit.notes.append(f"{track} has a sensor at each end, so it is now detected by them.")
    return "sensor", name


def _delete(edit: _Edit) -> None:
    kind, name = edit.thing()
    edit.restores = kind not in ("signal", "sensor")  # or it might be put straight back
    if kind == "track":
        lifting.lift_track(edit.sketch, name)
    elif kind == "switch":
        lifting.lift_switch(edit.sketch, name)
    elif kind in ("signal", "sensor"):
        lifting.lift_lineside(edit.sketch, kind, name)
    else:
        edit.source.remove((GROUPS[kind], name))
        edit.removed.append(name)


def _rename(edit: _Edit) -> Thing:
    """Spaces become hyphens. Words that still cannot be a name become the thing's label."""
    (kind, old), words = edit.thing(), str(edit.action.value or "").strip()
    try:
        new = check_name("-".join(words.split()))
    except WordingError:
        if not words:
            raise WordingError("Everything needs a name", "Type one.") from None
        edit.source.set((GROUPS[kind], old, "label"), words)
        edit.notes.append(f"A name has only letters, digits, - and _, so {quoted(words)} has become its label.")
        return kind, old
    if new.lower() in (name.lower() for name in edit.things[kind] if name != old):
        raise WordingError(f"There is a {kind} {new} already", "Choose another name.")
    lifting.rename(edit.sketch, kind, old, new)
    edit.source.rename((GROUPS[kind], old), new)
    edit.renamed = old, new
    return kind, new


_OFF_THE_PLAN = ("set", "set-all", "size", "meant", "unmeant", "pins", "board")
_ACTIONS: dict[str, Callable[[_Edit], Thing | None]] = {
    "line": lambda e: ("track", e.sketch.new_track().track),
    "extend": lambda e: ("track", building.extend(e.sketch, e.end())),
    "turnout": lambda e: ("switch", building.turnout(e.sketch, e.end())),
    "siding": lambda e: ("track", building.siding(e.sketch, e.end())),
    "loop": lambda e: ("track", building.loop(e.sketch, e.track())),
    "crossover": lambda e: ("switch", building.crossover(e.sketch, e.track(), e.track(1))),
    "diamond": lambda e: ("track", building.diamond(e.sketch, e.track())),
    "reversing-loop": lambda e: ("track", building.reversing_loop(e.sketch, e.end())),
    "buffer": lambda e: building.buffer_stop(e.sketch, e.end()),
    "split": lambda e: ("track", building.split(e.sketch, e.track())),
    "join": lambda e: building.join(e.sketch, e.end(), e.end(1)),
    "merge": lambda e: ("track", lifting.merge(e.sketch, e.joint())),
    "cut": lambda e: lifting.cut(e.sketch, e.end()),
    "signal": _signal,
    "signals": _signals,
    "sensor": _sensor,
    "road": _road,
    "delete": _delete,
    "rename": _rename,
    "set": lambda e: set_key(e, e.action.at, e.action.value),
    "set-all": lambda e: set_for_all(e, e.action.at, e.action.value),
    "size": lambda e: set_size(e, str(e.action.value or "")),
    "meant": lambda e: waive(e, str(e.action.value), True),
    "unmeant": lambda e: waive(e, str(e.action.value), False),
    "pins": lambda e: give_pins(e.source, str(e.action.value or "")),
    "board": lambda e: ("board", add_board(e.source, str(e.action.value))),
}
