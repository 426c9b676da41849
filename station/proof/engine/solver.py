"""A SAT solver that takes in gates as it is asked about them, and stops when time is up."""

import time
from collections.abc import Iterable, Sequence

from pysat.solvers import Solver

from station.proof.engine.gates import YES, Gates

_CONFLICTS_PER_LOOK = 20_000  # between looks at the clock
QUICK = "glucose4"  # for thousands of easy questions, where CaDiCaL's preparations cost more than they save


class OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self._end - time.monotonic()))

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise OutOfTime


class Sat:
    def __init__(self, gates: Gates, deadline: Deadline, engine: str = "cadical195") -> None:
        self._gates, self._deadline = gates, deadline
        self._solver = Solver(name=engine, bootstrap_with=[[YES]])
        self._number = {YES: YES, -YES: -YES}  # the solver's own literals, which are dense
        self._literal = [0, YES]
        self._model: list[int] | None = None

    def __del__(self) -> None:
        self._solver.delete()

    @property
    def size(self) -> int:
        """How many gates it has taken in."""
        return len(self._literal)

    def _load(self, literals: Iterable[int]) -> list[int]:
        number, feeds, wanted = self._number, self._gates.feeds, list(literals)
        pending = [abs(literal) for literal in wanted if literal not in number]
        fresh = set(pending)
        while pending:
            for feed in feeds[pending.pop()]:
                if feed not in number and abs(feed) not in fresh:
                    fresh.add(abs(feed))
                    pending.append(abs(feed))
        add = self._solver.add_clause
        for gate in sorted(fresh):
            own = number[gate] = len(self._literal)
            number[-gate] = -own
            self._literal.append(gate)
            if inner := [number[feed] for feed in feeds[gate]]:
                for feed in inner:
                    add((-own, feed))
                add([own, *(-feed for feed in inner)])
        return [number[literal] for literal in wanted]

    def meet(self, literals: Iterable[int]) -> None:
        """So that the next answer gives their values."""
        self._load(literals)

    def add(self, *clause: int) -> None:
        self._solver.add_clause(self._load(clause))

    def add_all(self, literals: Iterable[int]) -> None:
        """Each of them is true."""
        for literal in self._load(literals):
            self._solver.add_clause((literal,))

    def can(self, literals: Sequence[int]) -> bool:
        """Whether they can all be true at once."""
        assumptions, self._model = self._load(literals), None
        while True:
            self._deadline.check()
            self._solver.conf_budget(_CONFLICTS_PER_LOOK)
            if (answer := self._solver.solve_limited(assumptions)) is not None:
                return bool(answer)

    def value(self, literal: int) -> bool:
        """In the last answer of yes. A free variable that the solver has never met is false."""
        if self._model is None:
            self._model = self._solver.get_model()
        own = self._number.get(abs(literal), 0)
        return (0 < own <= len(self._model) and self._model[own - 1] > 0) == (literal > 0)

    def core(self) -> set[int]:
        """The literals that were enough for the last answer of no."""
        return {self._literal[own] if own > 0 else -self._literal[-own] for own in self._solver.get_core() or ()}
