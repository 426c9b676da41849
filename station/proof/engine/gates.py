"""Boolean gates, and a machine of gates and latches. A literal is a signed number, as SAT solvers have it."""

from collections.abc import Callable, Iterable, Sequence

YES, NO = 1, -1


class Gates:
    """AND gates of any width. Equal gates are one gate, and each has a higher number than its inputs."""

    def __init__(self) -> None:
        self.feeds: list[tuple[int, ...]] = [(), ()]  # by variable; empty for a free one
        self._known: dict[tuple[int, ...], int] = {}

    def free(self) -> int:
        self.feeds.append(())
        return len(self.feeds) - 1

    def all(self, literals: Iterable[int]) -> int:
        feeds = set(literals)
        feeds.discard(YES)
        if NO in feeds or not feeds.isdisjoint([-feed for feed in feeds]):
            return NO
        if len(feeds) <= 1:
            return feeds.pop() if feeds else YES
        key = tuple(sorted(feeds))
        if (gate := self._known.get(key)) is None:
            gate = self._known[key] = len(self.feeds)
            self.feeds.append(key)
        return gate

    def any(self, literals: Iterable[int]) -> int:
        return -self.all(-literal for literal in literals)

    def differ(self, one: int, other: int) -> int:
        return self.any((self.all((one, -other)), self.all((-one, other))))


class Machine(Gates):
    """Every latch starts false. A free variable that is not a latch is an input, free in every step."""

    def __init__(self) -> None:
        super().__init__()
        self.next: dict[int, int] = {}
        self.landmarks: list[int] = []  # inputs, each near the one before

    def latch(self, following: int = NO) -> int:
        latch = self.free()
        self.next[latch] = following
        return latch

    def places(self) -> list[int]:
        """For each variable, its nearest landmark. This decides only the order in which questions are asked."""
        readers: list[list[int]] = [[] for _ in self.feeds]
        for gate, feeds in enumerate(self.feeds):
            for feed in (self.next[gate],) if gate in self.next else feeds:
                readers[abs(feed)].append(gate)
        place, reached = [-1] * len(self.feeds), self.landmarks.copy()
        for number, landmark in enumerate(reached):
            place[landmark] = number
        for variable in reached:
            for reader in readers[variable]:
                if place[reader] < 0:
                    place[reader] = place[variable]
                    reached.append(reader)
        return place

    def by_place(self, cone: Sequence[int]) -> list[int]:
        """The same variables with neighbours together, but each still after those that feed it."""
        place, done = self.places(), {YES: None}
        pending = sorted(cone, key=place.__getitem__, reverse=True)
        while pending:
            if unmet := [abs(feed) for feed in self.feeds[pending[-1]] if abs(feed) not in done]:
                pending += unmet
            else:
                done[pending.pop()] = None
        return list(done)[1:]

    def cone(self, literals: Iterable[int]) -> list[int]:
        """Every variable that can ever affect these literals, in order."""
        found = {abs(literal) for literal in literals} | {YES}
        pending = list(found)
        while pending:
            variable = pending.pop()
            for feed in (self.next[variable],) if variable in self.next else self.feeds[variable]:
                if abs(feed) not in found:
                    found.add(abs(feed))
                    pending.append(abs(feed))
        return sorted(found - {YES})


class Frame(dict[int, int]):
    """One step of a machine, copied into other gates. Index it with the machine's literals."""

    def __init__(
        self, machine: Machine, gates: Gates, cone: Sequence[int], given: dict[int, int],
        simpler: Callable[[int, int], int] | None = None,
    ) -> None:  # fmt: skip
        """Latches and inputs that are not `given` are free. `simpler` may swap a variable's copy for an equal one."""
        super().__init__({YES: YES, NO: NO})
        self._machine = machine
        for variable in cone:
            feeds = machine.feeds[variable]
            literal = gates.all(map(self.__getitem__, feeds)) if feeds else given.get(variable) or gates.free()
            if simpler:
                literal = simpler(variable, literal)
            self[variable], self[-variable] = literal, -literal

    def onward(self) -> dict[int, int]:
        """The latches, as the next step finds them."""
        return {latch: self[following] for latch, following in self._machine.next.items() if latch in self}
