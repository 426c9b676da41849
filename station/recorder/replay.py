"""Runs a record through the logic again, and compares what comes out with what was recorded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from station.core import Event, Interlocking, Logic
from station.errors import FileError, UserError
from station.plan.table import Table
from station.plant.load import plant_from
from station.recorder.reader import END, Record
from station.recorder.rows import Run, Step
from station.recorder.wording import event_line


class Replayed(NamedTuple):
    number: int
    step: Step
    il: Interlocking  # as the step left it; the next step changes it
    difference: str | None
    resumed: bool  # replay could not come here from the step before: a start, or the far side of a gap


@dataclass
class Replay:
    record: Record
    skipped: dict[str, int] = field(default_factory=dict)  # why, and how many steps
    _logics: dict[str, Logic | str] = field(default_factory=dict)

    def steps(self, first: int = 0, last: int = END) -> Iterator[Replayed]:
        """From the checkpoint at or before `first`."""
        il: Interlocking | None = None
        expected, why_not = (0, 0), "they follow a gap in the record"
        for number, run, step in self.record.steps(self.record.checkpoint_before(first) or 0, last):
            if (run, step.n) != expected:
                il, why_not = None, "they follow a gap in the record"
            expected, resumed = (run, step.n + 1), il is None
            try:
                if il is None and step.action == "checkpoint":
                    logic = self._logic(self.record.run(run))
                    il, why_not = (None, logic) if isinstance(logic, str) else (_resume(logic, step), "")
                difference = None if il is None else _repeat(il, step)
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                raise UserError(f"{self.record.path}: step {number} is damaged: {error!r}. Start after it.") from None
            if il is None:
                self.skipped[why_not] = self.skipped.get(why_not, 0) + 1
            else:
                yield Replayed(number, step, il, difference, resumed)

    def at(self, number: int) -> Replayed:
        """The interlocking as one step left it."""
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

    def _logic(self, run: Run) -> Logic | str:
        """The logic that ran, or why it cannot be had."""
        if run.checksum not in self._logics:
            try:
                logic = Logic(plant_from(Table.parse(run.source, "the recorded station file")))
            except FileError:
                logic = None
            other = f"this release makes other logic of their file than {run.checksum}, which ran ({run.release})"
            self._logics[run.checksum] = logic if logic and logic.checksum == run.checksum else other
        return self._logics[run.checksum]


def _resume(logic: Logic, checkpoint: Step) -> Interlocking:
    if "snapshot" in checkpoint.argument:
        return Interlocking.restore(logic, checkpoint.argument["snapshot"])
    return Interlocking(logic, kept=checkpoint.argument["kept"])


def _repeat(il: Interlocking, step: Step) -> str | None:
    """Makes the step's call again. Returns the first event that differs."""
    match step.action:
        case "scan":
            il.scan(step.at_ms, step.argument)
        case "control":
            il.control(step.at_ms, *step.argument)
        case "alarm":
            il.alarm(step.at_ms, *step.argument)
        case _:
            return None
    for recorded, now in zip_longest(step.events, il.take_events()):
        if recorded is None or now is None or recorded[:4] != now[:4]:  # a later release may word reasons anew
            return f"the record has {_told(recorded)}, but the logic gives {_told(now)}"
    return None


def _told(event: Event | None) -> str:
    return "nothing more" if event is None else f"[{event_line(event)}]"
