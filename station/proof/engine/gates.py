"""Boolean gates, and a machine of gates and latches. A literal is a signed number, as SAT solvers have it."""

from collections.abc import Iterable, Sequence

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

    def latch(self, following: int = NO) -> int:
        latch = self.free()
        self.next[latch] = following
        return latch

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

    def __init__(self, machine: Machine, gates: Gates, cone: Sequence[int], given: dict[int, int]) -> None:
        """Latches and inputs that are not `given` are free."""
        super().__init__({YES: YES, NO: NO})
        self._machine = machine
        for variable in cone:
            feeds = machine.feeds[variable]
            literal = gates.all(map(self.__getitem__, feeds)) if feeds else given.get(variable) or gates.free()
            self[variable], self[-variable] = literal, -literal

    def onward(self) -> dict[int, int]:
        """The latches, as the next step finds them."""
        return {latch: self[following] for latch, following in self._machine.next.items() if latch in self}
