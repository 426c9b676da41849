"""Finds the ways into an interlocking that no signal guards.

A line may be worked in one direction only, so the lack of a signal is no fault in itself. It is doubted where the rest
of the plan shows that trains do come that way.
"""

from collections import deque
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from station.plan.graph import End, Graph, Way, ends_of
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt, as_typed
from station.plant.model import Plant


def doubts(plant: Plant, _: Table) -> Iterator[Doubt]:
    routed = {section.end: section.over[0] for section in plant.sections}
    found: dict[str, Doubt] = {}
    for rear, move, danger in (*_from_the_edges(plant, routed), *_out_of_the_loops(plant)):
        if rear:
            what = f"no signal stops a train that runs from {rear.track} onto {move.way} {danger}"
            remedy = f"Add one, like {as_typed(rear, move.other, 'NAME')}."
        else:
            what = f"no signal stops a train that comes from the plan's edge onto {move.way} {danger}"
            remedy = "Add the track that it comes from, and a signal."
        waiver = f"no signal from {(rear or move).track}"
        found.setdefault(waiver, Doubt(plant.graph.way_lines[move.way], what, remedy, waiver))
    yield from found.values()


_Entry = tuple[End | None, End, str]  # a movement, the next one, and what makes that dangerous


class _Train(NamedTuple):
    move: End
    entry: tuple[End | None, End]  # the last joint short of the points that it is on, where a signal could stand
    facing: tuple[End | None, End] | None = None  # the same, for the first facing points that it passed


def _from_the_edges(plant: Plant, routed: dict[End, str]) -> Iterator[_Entry]:
    """Follows trains in from every edge until they meet a signal, or a route."""
    graph = plant.graph
    guarded = {block.edge for block in plant.blocks.values()}  # by the neighbour's signal
    pending = deque(_Train(edge.other, (None, edge.other)) for edge in graph.edges if edge not in guarded)
    seen = {train.move for train in pending}
    while pending:
        move, entry, facing = pending.popleft()
        if _crew_or_derail_guards(plant, move.way):
            continue
        if danger := _danger(plant, move, routed):
            yield *entry, danger
            continue
        if plant.powered(move.way) and any(len(graph.ahead(rear)) > 1 for rear in graph.behind(move)):
            facing = facing or entry
        if signal := graph.signal_after.get(move):
            if facing:
                yield *facing, f"and passes facing points on its way to signal {signal}"
            continue
        for onward in graph.ahead(move):
            if onward not in seen:
                seen.add(onward)
                pending.append(_Train(onward, entry if plant.powered(move.way) else (move, onward), facing))


def _crew_or_derail_guards(plant: Plant, way: Way) -> bool:
    """Whoever opens a hand switch puts the signals over it to stop (rule 17)."""
    switches = ((plant.switches[name], lie) for name, lie in way.switches)
    return any(lie == "reverse" and (switch.kind == "hand" or switch.form == "derail") for switch, lie in switches)


def _danger(plant: Plant, move: End, routed: dict[End, str]) -> str:
    graph = plant.graph
    if not plant.sections_on[move.track]:
        return ""
    for other in (other for onward in graph.ahead(move) for other in graph.behind(onward)):
        if other != move and other in routed:
            return f"and converges with a route from signal {routed[other]}"
    beside = {tied for end in ends_of(move.way) for tied in graph.joints[end]}
    across = [
        end
        for way in graph.ways[move.track]
        if way != move.way and beside.isdisjoint(tied for end in ends_of(way) for tied in graph.joints[end])
        for end in ends_of(way)
    ]
    signals = [routed[end] for end in across if end in routed]
    # Either its line has no signal at all here, or this is the only side that has none.
    if signals and (move.other not in routed or len(signals) == len(across)):
        return f"and crosses a route from signal {signals[0]}"
    return ""


class _Road(NamedTuple):
    """The plain track behind a leg of trailing points, as far back as other points or the plan's edge."""

    last: End
    signal: str | None  # for moves from the berth, if it has one, toward the points
    berth: bool  # it has a signal the other way, at which trains may stop and turn back
    toes: frozenset[End]  # of the points from which it branches


def _out_of_the_loops(plant: Plant) -> Iterator[_Entry]:
    """Of two tracks that are alike, as at a passing place, only one has a signal at its end."""
    graph = plant.graph
    for legs in (legs for legs in graph.joints.values() if len(legs) > 1):
        roads = {leg: road for leg in legs if (road := _road_behind(graph, leg))}
        for (leg, road), (_, other) in permutations(roads.items(), 2):
            alike = (road.berth and other.berth) or road.toes & other.toes
            if alike and other.signal and not road.signal and not _crew_or_derail_guards(plant, leg.way):
                yield road.last, leg, f"(though {other.signal} stands on the track beside it)"


def _road_behind(graph: Graph, leg: End) -> _Road | None:
    moves = [leg]  # this cannot go round for ever, since the way onto a ring of plain track would be a fork
    while len(behind := graph.behind(moves[-1])) == 1 and not behind[0].way.switches:
        moves.append(behind[0])
    if len(moves) == 1:
        return None
    berth = next((n for n, move in enumerate(moves[1:], 1) if move.other in graph.signal_after), None)
    posts = (move for move in moves[: berth and berth + 1] if move in graph.signal_after)
    signal = next(map(graph.signal_after.get, posts), None)
    return _Road(moves[1], signal, berth is not None, frozenset(toe for move in behind for toe in graph.behind(move)))
