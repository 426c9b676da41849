"""Shows that after any scan, late contacts catch up within the scans that the service allows.

Each scan is built relay by relay. One that is shown not to have moved keeps the last scan's literal, so that what it
feeds is the same gates again. That leaves only small questions, each about one relay and its own contacts.
"""

from collections.abc import Iterable
from functools import partial

from station.proof.engine.gates import Frame, Gates
from station.proof.engine.induction import Progress
from station.proof.engine.solver import QUICK, Deadline, Sat
from station.proof.subject import Subject
from station.relays.rack import MOST_SCANS


def comes_to_rest(subject: Subject, proved: Iterable[int], deadline: Deadline, progress: Progress) -> bool:
    """`proved` are invariants. False means only that this way of showing it has failed."""
    machine, model, gates = subject.machine, subject.model, Gates()
    late = [model.value[name] for name in model.network.read_late]
    known, relays = list(proved), {abs(literal) for literal in model.value.values()}
    cone = machine.cone([*late, *known, *model.inputs.values()])
    sat, frame = Sat(gates, deadline, QUICK), Frame(machine, gates, cone, {})
    held = {variable: frame[variable] for variable in model.inputs.values()} | model.quiet()
    sat.add_all(frame[literal] for literal in known)

    def unmoved(last: Frame, variable: int, literal: int) -> int:
        if not variable % 1000:
            progress("settling", variable, cone[-1])
        before = last[variable]
        if literal == before or variable not in relays or sat.can([literal, -before]) or sat.can([-literal, before]):
            return literal
        sat.add(literal, -before)
        sat.add(-literal, before)
        return before

    for scan in range(1, MOST_SCANS):
        # Much moves in the first, and each thing that can costs a question.
        simpler = partial(unmoved, frame) if scan > 1 else None
        last, frame = frame, Frame(machine, gates, cone, frame.onward() | held, simpler)
        sat.add_all(frame[literal] for literal in known)
        if all(frame[literal] == last[literal] for literal in late):
            return True
    return False
