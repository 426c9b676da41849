"""Whether a graph can be drawn with no lines crossing: the left-right test of de Fraysseix and Rosenstiehl.

A depth-first search makes a tree, and every other link then returns to an ancestor. The graph is planar if those links
can be shared between the left and the right of the tree with no two on one side interlacing. It takes linear time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

Link = tuple[int, int]
_Search = Iterator["_Search"]  # each yields the searches that must finish before it goes on


class _Crossed(Exception):
    pass


@dataclass
class _Run:
    """Return links that must share a side, from the one that returns lowest to the one that returns highest."""

    low: Link | None = None
    high: Link | None = None


def is_planar(links: Iterable[Link]) -> bool:
    test = _Test(links)
    try:
        for root in test.beside:
            if root not in test.height:
                test.height[root] = 0
                _finish(test.orient(root, None))
                _finish(test.share(root, None))
    except _Crossed:
        return False
    return True


def _finish(search: _Search) -> None:
    """Recursion, to a depth that Python's own stack would not allow."""
    stack = [search]
    while stack:
        if (deeper := next(stack[-1], None)) is None:
            stack.pop()
        else:
            stack.append(deeper)


class _Test:
    def __init__(self, links: Iterable[Link]) -> None:
        self.beside: dict[int, dict[int, None]] = defaultdict(dict)
        for one, other in links:
            if one != other:
                self.beside[one][other] = self.beside[other][one] = None
        self.height: dict[int, int] = {}
        self.tree: set[Link] = set()
        self.leaving: dict[int, list[Link]] = defaultdict(list)
        self.low: dict[Link, int] = {}  # the least height that is returned to, from this link or beyond it
        self.next_low: dict[Link, int] = {}
        self.below: dict[Link | None, Link | None] = {}  # the next in its run
        self.pairs: list[tuple[_Run, _Run]] = []  # runs that must lie on opposite sides

    def orient(self, node: int, parent: Link | None) -> _Search:
        low, next_low = self.low, self.next_low
        for other in self.beside[node]:
            if (other, node) in low:
                continue
            self.leaving[node].append(link := (node, other))
            low[link] = next_low[link] = self.height[node]
            if other in self.height:
                low[link] = self.height[other]
            else:
                self.tree.add(link)
                self.height[other] = self.height[node] + 1
                yield self.orient(other, link)
            if parent:
                lows = sorted({low[parent], next_low[parent], low[link], next_low[link]})
                low[parent], next_low[parent] = lows[0], min(lows[1:] or lows)

    def share(self, node: int, parent: Link | None) -> _Search:
        height = self.height[node]
        inner_first = sorted(self.leaving[node], key=lambda link: (self.low[link], self.next_low[link] < height))
        for link in inner_first:
            floor = len(self.pairs)
            if link in self.tree:
                yield self.share(link[1], link)
            else:
                self.pairs.append((_Run(), _Run(link, link)))
            if parent and self.low[link] < height and link != inner_first[0]:
                self._constrain(link, parent, floor)
        if parent:
            self._trim(parent[0])

    def _constrain(self, link: Link, parent: Link, floor: int) -> None:
        """This link's returns go on one side, and those of earlier links that reach higher go on the other."""
        theirs, ours = _Run(), _Run()
        while len(self.pairs) > floor:
            left, right = self.pairs.pop()
            if left.low and right.low:
                raise _Crossed
            run = left if left.low else right
            if run.low and self.low[run.low] > self.low[parent]:
                self._extend(ours, run)
        while self.pairs and any(self._interlaces(run, link) for run in self.pairs[-1]):
            left, right = self.pairs.pop()
            if self._interlaces(right, link):
                left, right = right, left
            if self._interlaces(right, link):
                raise _Crossed
            self._extend(ours, right)
            self._extend(theirs, left)
        if theirs.low or ours.low:
            self.pairs.append((theirs, ours))

    def _interlaces(self, run: _Run, link: Link) -> bool:
        return run.high is not None and self.low[run.high] > self.low[link]

    def _extend(self, run: _Run, lower: _Run) -> None:
        if lower.low and run.low:
            self.below[run.low], run.low = lower.high, lower.low
        elif lower.low:
            run.low, run.high = lower.low, lower.high

    def _trim(self, node: int) -> None:
        """Links that return to this node constrain nothing below it."""
        while self.pairs and min(self.low[run.low] for run in self.pairs[-1] if run.low) == self.height[node]:
            self.pairs.pop()
        for run in self.pairs[-1] if self.pairs else ():
            while run.high and run.high[1] == node:
                run.high = self.below.get(run.high)
            if run.high is None:
                run.low = None
