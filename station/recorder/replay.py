"""Runs a record through the relays that made it, and compares what comes out with what was recorded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from station.core import Event, Logic
from station.core.room import RelayRoom
from station.core.schematic import Schematic
from station.errors import FileError, UserError
from station.names.terminals import OFFER_BITS
from station.plan.table import Table
from station.plant.load import plant_from
from station.recorder.packing import unpack
from station.recorder.reader import END, Record
from station.recorder.rows import Run, Step
from station.recorder.wording import event_line, printable
from station.working.frame import SOURCES
from station.working.operator import STOPPED

_GAP = "they follow a gap in the record"
_CONTROLS = ("control", "refusal")
_OWN_TERMINALS = (".button", ".waiting", *(f"x-{bit}" for bit in OFFER_BITS))


class Replayed(NamedTuple):
    number: int
    run: int
    step: Step
    room: RelayRoom  # as the step left it; the next step changes it
    difference: str | None
    resumed: bool  # replay could not come here from the step before: a start, or the far side of a gap


@dataclass
class Replay:
    record: Record
    skipped: dict[str, int] = field(default_factory=dict)  # why, and how many steps
    _schematics: dict[object, Schematic | str] = field(default_factory=dict)

    def steps(self, first: int = 0, last: int = END) -> Iterator[Replayed]:
        """From the checkpoint at or before `first`."""
        room: RelayRoom | None = None
        expected, why_not = (0, 0), _GAP
        for number, run, step in self.record.steps(self.record.checkpoint_before(first) or 0, last):
            if (run, step.n) != expected:
                room, why_not = None, _GAP
            expected, resumed = (run, step.n + 1), room is None
            try:
                if room is None and step.action == "checkpoint":
                    found = self._schematic(run)
                    room, why_not = (None, found) if isinstance(found, str) else (_resume(found, step), "")
                difference = None if room is None else _repeat(room, step)
            except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
                raise UserError(f"{self.record.path}: step {number} is damaged: {error!r}. Start after it.") from None
            if room is not None:
                yield Replayed(number, run, step, room, difference, resumed)
            elif number >= first:
                self.skipped[why_not] = self.skipped.get(why_not, 0) + 1

    def at(self, number: int) -> Replayed:
        """The relays as one step left them."""
        first, last = self.record.span()
        if not 0 < first <= number <= last:
            raise UserError(f"that moment is not in the record, which has steps {first} to {last}. See station log.")
        found = None
        for found in self.steps(number, number):
            if found.difference:
                raise UserError(f"step {found.number} does not replay: {found.difference}. See station replay.")
        if found is None or found.number != number:
            raise UserError(f"the steps up to that moment cannot be replayed: {', '.join(self.skipped)}.")
        return found

    def _schematic(self, number: int) -> Schematic | str:
        """The schematic that ran, or why it cannot be had."""
        run, digest = self.record.run(number), self.record.schematic_of(number)
        key = digest or run
        if key not in self._schematics:
            release = f"fieldstation {printable(run.release)}"
            if digest:
                later = f"{release} stored their relays in a later format. Use that release, or a later one"
                self._schematics[key] = unpack(self.record.schematic(digest)) or later
            else:  # 0.1.0 stored only the file, and the checksum of what it made of that
                logic = logic_of(run)
                other = f"{release} did not store their relays, and this release draws others. Use {release}"
                self._schematics[key] = logic.schematic if logic and logic.checksum == run.checksum else other
        return self._schematics[key]


def logic_of(run: Run) -> Logic | None:
    """What this release makes of the station file that ran."""
    try:
        return Logic(plant_from(Table.parse(run.source, "the recorded station file")))
    except FileError:
        return None


def control_of(step: Step) -> Event:
    """A control as the station understood it. A later release may read the sender's own words differently."""
    (event,) = (event for event in step.events if event.kind in _CONTROLS and event.value not in SOURCES)
    return event


def _is_the_operators(event: Event, schematic: Schematic) -> bool:
    """Of `route` and requests, only the controls that they gave ever reached the relays."""
    if event.kind in ("input", "output"):
        return _is_its_terminal(event.name, schematic)
    return event.kind in ("request", "route") or (event.kind == "control" and event.name.startswith("route "))


def _is_its_terminal(name: str, schematic: Schematic) -> bool:
    return name.endswith(_OWN_TERMINALS) and name not in schematic.inputs and name not in schematic.outputs


def _resume(schematic: Schematic, checkpoint: Step) -> RelayRoom:
    if snapshot := checkpoint.argument.get("snapshot"):
        return RelayRoom(schematic, snapshot["kept"]).resume(snapshot)
    return RelayRoom(schematic, checkpoint.argument["kept"])


def _repeat(room: RelayRoom, step: Step) -> str | None:
    """Makes the step's call again. Returns the first event that differs."""
    match step.action:
        case "scan":
            room.scan(step.at_ms, {n: on for n, on in step.argument.items() if not _is_its_terminal(n, room.schematic)})
        case "control":
            room.scan(step.at_ms)
        case "alarm":
            room.alarm(step.at_ms, *step.argument)
        case _:
            return None
    events = [event for event in step.events if not _is_the_operators(event, room.schematic)]
    for event in events if step.action != "alarm" else ():
        if event.kind in _CONTROLS and event.value in SOURCES:
            room.operate(step.at_ms, event.name, event.value)
        elif event.kind in _CONTROLS and step.action == "control":
            room.operate(step.at_ms, event.name, step.argument[1])
        elif (event.kind, event.name) == ("alarm", STOPPED):
            room.alarm(step.at_ms, STOPPED, event.detail if event.value == "raised" else None)
    for recorded, now in zip_longest(events, room.take_events()):
        if recorded is None or now is None or recorded[:4] != now[:4]:  # a later release may word reasons anew
            return f"the record has {_told(recorded)}, but the logic gives {_told(now)}"
    return None


def _told(event: Event | None) -> str:
    return "nothing more" if event is None else f"[{event_line(event)}]"
