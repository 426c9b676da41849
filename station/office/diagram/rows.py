"""Gives each strand a row, so that lines do not lie on or cross one another, and slopes are short.

Every blemish has a cost. Strands are placed one at a time, keeping the cheapest part-finished diagrams.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from station.office.diagram.strands import Slope, Strand, Strands

OVERLAP, OUT_OF_LINE, CROSSING, PER_ROW, OUT_OF_ORDER = 1000, 100, 60, 3, 0.2
EFFORT = 400_000  # cost terms weighed for one station, which bounds the time that a large one takes
Span = tuple[float, float]
_Costs = list[tuple[list[int], Callable[..., float]]]  # terms, with strands given by their place in the order


class Term(NamedTuple):
    strands: tuple[Strand, ...]
    cost: Callable[..., float]  # of their rows


def assign_rows(strands: Strands, spans: Mapping[Strand, Span], pins: Mapping[Strand, int]) -> float:
    """Gives the cost. `pins` are the rows on which the station to the west left its lines."""
    order = _placing_order(strands, spans, pins)
    place = {strand: n for n, strand in enumerate(order)}
    due: dict[int, _Costs] = defaultdict(list)
    matters_until = list(range(len(order)))
    for term in _terms(strands, spans, pins):
        places = [place[strand] for strand in term.strands]
        due[max(places)].append((places, term.cost))
        for n in places:
            matters_until[n] = max(matters_until[n], *places)
    width = max(2, min(200, EFFORT // (7 * sum(map(len, due.values())))))
    linked = _links(strands)
    beam: list[tuple[float, tuple[int, ...]]] = [(0, ())]
    for n, strand in enumerate(order):
        anchors = [place[other] for other in linked[strand] if place[other] < n]
        live = [m for m in range(n + 1) if matters_until[m] > n]
        best: dict[tuple[int, ...], tuple[float, tuple[int, ...]]] = {}
        for so_far, rows in beam:
            near = [rows[m] for m in anchors] or [pins.get(strand, 0)]
            clear = {min(rows) - 1, max(rows) + 1} if rows else set()
            for row in clear.union(range(min(near) - 3, max(near) + 4)):
                trial = (*rows, row)
                total = so_far + _total(due[n], trial)
                # Diagrams that differ only in what is finished with have the same future.
                future = tuple([trial[m] for m in live])
                if future not in best or total < best[future][0]:
                    best[future] = total, trial
        beam = sorted(best.values())[:width]
    costs = [term for terms in due.values() for term in terms]
    untangled = _untangle(list(beam[0][1]), costs)
    for strand, row in zip(order, untangled, strict=True):
        strand.row = row
    return _total(costs, untangled)


def _total(costs: _Costs, rows: Sequence[int]) -> float:
    return sum(cost(*[rows[m] for m in places]) for places, cost in costs)


def _untangle(rows: list[int], costs: _Costs) -> list[int]:
    """Placing in order cannot make room afterwards, so each strand in a tangle is tried in a new row."""
    budget = EFFORT // len(costs)
    while budget > 0:
        tangled = {m for term in costs if _total([term], rows) >= CROSSING for m in term[0]}
        trials = [
            [new if m == moved else row + step * ((row - new) * step >= 0) for m, row in enumerate(rows)]
            for moved in sorted(tangled)
            for new in range(min(rows), max(rows) + 1)
            for step in (-1, 1)
        ][:budget]
        budget -= len(trials)
        best = min(trials, key=lambda trial: _total(costs, trial), default=rows)
        if _total(costs, best) >= _total(costs, rows):
            break
        rows = _close_up(best, costs)
    return rows


def _close_up(rows: list[int], costs: _Costs) -> list[int]:
    touching = [[term for term in costs if m in term[0]] for m in range(len(rows))]
    moved = True
    while moved:
        moved = False
        for m, step in product(range(len(rows)), (-1, 1)):
            trial = [*rows[:m], rows[m] + step, *rows[m + 1 :]]
            if _total(touching[m], trial) < _total(touching[m], rows) - 1e-6:
                rows, moved = trial, True
    return rows


def false_crossings(strands: Strands, spans: Mapping[Strand, Span]) -> list[Slope]:
    """The slopes that run through a line with which they have no diamond."""
    return [
        slope
        for slope in strands.slopes
        for west, east in [(strands.strand_of[slope.west], strands.strand_of[slope.east])]
        if any(
            _overlap(spans[strand], (slope.west.x, slope.east.x), -1) and _cuts(west.row, east.row, strand.row)
            for strand in strands.strands
            if strand not in (west, east)
        )
    ]


def _links(strands: Strands) -> dict[Strand, list[Strand]]:
    linked: dict[Strand, list[Strand]] = defaultdict(list)
    for ends in *((slope.west, slope.east) for slope in strands.slopes), *strands.rails.hairpins:
        west, east = (strands.strand_of[node] for node in ends)
        linked[west].append(east)
        linked[east].append(west)
    return linked


def _placing_order(strands: Strands, spans: Mapping[Strand, Span], pins: Mapping[Strand, int]) -> list[Strand]:
    """From the west, always next to something already placed."""
    linked = _links(strands)
    left = sorted(strands.strands, key=lambda strand: (strand not in pins, spans[strand][0]))
    order: list[Strand] = []
    reached = set(pins)
    while left:
        order.append(next((strand for strand in left if strand in reached), left[0]))
        left.remove(order[-1])
        reached.update(linked[order[-1]])
    return order


def _terms(strands: Strands, spans: Mapping[Strand, Span], pins: Mapping[Strand, int]) -> Iterator[Term]:
    def ends(slope: Slope) -> tuple[Strand, Strand]:
        return strands.strand_of[slope.west], strands.strand_of[slope.east]

    def pinned(wanted: int, weight: float) -> Callable[[int], float]:
        return lambda row: weight * abs(row - wanted)

    for strand in strands.strands:
        yield Term((strand,), pinned(pins[strand], OUT_OF_LINE) if strand in pins else pinned(0, 0.02))
    for first, second in combinations(strands.strands, 2):
        if _overlap(spans[first], spans[second], 24):
            yield Term((first, second), _stacked)
    for east, west in strands.rails.returns:
        yield Term((strands.strand_of[east], strands.strand_of[west]), lambda a, b: PER_ROW * abs(a - b))
    for tip, other_tip in strands.rails.hairpins:
        halves = strands.strand_of[tip], strands.strand_of[other_tip]
        yield Term(halves, _slope)
        for strand in strands.strands:
            if strand not in halves and _overlap(spans[strand], (tip.x, tip.x), 24):
                yield Term((*halves, strand), _cuts)
    for joining, leaving in strands.slips.values():
        yield Term((*ends(joining), ends(leaving)[1]), lambda a, b, c: 2 * PER_ROW * ((a - b) * (b - c) <= 0))
    diamonds = {frozenset(pair) for pair in strands.diamonds}
    for slope in strands.slopes:
        yield Term(ends(slope), _road if slope.may_be_level else _slope)
        for strand in strands.strands:
            if strand not in ends(slope) and _overlap(spans[strand], (slope.west.x, slope.east.x), -1):
                yield Term((*ends(slope), strand), _cuts)
    for one, other in combinations(strands.slopes, 2):
        if frozenset((one, other)) in diamonds:
            yield Term((*ends(one), *ends(other)), lambda a, b, c, d: 2 * CROSSING * ((a - c) * (b - d) >= 0))
        elif _overlap((one.west.x, one.east.x), (other.west.x, other.east.x), -1):
            yield Term((*ends(one), *ends(other)), lambda a, b, c, d: CROSSING * ((a - c) * (b - d) < 0))


def _overlap(one: Span, other: Span, margin: float) -> bool:
    return one[0] < other[1] + margin and other[0] < one[1] + margin


def _stacked(first: int, second: int) -> float:
    """Other things being equal, what the plan names first is drawn above."""
    return OVERLAP if first == second else OUT_OF_ORDER * (first > second)


def _slope(west: int, east: int) -> float:
    return OVERLAP if west == east else PER_ROW * abs(west - east)


def _road(west: int, east: int) -> float:
    return (PER_ROW * abs(west - east) + 1) * (west != east)


def _cuts(west: int, east: int, row: int) -> float:
    return CROSSING * (min(west, east) <= row <= max(west, east))
