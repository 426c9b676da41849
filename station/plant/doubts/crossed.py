"""Finds ways that must cross with no common track, of which the file says nothing (rule 27).

A plan has no geometry, so the question is whether any way of laying it would do without a crossing. Each track is
shrunk to a point, and so is each pair that is known to cross. A spur may end anywhere, but a main line runs on for
ever, and nothing can get round the end of it.
"""

from bisect import bisect_left
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from station.plan.graph import End, Graph, Way, ends_of
from station.plan.model import Plan
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt
from station.plant.doubts.planarity import Link, is_planar

FAR = {"west": -1, "east": -2}
MAIN_LINES = 2  # any more may be sidings whose buffer stops are not marked
SUSPECTS = 40
EFFORT = 30_000  # joints weighed in naming the ways, which bounds the time that a large plan takes


def doubts(plan: Plan, root: Table) -> Iterator[Doubt]:
    graph, point = plan.graph, _points(plan)
    joints: dict[Link, tuple[Way, Way]] = {}
    pairs = ((end.way, tied.way) for end, others in graph.joints.items() for tied in others)
    # The straight roads are laid first, so that it is a diverging one that is found not to fit.
    for one, other in sorted(pairs, key=lambda ways: _diverges(ways[0]) + _diverges(ways[1])):
        if point[one.track] < point[other.track]:
            joints.setdefault((point[one.track], point[other.track]), (one, other))
    links = [*_far_ends(plan, point), *joints]
    laid, tries = len(links) - len(joints), EFFORT // (len(links) + 1)
    while not is_planar(links):
        laid = bisect_left(range(len(links)), True, lo=laid, key=lambda n: not is_planar(links[: n + 1]))
        misfit = links.pop(laid)
        ways = sorted(joints[misfit], key=lambda way: not _diverges(way))
        suspects = sorted(islice(_suspects(graph, ways), min(tries, SUSPECTS)), key=lambda way: bool(way.switches))
        through = (w for w in suspects if is_planar([*links[:laid], *((end, point[w.track]) for end in misfit)]))
        yield _doubt(graph, ways[0], ways[1], next(through, None))
        if (tries := tries - 2 * len(links).bit_length()) < 0:
            return


def _doubt(graph: Graph, way: Way, onto: Way, across: Way | None) -> Doubt:
    what = f"the line from {way} to {onto} cannot be laid without crossing another"
    what += f", such as {across}" if across else ""
    pair = f'[["{way}", "{across or "OTHER"}"]]'
    remedy = (
        f"Name the two that cross on the ground: fouls = {pair} if on the level, or flyovers = {pair} if by a bridge."
    )
    return Doubt(graph.way_lines[way], what, remedy, f"{way.track} to {onto.track} crosses nothing")


def _diverges(way: Way) -> bool:
    return any(lie == "reverse" for _, lie in way.switches)


def _points(plan: Plan) -> dict[str, int]:
    """A number for each track. Those that cross share one."""
    groups = {track: [track] for track in plan.graph.ways}
    for one, other in *plan.fouls, *plan.flyovers:
        small, large = sorted((groups[one.track], groups[other.track]), key=len)
        if small is not large:
            large += small
            groups |= dict.fromkeys(small, large)
    number = {track: n for n, track in enumerate(groups)}
    return {track: number[group[0]] for track, group in groups.items()}


def _straight_on(graph: Graph, end: End) -> list[End]:
    """As far as a train would run with every switch normal."""
    run = {end: None}
    while end_ahead := next((e for e in graph.ahead(end) if not _diverges(e.way) and e not in run), None):
        run[end := end_ahead] = None
    return list(run)


def _far_ends(plan: Plan, point: dict[str, int]) -> list[Link]:
    """Ties the lines that run on to the far west and the far east. Nothing can cross the horizon between those."""
    graph = plan.graph
    borders = [block.edge for block in plan.blocks.values() if block.edge]
    if not _runs_one_way(graph):  # a line may then leave on any side, and any other may lie inside a loop
        return [(FAR["west"], point[end.track]) for end in borders]
    runs = [_straight_on(graph, end.other) for end in graph.edges if end.side == "west" and not _diverges(end.way)]
    runs = sorted((run for run in runs if graph.is_edge(run[-1])), key=len, reverse=True)
    borders += [end for run in runs[:MAIN_LINES] for end in (run[0].other, run[-1])]
    return [(FAR["west"], FAR["east"]), *((FAR[end.side], point[end.track]) for end in borders)]


def _runs_one_way(graph: Graph) -> bool:
    """It has no reversing track and no oval."""
    if any(end.side == tied.side for end, others in graph.joints.items() for tied in others):
        return False
    try:
        TopologicalSorter({end: graph.ahead(end) for end in graph.joints if end.side == "east"}).prepare()
    except CycleError:
        return False
    return True


def _suspects(graph: Graph, ways: list[Way]) -> Iterator[Way]:
    """What a line between these ways might cross, the nearest first. It does not cross the lines that it links."""
    reached = [way.track for way in ways]
    straight = (way for track in reached for way in graph.ways[track] if not _diverges(way))
    linked = {end.way for way in straight for start in ends_of(way) for end in _straight_on(graph, start)}
    seen = set(reached)
    for track in reached:
        for onward in (onward for onward in graph.beside(track) if onward not in seen):
            seen.add(onward)
            reached.append(onward)
            yield from sorted((way for way in graph.ways[onward] if way not in linked), key=_diverges)[:1]
