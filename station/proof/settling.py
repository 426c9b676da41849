"""Shows that after any scan, late contacts catch up within the scans that the service allows.

Each scan is built relay by relay. One that is shown not to have moved keeps the last scan's literal, so that what it
feeds is the same gates again. That leaves only small questions, each about one relay and its own contacts.
"""

from collections.abc import Iterable
from functools import partial
from itertools import count

from station.proof.engine.gates import Frame, Gates
from station.proof.engine.induction import Progress
from station.proof.engine.solver import QUICK, Deadline, Sat
from station.proof.subject import Subject
from station.relays.rack import MOST_SCANS

_QUESTIONS = 100  # that it takes to bring a neighbourhood into the solver
_MOST_GROWTH = 3


def comes_to_rest(subject: Subject, proved: Iterable[int], deadline: Deadline, progress: Progress) -> bool:
    """`proved` are invariants. False means only that this way of showing it has failed."""
    machine, model, gates = subject.machine, subject.model, Gates()
    late = [model.value[name] for name in model.network.read_late]
    known, relays = list(proved), {abs(literal) for literal in model.value.values()}
    cone = machine.by_place(machine.cone([*late, *known, *model.inputs.values()]))
    frame, counter = Frame(machine, gates, cone, {}), count()
    held = {variable: frame[variable] for variable in model.inputs.values()} | model.quiet()
    judge = _Judge(gates, deadline)
    judge.learn([frame[literal] for literal in known])

    def unmoved(last: Frame, variable: int, literal: int) -> int:
        if not (done := next(counter) % len(cone)) % 1000:
            progress("settling", done, len(cone))
        before = last[variable]
        return before if literal != before and variable in relays and judge.same(literal, before) else literal

    for scan in range(1, MOST_SCANS):
        # Much moves in the first, and each thing that can costs a question.
        simpler = partial(unmoved, frame) if scan > 1 else None
        last, frame = frame, Frame(machine, gates, cone, frame.onward() | held, simpler)
        judge.learn([frame[literal] for literal in known])
        if all(frame[literal] == last[literal] for literal in late):
            return True
    return False


class _Judge:
    """A question costs as much as the solver is large. So it starts afresh when the questions have moved far on."""

    def __init__(self, gates: Gates, deadline: Deadline) -> None:
        self._gates, self._deadline, self._facts = gates, deadline, list[int]()
        self._afresh()

    def _afresh(self) -> None:
        self._sat, self._asked, self._size = Sat(self._gates, self._deadline, QUICK), 0, 0
        self._sat.add_all(self._facts)

    def learn(self, facts: list[int]) -> None:
        self._facts += facts
        self._sat.add_all(facts)

    def same(self, one: int, other: int) -> bool:
        self._asked += 1
        if self._asked <= _QUESTIONS:
            self._size = self._sat.size
        elif self._sat.size > _MOST_GROWTH * self._size:
            self._afresh()
        if self._sat.can([one, -other]) or self._sat.can([-one, other]):
            return False
        self._sat.add(one, -other)
        self._sat.add(-one, other)
        return True
