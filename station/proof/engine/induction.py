"""Proof by induction: true in the first scan, and in any scan that follows one in which it is true."""

from collections.abc import Callable, Iterable, Sequence

from station.proof.engine.gates import NO, YES, Frame, Gates, Machine
from station.proof.engine.solver import Deadline, Sat

Progress = Callable[[str, int, int], None]  # what is being done, how much is, and out of how much
_AT_ONCE = 100  # goals in one question: each question costs a walk over the whole plant


def unreported(stage: str, done: int, total: int) -> None:
    """Progress that nobody is watching."""


def refuted(sat: Sat, gates: Gates, goals: Sequence[int], report: Callable[[int], None] = lambda _: None) -> set[int]:
    """The goals that can be false. The solver keeps the others, to help it with later ones."""
    failed: set[int] = set()
    for start in range(0, len(goals), _AT_ONCE):
        open_goals = set(goals[start : start + _AT_ONCE])
        while open_goals and sat.can([some_fail := gates.any(-goal for goal in open_goals)]):
            if some_fail == YES:  # the question folded away unasked, so ask about each goal by itself
                seen = {goal for goal in open_goals if sat.can([-goal])}
            else:
                seen = {goal for goal in open_goals if not sat.value(goal)}
            if not seen:
                raise RuntimeError("the solver's answer refutes no goal")
            failed |= seen
            open_goals -= seen
        for goal in open_goals:
            sat.add(goal)
        report(min(start + _AT_ONCE, len(goals)))
    return failed


def invariants(
    machine: Machine,
    lemmas: Iterable[int],
    claims: Iterable[int],
    deadline: Deadline,
    progress: Progress = unreported,
    given: Sequence[int] = (),
) -> set[int]:
    """Those that are proved true in every step, so long as `given` is.

    The lemmas are proved together, dropping any that fails until the rest hold. The claims lean on them.
    """
    held, goals = list(dict.fromkeys(lemmas)), list(dict.fromkeys(claims))
    cone = machine.cone([*held, *goals, *given])
    gates = Gates()
    first = Frame(machine, gates, cone, dict.fromkeys(machine.next, NO))
    sat = Sat(gates, deadline)
    for literal in given:
        sat.add(first[literal])
    false_at_start = refuted(sat, gates, [first[literal] for literal in (*held, *goals)])
    held, goals = ([each for each in group if first[each] not in false_at_start] for group in (held, goals))

    one = Frame(machine, gates, cone, {})
    two = Frame(machine, gates, cone, one.onward())
    while True:
        sat = Sat(gates, deadline)
        for literal in (*(one[lemma] for lemma in held), *(frame[each] for frame in (one, two) for each in given)):
            sat.add(literal)
        report = counting(progress, "helper invariants", len(held))
        if not (failed := refuted(sat, gates, [two[lemma] for lemma in held], report)):
            break
        held = [lemma for lemma in held if two[lemma] not in failed]
    failed = refuted(sat, gates, [two[goal] for goal in goals], counting(progress, "claims", len(goals)))
    return {*held, *(goal for goal in goals if two[goal] not in failed)}


def counting(progress: Progress, stage: str, total: int) -> Callable[[int], None]:
    return lambda done: progress(stage, done, total)
