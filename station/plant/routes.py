"""Derives the routes from the track graph, and the sections that they share."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import pairwise

from station.errors import Problems, WordingError
from station.plant.graph import Graph, Heading, Position, Route, Section, Way

MAX_ROUTES = 10_000
MAX_ROUTE_TRACKS = 150
MAX_TABLE_TRACKS = 50_000  # over all routes: the safety claims take some kilobytes for each
_MAX_STEPS = 500_000  # a ladder of blind alleys can take for ever and find no route at all
_ADD_SIGNALS = "Add signals to shorten the routes, or split the plan among several stations."

_Move = tuple[Way, Heading]


def find_routes(graph: Graph, problems: Problems) -> tuple[Route, ...]:
    rears: dict[str, list[_Move]] = {name: [] for name in graph.signal_lines}
    for move, name in graph.signal_after.items():
        rears[name].append(move)
    search, routes = _Search(graph), list[Route]()
    for name, moves in rears.items():
        line, found = graph.signal_lines[name], list[Route]()
        try:
            for first in dict.fromkeys(way for move in moves for way in graph.onward[move]):
                found += search.extend(name, moves[0][1], (first,), dict(first.switches))
        except WordingError as error:
            problems.error(line, f"signal {name}: {error.what}", error.remedy)
            return ()
        if not found:
            what = f"signal {name} has no route: every way from it asks some switch to lie both ways"
            problems.error(line, what, "Check the switch positions beyond it, or add a signal there.")
        elif any(way.track == moves[0][0].track for route in found for way in route.ways):
            what = f"a route from signal {name} runs round to {moves[0][0].track}, the track behind it"
            problems.error(line, what, "It could never clear for a waiting train: add a signal on the way.")
        routes += found
    return tuple(routes)


class _Search:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.steps, self.routes, self.tracks = graph, 0, 0, 0

    def extend(self, signal: str, heading: Heading, ways: tuple[Way, ...], lie: dict[str, Position]) -> Iterator[Route]:
        self.steps += 1
        if len(ways) > MAX_ROUTE_TRACKS:
            raise WordingError(f"a route runs over more than {MAX_ROUTE_TRACKS} tracks", _ADD_SIGNALS)
        if self.routes >= MAX_ROUTES or self.steps > _MAX_STEPS:
            raise WordingError(f"the plan has more than {MAX_ROUTES:,} routes or ways to try", _ADD_SIGNALS)
        end = (ways[-1], heading)
        if end in self.graph.signal_after or not self.graph.onward[end]:
            self.routes += 1
            self.tracks += len(ways)
            if self.tracks > MAX_TABLE_TRACKS:
                raise WordingError(f"the routes together run over more than {MAX_TABLE_TRACKS:,} tracks", _ADD_SIGNALS)
            yield Route(signal, self.graph.signal_after.get(end), heading, ways)
            return
        for way in self.graph.onward[end]:
            if way not in ways and all(lie.get(name, position) == position for name, position in way.switches):
                yield from self.extend(signal, heading, (*ways, way), lie | dict(way.switches))


def find_sections(routes: tuple[Route, ...]) -> tuple[Section, ...]:
    """Each after all that lead onto it.

    Routes that overlap round an oval could join into a ring of sections, which would hold itself locked.
    So the ring is cut, and a route that crosses the cut goes on in a second lap of sections.
    """
    cuts = _cuts(routes)
    sections: dict[tuple[Way, Heading, int], Section] = {}
    for route in routes:
        lap, behind = 1, None
        for way in route.ways:
            lap += behind is not None and ((behind.way, route.heading), way) in cuts
            if (section := sections.get((way, route.heading, lap))) is None:
                name = f"{way}.{route.heading}{lap if lap > 1 else ''}"
                section = sections[way, route.heading, lap] = Section(name, way, route.heading)
            if route.signal not in section.over:
                section.over.append(route.signal)
            if behind is None and route.signal not in section.signals:
                section.signals.append(route.signal)
            if behind is not None and section not in behind.after:
                behind.after.append(section)
                section.before.append(behind)
            behind = section
        if behind:
            behind.exit = route.exit
    return tuple(TopologicalSorter({section: section.before for section in sections.values()}).static_order())


def _cuts(routes: tuple[Route, ...]) -> set[tuple[_Move, Way]]:
    """The joints at which a depth-first walk along the routes meets itself."""
    onward: dict[_Move, dict[Way, None]] = {}
    for route in routes:
        for way, following in pairwise(route.ways):
            onward.setdefault((way, route.heading), {})[following] = None
    cuts, finished = set(), set[_Move]()
    for start in onward:
        path = {} if start in finished else {start: iter(onward[start])}
        while path:
            move = next(reversed(path))
            if (ahead := next(path[move], None)) is None:
                finished.add(path.popitem()[0])
            elif (ahead, move[1]) in path:
                cuts.add((move, ahead))
            elif (ahead, move[1]) not in finished:
                path[ahead, move[1]] = iter(onward.get((ahead, move[1]), ()))
    return cuts
