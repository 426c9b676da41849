"""Where two ways meet with no common track: the bridge of a flyover, or a tie between ways that foul."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from station.office.diagram.canvas import Point
from station.office.diagram.layout import Layout
from station.office.diagram.rails import Node, Segment

Line = tuple[Node, Node]


class Bridge(NamedTuple):
    at: Point
    degrees: float  # of the upper line
    skew: float  # how far along the upper line the lower one moves, for each pixel across it
    upper: list[Segment]


def bridges(layout: Layout) -> Iterator[Bridge]:
    """The way that the file names first is drawn on top."""
    for upper, lower in layout.flat.meetings(layout.plan.flyovers):
        for (a, b), (c, d), at, segments in _crossings(layout, upper, lower):
            angle = math.atan2(b.y - a.y, b.x - a.x)
            yield Bridge(at, math.degrees(angle), 1 / math.tan(math.atan2(d.y - c.y, d.x - c.x) - angle), segments)


def ties(layout: Layout) -> Iterator[tuple[Point, Point]]:
    """Between ways that foul and are not drawn crossing, where they come nearest."""
    for pair in layout.flat.meetings(layout.plan.fouls):
        # Where one leads onto the other's track, the track circuit keeps them apart and there is nothing to tell.
        joined = any(layout.plan.ways[a].track in layout.flat.near(b) for a, b in (pair, pair[::-1]))
        if not joined and not any(_crossings(layout, *pair)):
            one, other = ([_at(s.west, s.east, k) for s in _pieces(layout, n) for k in (0.1, 0.5, 0.9)] for n in pair)
            if one and other:
                yield min(product(one, other), key=lambda points: round(math.dist(*points)))


def _pieces(layout: Layout, way: int) -> list[Segment]:
    return [segment for segment in layout.rails.segments if way in segment.ways]


def _lines(layout: Layout, way: int) -> dict[Line, list[Segment]]:
    """A slope counts as one line, whatever tracks it runs through."""
    slope_of = layout.strands.slope_of
    runs = (slope_of[s].segments if s in slope_of else [s] for s in _pieces(layout, way))
    return {(run[0].west, run[-1].east): run for run in runs}


def _at(west: Node, east: Node, share: float) -> Point:
    return west.x + (east.x - west.x) * share, west.y + (east.y - west.y) * share


def _side(a: Node, b: Node, c: Node) -> float:
    return round((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x), 3)


def _crossings(layout: Layout, one: int, other: int) -> Iterator[tuple[Line, Line, Point, list[Segment]]]:
    for ((a, b), segments), (c, d) in product(_lines(layout, one).items(), _lines(layout, other)):
        before, after = _side(c, d, a), _side(c, d, b)
        if before * after < 0 and _side(a, b, c) * _side(a, b, d) < 0:
            yield (a, b), (c, d), _at(a, b, before / (before - after)), segments
