"""Looks ahead on the chart, so that no train is sent where it would meet another with no way past (rule 36).

A position is sound if the trains can be moved, one at a time, so that each of them leaves the plan or else goes on
moving for ever, as on a circuit or a shuttle. Every search has a bound. The next scan must not wait for a long one,
so each scan has an allowance, and a search that uses it up is taken up again in the next.
"""

import math
from collections.abc import Generator, Iterator
from functools import lru_cache
from itertools import combinations

from station.working.trains.chart import Chart, Move, bits

MOST_POSITIONS = 1_000  # in one search
_ON_ONE_WAY_LINES = 50  # the only jam there is a ring that is full
_REMEMBERED = 8_192
_Search = Generator[None, None, int | None]  # it pauses at each new position


class Unfinished(Exception):
    """The allowance is used up. Ask again."""


class Foresight:
    """`trains` is a sum of stands. `barred` is a sum of tracks: those that hold something that will not move."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._bound = MOST_POSITIONS if any(chart.faces.values()) else _ON_ONE_WAY_LINES
        self.allowance = math.inf  # positions
        self._paused: dict[tuple[int, int], _Search] = {}
        self.stranded = lru_cache(_REMEMBERED)(self._stranded)
        self.moves_first = lru_cache(_REMEMBERED)(self._moves_first)
        self._thinned = lru_cache(_REMEMBERED)(self._thin)

    def is_free(self, trains: int, barred: int, start: int, move: Move) -> bool:
        return not move.needs & (barred | self._covered(trains & ~start))

    def harms(self, trains: int, barred: int, start: int, move: Move) -> bool:
        """The move strands a train that could have got away, or takes a stranded one on toward another."""
        others = trains & ~start
        if not (lost := self.stranded(others | move.to, barred).bit_count()):
            return False
        if lost > self.stranded(trains, barred).bit_count():
            return True
        return bool(self.opposing(others, barred, move)) and lost > self.stranded(others, barred).bit_count()

    def opposing(self, trains: int, barred: int, move: Move) -> int:
        """The stands ahead that face the other way, and hold a train or what may be one."""
        chart = self._chart
        return sum(s for s in bits(chart.faces.get(move.to, 0)) if s & trains or chart.berth[s] & barred)

    def _moves_first(self, trains: int, barred: int, idle: int, start: int, moves: tuple[Move, ...]) -> int | None:
        """How many moves the others must make before one of these is free and harmless. None if they cannot.

        The trains in `idle` are not counted on to move.
        """
        if self.allowance <= 0:
            raise Unfinished
        rank, seen = [trains], {trains}
        for count in range(self._bound):
            for each in rank:
                if any(self.is_free(each, barred, start, m) and not self.harms(each, barred, start, m) for m in moves):
                    self.allowance -= len(seen)
                    return count
            rank = list({n: None for each in rank for n in self._after(each, barred, idle | start) if n not in seen})
            seen.update(rank)
            if not rank or len(seen) > self._bound // 4:
                break
        self.allowance -= len(seen)
        return None

    def _stranded(self, trains: int, barred: int) -> int:
        """The fewest trains that never get away, at the stands where they end up."""
        search = self._paused.get((trains, barred)) or self._search(trains, barred)
        try:
            while self.allowance > 0:
                self.allowance -= 1
                next(search)
        except StopIteration as end:
            found: int | None = end.value
            self._paused = {}
            return self._stranded_in_pairs(self._thinned(trains, barred), barred) if found is None else found
        self._paused = {(trains, barred): search}
        raise Unfinished

    def _search(self, trains: int, barred: int) -> _Search:
        """Gives None if there are too many positions.

        It merges positions that lead round to one another (the path-based method for strong components).
        A train that stands still in all of a group's positions is stranded if play stays within that group.
        """
        best = first = self._thinned(trains, barred)
        order, path = {first: 0}, [(first, self._after(first, barred))]
        groups, open_positions, closed = [(0, first)], [first], set[int]()
        while path and best:
            position, onward = path[-1]
            if (following := next(onward, None)) is None:
                path.pop()
                if groups[-1][0] == order[position]:
                    groups.pop()
                    while position not in closed:
                        closed.add(open_positions.pop())
                continue
            if (following := self._thinned(following, barred)) not in order:
                if len(order) >= self._bound:
                    return None
                yield
                order[following] = len(order)
                path.append((following, self._after(following, barred)))
                groups.append((order[following], following))
                open_positions.append(following)
            elif following not in closed:
                while groups[-1][0] > order[following]:
                    still = groups.pop()[1]
                    groups[-1] = groups[-1][0], groups[-1][1] & still
            best = min(best, groups[-1][1], key=int.bit_count)
        return best

    def _stranded_in_pairs(self, trains: int, barred: int) -> int:
        """With so many ways to move, the likely trouble is two trains that could not pass even if they were alone."""
        found, left, self.allowance = 0, self.allowance, math.inf  # to pause in these would undo the long search
        for one, other in combinations(bits(trains), 2) if trains.bit_count() > 2 else ():
            if self._chart.faces[one] & other and self.stranded(one | other, barred):
                found |= one | other
        self.allowance = left
        return found

    def _after(self, trains: int, barred: int, idle: int = 0) -> Iterator[int]:
        for stand in bits(trains & ~idle):
            blocked = barred | self._covered(trains ^ stand)
            yield from (trains ^ stand | move.to for move in self._chart.moves[stand] if not move.needs & blocked)

    def _thin(self, trains: int, barred: int) -> int:
        """Without those that can leave the plan, one after another, while the rest stand still."""
        for stand in bits(trains):
            blocked, pending, seen = barred | self._covered(trains ^ stand), [stand], stand
            while pending:
                for move in (move for move in self._chart.moves[pending.pop()] if not move.needs & blocked):
                    if not move.to:
                        return self._thinned(trains ^ stand, barred)
                    pending += [move.to] * (not move.to & seen)
                    seen |= move.to
        return trains

    def _covered(self, trains: int) -> int:
        tracks, berth = 0, self._chart.berth
        for stand in bits(trains):
            tracks |= berth[stand]
        return tracks
