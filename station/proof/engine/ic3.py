"""IC3, for what induction alone does not settle: a proof with no bound on length, or a trace to the breach.

Level k holds cubes of latches that no run of k steps or fewer can reach. A state from which the breach can
be reached is pushed back toward the start until it is either blocked or found to be the start. When a level
has nothing that the next lacks, its cubes are an invariant, and that is checked once more from scratch.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from station.proof.engine.gates import Machine
from station.proof.engine.solver import Deadline, Sat

Cube = frozenset[int]
Trace = list[dict[int, bool]]  # the free inputs, step by step
_ENGINE = "minisat22"  # many tiny questions, so the least overhead wins
_FRESH_SOLVER_AFTER = 500  # spent temporary clauses


@dataclass(order=True)
class _Lead:
    """From any state in `cube`, `inputs` lead into the next lead's cube, or to the breach."""

    level: int
    order: int
    cube: Cube = field(compare=False)
    inputs: dict[int, bool] = field(compare=False)
    onward: "_Lead | None" = field(compare=False)


def reach(machine: Machine, bad: int, given: Sequence[int], deadline: Deadline) -> Trace | None:
    """A run that makes `bad` true with `given` true in every step, or None if there is none."""
    return _Search(machine, bad, given, deadline).run()


class _Search:
    def __init__(self, machine: Machine, bad: int, given: Sequence[int], deadline: Deadline) -> None:
        self.machine, self.bad, self.given, self.deadline = machine, bad, machine.all(given), deadline
        free = [variable for variable in machine.cone([bad, self.given]) if not machine.feeds[variable]]
        self.latches = [variable for variable in free if variable in machine.next]
        self.inputs = [variable for variable in free if variable not in machine.next]
        self.levels: list[set[Cube]] = [set(), set()]
        self.switches = [machine.free(), machine.free()]  # each turns on a level's clauses, and those above
        self.temporary = [machine.free() for _ in range(_FRESH_SOLVER_AFTER)]
        self.order = count(0, -1)
        self.useful = dict.fromkeys(self.latches, 0)
        self._restart()

    def _restart(self) -> None:
        self.spare = self.temporary.copy()
        self.sat, self.lifter = (Sat(self.machine, self.deadline, _ENGINE) for _ in range(2))
        self.sat.add(self.given)
        for latch in self.latches:
            self.sat.add(-self.switches[0], -latch)
        for level, cubes in enumerate(self.levels):
            if level:
                self.sat.add(-self.switches[level - 1], self.switches[level])
            for cube in cubes:
                self.sat.add(-self.switches[level], *(-literal for literal in cube))

    def _next(self, literal: int) -> int:
        return self.machine.next[literal] if literal > 0 else -self.machine.next[-literal]

    def _switch(self) -> int:
        if not self.spare:
            self._restart()
        return self.spare.pop()

    def run(self) -> Trace | None:
        for top in count():
            while self.sat.can([self.switches[top], self.bad]):
                if trace := self._block(self._lead(top, [self.bad], None)):
                    return trace
            if top + 1 == len(self.levels):
                self.levels.append(set())
                self.switches.append(self.machine.free())
                self.sat.add(-self.switches[-2], self.switches[-1])
            for level in range(1, top + 1):
                for cube in list(self.levels[level]):
                    if not self.sat.can([self.switches[level], *map(self._next, cube)]):
                        self._learn(cube, level + 1)
                if not self.levels[level]:
                    self._certify([cube for cubes in self.levels[level:] for cube in cubes])
                    return None
        raise RuntimeError("unreachable")

    def _certify(self, cubes: list[Cube]) -> None:
        sat = Sat(self.machine, self.deadline)
        sat.add(self.given)
        for cube in cubes:
            sat.add(*(-literal for literal in cube))
        leaks = any(max(cube) < 0 or sat.can([self._next(literal) for literal in cube]) for cube in cubes)
        if leaks or sat.can([self.bad]):
            raise RuntimeError("the prover's invariant failed its own check")

    def _lead(self, level: int, target: list[int], onward: _Lead | None) -> _Lead:
        """The solver's answer, cut down to the latches that matter."""
        inputs = {variable: self.sat.value(variable) for variable in self.inputs}
        state = [latch if self.sat.value(latch) else -latch for latch in self.latches]
        switch = self._switch()
        self.lifter.add(-switch, -self.given, *(-literal for literal in target))
        state.sort(key=lambda literal: -self.useful[abs(literal)])
        if self.lifter.can([switch, *(v if on else -v for v, on in inputs.items()), *state]):
            raise RuntimeError("a step of the machine is not determined")
        cube = frozenset(self.lifter.core().intersection(state))
        self.lifter.add(-switch)
        return _Lead(level, next(self.order), cube, inputs, onward)

    def _block(self, first: _Lead) -> Trace | None:
        leads, top = [first], first.level
        while leads:
            lead = heapq.heappop(leads)
            if all(literal < 0 for literal in lead.cube):  # it holds the start, where every latch is false
                return [step.inputs for step in _chain(lead)]
            known = (n for n in range(len(self.levels) - 1, lead.level - 1, -1) if self._covers(n, lead.cube))
            if (level := next(known, None)) is None:
                if (core := self._unreachable(lead.cube, lead.level)) is None:
                    heapq.heappush(leads, self._lead(lead.level - 1, list(map(self._next, lead.cube)), lead))
                    heapq.heappush(leads, lead)
                    continue
                level, cube = lead.level, self._generalise(core, lead.level)
                while level < top and (core := self._unreachable(cube, level + 1)):
                    level, cube = level + 1, core
                self._learn(cube, level)
            if level < top:  # trying again further out is what finds traces longer than the levels are many
                lead.level = level + 1
                heapq.heappush(leads, lead)
        return None

    def _covers(self, level: int, cube: Cube) -> bool:
        return any(blocked <= cube for blocked in self.levels[level])

    def _unreachable(self, cube: Cube, level: int) -> Cube | None:
        """A part of the cube that cannot be entered from the level below, or None if the cube can be."""
        switch = self._switch()
        self.sat.add(-switch, *(-literal for literal in cube))
        if self.sat.can([self.switches[level - 1], switch, *map(self._next, cube)]):
            self.sat.value(switch)  # the answer must be read before the solver is touched again
            self.sat.add(-switch)
            return None
        core = self.sat.core()
        self.sat.add(-switch)
        part = {literal for literal in cube if self._next(literal) in core}
        return frozenset(part if part and max(part) > 0 else part | {max(cube)})

    def _generalise(self, cube: Cube, level: int) -> Cube:
        for literal in sorted(cube, key=lambda literal: self.useful[abs(literal)]):
            smaller = cube - {literal}
            if literal in cube and smaller and max(smaller) > 0:
                cube = self._unreachable(smaller, level) or cube
        return cube

    def _learn(self, cube: Cube, level: int) -> None:
        for cubes in self.levels[: level + 1]:
            cubes -= {weaker for weaker in cubes if cube <= weaker}
        self.levels[level].add(cube)
        self.sat.add(-self.switches[level], *(-literal for literal in cube))
        for literal in cube:
            self.useful[abs(literal)] += 1


def _chain(lead: _Lead | None) -> Iterator[_Lead]:
    while lead:
        yield lead
        lead = lead.onward
