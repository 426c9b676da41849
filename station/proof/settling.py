"""Shows that after any scan, late contacts catch up within the scans that the service allows."""

from collections.abc import Iterable

from station.proof.engine.gates import YES, Frame, Gates
from station.proof.engine.induction import Progress, counting, refuted
from station.proof.engine.solver import QUICK, Deadline, Sat
from station.proof.subject import Subject
from station.relays.rack import MOST_SCANS


def comes_to_rest(subject: Subject, proved: Iterable[int], deadline: Deadline, progress: Progress) -> bool:
    """`proved` are invariants. False means only that this way of showing it has failed."""
    machine, model, gates = subject.machine, subject.model, Gates()
    late = [model.value[name] for name in model.network.read_late]
    known = list(proved)
    cone = machine.cone([*late, *known, *model.inputs.values()])
    sat, frame = Sat(gates, deadline, QUICK), Frame(machine, gates, cone, {})
    held = {variable: frame[variable] for variable in model.inputs.values()} | model.quiet()
    for literal in known:
        sat.add(frame[literal])
    state = frame.onward()

    for scan in range(1, MOST_SCANS):
        frame = Frame(machine, gates, cone, state | held)
        earlier, state = state, frame.onward()
        for literal in known:
            sat.add(frame[literal])
        if scan == 1:
            continue  # much moves in the first, and each thing that can costs a question
        unmoved = {latch: -gates.differ(state[latch], earlier[latch]) for latch in state}
        goals = [goal for goal in dict.fromkeys(unmoved.values()) if goal != YES]
        moving = refuted(sat, goals, counting(progress, "settling", len(goals)))
        if not any(unmoved.get(model.was(name)) in moving for name in model.network.read_late):
            return True
        # What is known to be at rest keeps its literal, so most of the next scan is the same gates again.
        state.update({latch: earlier[latch] for latch in state if unmoved[latch] not in moving})
    return False
