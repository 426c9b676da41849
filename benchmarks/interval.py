"""Judges repeated measurements against a target, so that noise alone neither passes nor fails one."""

from collections.abc import Sequence
from math import comb
from statistics import median
from typing import Literal, NamedTuple

Verdict = Literal["holds", "too close to call", "MISSED"]
FEWEST = 6  # with fewer, even the least and the greatest do not give 95%


class Interval(NamedTuple):
    low: float
    middle: float
    high: float

    def against(self, most: float) -> Verdict:
        return "holds" if self.high <= most else "MISSED" if self.low > most else "too close to call"

    def __format__(self, spec: str) -> str:
        return f"{self.middle:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


def interval(values: Sequence[float]) -> Interval:
    """The median, with 95% confidence or more. It goes by rank, since one stall can give a wild value."""
    if (count := len(values)) < FEWEST:
        raise ValueError(f"an interval needs {FEWEST} measurements")
    ranked, outside = sorted(values), 0
    while sum(comb(count, below) for below in range(outside + 2)) / 2**count <= 0.025:
        outside += 1
    return Interval(ranked[outside], median(ranked), ranked[-1 - outside])
