"""Things to be done at set times, in between a world's own events."""

import heapq
import itertools
from collections.abc import Callable
from random import Random
from typing import Any

from station.sim.world import World


class Agenda:
    def __init__(self, world: World) -> None:
        self.world = world
        self._heap: list[tuple[int, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._halted = False

    def halt(self) -> None:
        """Nothing more is done, and time stands still."""
        self._halted = True

    def at(self, at_ms: int, act: Callable[..., object], *words: Any) -> None:
        heapq.heappush(self._heap, (at_ms, next(self._order), act, words))

    def now_and_then(self, random: Random, mean_ms: float, act: Callable[[], None]) -> None:
        """Acts at random moments for ever, that far apart on average."""

        def again() -> None:
            act()
            self.world.settle()
            self.now_and_then(random, mean_ms, act)

        self.at(self.world.now_ms + 1 + int(random.expovariate(1 / mean_ms)), again)

    def run_until(self, end_ms: int) -> None:
        """An act that changes an input must call `world.settle` itself: most change nothing."""
        world, heap = self.world, self._heap
        while not self._halted:
            if (next_ms := min(heap[0][0], world.due_ms) if heap else world.due_ms) > end_ms:
                world.now_ms = end_ms
                return
            world.now_ms = next_ms
            if world.due_ms == next_ms:
                world.settle()
            else:
                _, _, act, words = heapq.heappop(heap)
                act(*words)
