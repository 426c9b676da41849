"""Derives the routes from the track graph, and the sections that they share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise

from station.errors import Problems, WordingError
from station.plan.graph import End, Graph, Heading, Position, Way
from station.plan.model import Block, Plan, Switch

MAX_ROUTES = 10_000
MAX_ROUTE_TRACKS = 150
MAX_TABLE_TRACKS = 50_000  # over all routes: the safety claims take some kilobytes for each
_MAX_STEPS = 500_000  # a ladder of blind alleys can take for ever and find no route at all
_ADD_SIGNALS = "Add signals to shorten the routes, or split the plan among several stations."


@dataclass(frozen=True)
class Route:
    signal: str  # or, for a route from a neighbour's signal, the block that it comes in by
    exit: str | None  # None at the plan's edge or a buffer stop
    ends: tuple[End, ...]  # each way, by the end that a train leaves it

    @cached_property
    def ways(self) -> tuple[Way, ...]:
        return tuple(end.way for end in self.ends)

    @cached_property
    def tracks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(way.track for way in self.ways))

    @property
    def ends_at(self) -> tuple[str, ...]:
        """The names by which it is chosen: its last track, and the signal there."""
        return (self.ends[-1].track, *filter(None, [self.exit]))

    def short_of(self, track: str) -> tuple[End, ...]:
        """What a train runs over before it comes to that track."""
        return self.ends[: [end.track for end in self.ends].index(track)]

    @property
    def switches(self) -> dict[str, Position]:
        return {name: position for way in self.ways for name, position in way.switches}


@dataclass(eq=False)
class Section:
    """A way, taken toward one of its ends by one or more routes. Locking is by the section."""

    name: str
    end: End
    signals: list[str] = field(default_factory=list)  # whose routes begin here
    over: list[str] = field(default_factory=list)  # whose routes include it
    before: list["Section"] = field(default_factory=list, repr=False)
    after: list["Section"] = field(default_factory=list, repr=False)  # empty where routes end
    exit: str | None = None  # the signal at which they end

    @property
    def way(self) -> Way:
        return self.end.way

    @property
    def track(self) -> str:
        return self.end.way.track

    @property
    def heading(self) -> Heading:
        """On its own track, for reports. It tells nothing of the next section's."""
        return self.end.side

    def turn(self, fork: list["Section"]) -> tuple[tuple[str, Position], ...]:
        """The switch positions that lead onto this section and not onto another branch of the fork."""
        return tuple(dict.fromkeys(lie for other in fork for lie in self.way.against(other.way)))


def find_routes(graph: Graph, problems: Problems) -> tuple[Route, ...]:
    search, routes = _Search(graph), list[Route]()
    for name, posts in graph.posts.items():
        line, found = graph.signal_lines[name], list[Route]()
        try:
            for first in dict.fromkeys(end for post in posts for end in graph.ahead(post)):
                found += search.extend(name, (first,), dict(first.way.switches))
        except WordingError as error:
            problems.error(line, f"signal {name}: {error.what}", error.remedy)
            return ()
        if not found:
            what = f"signal {name} has no route: every way from it asks some switch to lie both ways"
            problems.error(line, what, "Check the switch positions beyond it, or add a signal there.")
        elif any(posts[0].track in route.tracks for route in found):
            what = f"a route from signal {name} runs round to {posts[0].track}, the track behind it"
            problems.error(line, what, "It could never clear for a waiting train: add a signal on the way.")
        routes += found
    return tuple(routes)


class _Search:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.steps, self.routes, self.tracks = graph, 0, 0, 0

    def extend(self, signal: str, ends: tuple[End, ...], lie: dict[str, Position]) -> Iterator[Route]:
        self.steps += 1
        if len(ends) > MAX_ROUTE_TRACKS:
            raise WordingError(f"a route runs over more than {MAX_ROUTE_TRACKS} tracks", _ADD_SIGNALS)
        if self.routes >= MAX_ROUTES or self.steps > _MAX_STEPS:
            raise WordingError(f"the plan has more than {MAX_ROUTES:,} routes or ways to try", _ADD_SIGNALS)
        end = ends[-1]
        if end in self.graph.signal_after or not self.graph.joints[end]:
            self.routes += 1
            self.tracks += len(ends)
            if self.tracks > MAX_TABLE_TRACKS:
                raise WordingError(f"the routes together run over more than {MAX_TABLE_TRACKS:,} tracks", _ADD_SIGNALS)
            yield Route(signal, self.graph.signal_after.get(end), ends)
            return
        for onward in self.graph.ahead(end):
            switches = onward.way.switches
            if onward not in ends and all(lie.get(name, position) == position for name, position in switches):
                yield from self.extend(signal, (*ends, onward), lie | dict(switches))


def find_inroads(plan: Plan, block: Block, problems: Problems) -> tuple[Route, ...]:
    """The rest of each route from the neighbour's last signal: from the plan's edge to the first signal here."""
    graph, edge = plan.graph, block.edge
    if edge is None or block.one_way == block.toward:
        return ()
    search = _Search(graph)
    firsts = [end.other for end in graph.ends(edge.track) if end.side == edge.side and graph.is_edge(end)]
    try:
        routes = [route for first in firsts for route in search.extend(block.name, (first,), dict(first.way.switches))]
    except WordingError as error:
        problems.error(graph.line_of(edge.track), f"block {block.name}: {error.what}", error.remedy)
        return ()
    return tuple(route for route in routes if not any(_opened(route, plan.switches, graph)))


def find_runs(plan: Plan, distant: str, problems: Problems) -> tuple[Route, ...]:
    """From a distant to the next stop signal, or the plan's end."""
    graph, search = plan.graph, _Search(plan.graph)
    firsts = dict.fromkeys(end for post in graph.mast_posts[distant] for end in graph.ahead(post))
    try:
        runs = [run for first in firsts for run in search.extend(distant, (first,), dict(first.way.switches))]
    except WordingError as error:
        problems.error(graph.distant_lines[distant], f"signal {distant}: {error.what}", error.remedy)
        return ()
    return tuple(run for run in runs if not any(_opened(run, plan.switches, graph)))


def _opened(route: Route, switches: dict[str, Switch], graph: Graph) -> Iterator[str]:
    """The switches that a crew would have to reverse for it. A spring switch may be trailed through."""
    for end in route.ends:
        for name, lie in end.way.switches:
            if lie == "reverse" and switches[name].kind != "power":
                fork = (branch.way for rear in graph.behind(end) for branch in graph.joints[rear])
                if switches[name].kind == "hand" or any((name, "normal") in other.switches for other in fork):
                    yield name


def signalled_routes(
    routes: tuple[Route, ...], switches: dict[str, Switch], graph: Graph, problems: Problems
) -> tuple[Route, ...]:
    """No signal leads over points that a crew has opened (rule 17)."""
    if all(switch.kind == "power" for switch in switches.values()):
        return routes
    in_the_way = {route: list(_opened(route, switches, graph)) for route in routes}
    kept = tuple(route for route, names in in_the_way.items() if not names)
    routed = {route.signal for route in kept}
    for signal, names in {r.signal: names for r, names in in_the_way.items() if r.signal not in routed}.items():
        what = f"signal {signal} could never clear: it leads over switch {names[0]} reversed by hand"
        problems.error(graph.signal_lines[signal], what, "Remove the signal, or make the switch a power switch.")
    return kept


def find_sections(routes: tuple[Route, ...]) -> tuple[Section, ...]:
    """Each after all that lead onto it.

    Routes that overlap round an oval could join into a ring of sections, which would hold itself locked.
    So the ring is cut, and a route that crosses the cut goes on in a second lap of sections.
    """
    cuts = _cuts(routes)
    sections: dict[tuple[End, int], Section] = {}
    for route in routes:
        lap, behind = 1, None
        for end in route.ends:
            lap += behind is not None and (behind.end, end) in cuts
            if (section := sections.get((end, lap))) is None:
                section = sections[end, lap] = Section(f"{end.way}.{end.side}{lap if lap > 1 else ''}", end)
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


def _cuts(routes: tuple[Route, ...]) -> set[tuple[End, End]]:
    """The joints at which a depth-first walk along the routes meets itself."""
    onward: dict[End, dict[End, None]] = {}
    for route in routes:
        for end, following in pairwise(route.ends):
            onward.setdefault(end, {})[following] = None
    cuts, finished = set(), set[End]()
    for start in onward:
        path = {} if start in finished else {start: iter(onward[start])}
        while path:
            move = next(reversed(path))
            if (ahead := next(path[move], None)) is None:
                finished.add(path.popitem()[0])
            elif ahead in path:
                cuts.add((move, ahead))
            elif ahead not in finished:
                path[ahead] = iter(onward.get(ahead, ()))
    return cuts
