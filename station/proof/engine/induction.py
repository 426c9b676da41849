"""Proof by induction: true in the first scan, and in any scan that follows one in which it is true."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack
from functools import partial

from station.proof.engine.gates import NO, YES, Frame, Gates, Machine
from station.proof.engine.parallel import Job, cores
from station.proof.engine.solver import QUICK, Deadline, Sat

Progress = Callable[[str, int, int], None]  # what is being done, how much is, and out of how much
_WORTH_A_CORE = 1_000  # goals


def unreported(stage: str, done: int, total: int) -> None:
    """Progress that nobody is watching."""


def refuted(sat: Sat, goals: Sequence[int], report: Callable[[int], None] = lambda _: None) -> set[int]:
    """The goals that can be false. The solver keeps the others, to help it with later ones.

    Each is a question of its own, and neighbours should come together: the solver then looks first where it last did.
    """
    goals = [goal for goal in dict.fromkeys(goals) if goal != YES]
    sat.meet(goals)
    # Other parts of a proof run beside this one, so it takes half of the cores.
    shares = max(1, min(cores() // 2, len(goals) // _WORTH_A_CORE))
    size = -(-len(goals) // shares)
    with ExitStack() as stack:
        others = [goals[share * size :][:size] for share in range(1, shares)]
        jobs = [stack.enter_context(Job(partial(_refuted, sat, each, lambda _: None), True)) for each in others]
        return _refuted(sat, goals[:size], lambda done: report(done * shares)).union(*(job.result() for job in jobs))


def _refuted(sat: Sat, goals: Sequence[int], report: Callable[[int], None]) -> set[int]:
    failed: set[int] = set()
    for number, goal in enumerate(goals):
        if goal in failed:
            continue
        if sat.can([-goal]):
            failed.update(each for each in goals[number:] if not sat.value(each))
            failed.add(goal)
        else:
            sat.add(goal)
        if not number % 100:
            report(number)
    return failed


def invariants(
    machine: Machine,
    lemmas: Iterable[int],
    claims: Iterable[int],
    deadline: Deadline,
    progress: Progress = unreported,
    given: Sequence[int] = (),
    cause: int = 0,
    loose: Collection[int] = (),
) -> set[int]:
    """Those that are proved true in every step, so long as `given` is.

    The lemmas are proved together, dropping any that fails until the rest hold. The claims lean on them.
    Two things only save time. `cause` is an input that reaches everywhere, such as a restart. `loose` are gates that
    may as well be anything in the earlier of two steps.
    """
    place = machine.places()
    held, goals = (sorted(set(group), key=lambda each: (place[abs(each)], each)) for group in (lemmas, claims))
    cone = machine.cone([*held, *goals, *given])
    gates = Gates()
    first = Frame(machine, gates, cone, dict.fromkeys(machine.next, NO))
    sat = Sat(gates, deadline, QUICK)
    sat.add_all(first[literal] for literal in given)
    false_at_start = refuted(sat, [first[literal] for literal in (*held, *goals)])
    held, goals = ([each for each in group if first[each] not in false_at_start] for group in (held, goals))

    one = Frame(machine, gates, cone, {}, lambda variable, literal: gates.free() if variable in loose else literal)
    # With the cause settled either way, the solver need not try it anew, all over the plant, for each question.
    cases = [{cause: NO}, {cause: YES}] if cause else [{}]
    twos = [Frame(machine, gates, cone, one.onward() | case) for case in cases]
    sats: list[Sat] = []
    while len(sats) < len(twos):
        two, sat = twos[len(sats)], Sat(gates, deadline, QUICK)
        sat.add_all([*(one[lemma] for lemma in held), *(frame[each] for frame in (one, two) for each in given)])
        failed = refuted(sat, [two[lemma] for lemma in held], counting(progress, "helper invariants", len(held)))
        held, sats = [lemma for lemma in held if two[lemma] not in failed], [] if failed else [*sats, sat]
    for two, sat in zip(twos, sats, strict=True):
        sat.add_all(two[lemma] for lemma in held)
        failed = refuted(sat, [two[goal] for goal in goals], counting(progress, "claims", len(goals)))
        goals = [goal for goal in goals if two[goal] not in failed]
    return {*held, *goals}


def counting(progress: Progress, stage: str, total: int) -> Callable[[int], None]:
    return lambda done: progress(stage, min(done, total), total)
