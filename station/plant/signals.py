"""Finds the tracks of each signal's approach locking (rule 12)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from station.plan.graph import BACK, Graph
from station.plan.model import Plan, Signal
from station.plan.table import Table
from station.plant.approaches import Walk
from station.plant.distants import Sight
from station.plant.routes import Route

Warned = list[tuple[str, tuple[str, ...]]]  # each signal whose aspect one changes, and the tracks from there up to it


def find_approaches(
    plan: Plan, routes: Sequence[Route], inroads: Iterable[Route], sights: Mapping[str, Iterable[Sight]], tables: Table
) -> dict[str, tuple[str, ...]]:
    """A list that is too short is made up, with a warning. A signal with no list has time locking."""
    warned: dict[str | None, Warned] = defaultdict(list)
    second: dict[str | None, Warned] = defaultdict(list)  # what also changes with the signal after this one
    abroad: dict[str | None, str] = {}  # likewise, at a neighbour's
    for route in (route for route in routes if _forewarns(plan, route)):
        warned[route.exit].append(entry := (f"signal {route.signal}", route.tracks))
        second[route.exit] += [entry] * plan.masts[route.signal].reads_two_ahead
    for route in inroads:
        title = f"the last signal at {plan.blocks[route.signal].neighbour}"
        warned[route.exit].append((title, route.tracks))
        if route.exit in plan.signals and plan.masts[route.exit].system.tells_of_caution:
            abroad[route.exit] = title
    for name, (run, beyond, _) in ((name, sight) for name, each in sights.items() for sight in each):
        warned[run.exit].append(entry := (f"distant {name}", run.tracks))
        second[run.exit] += [entry] * plan.masts[name].reads_two_ahead
        for n, route in enumerate(beyond):
            warned[route.signal].append((entry[0], tuple(t for each in (run, *beyond[:n]) for t in each.tracks)))
    timed = {}
    for route in (route for route in routes if _forewarns(plan, route)):
        warned[route.exit] += ((title, tracks + route.tracks) for title, tracks in second[route.signal])
        if route.signal in abroad and route.exit in plan.signals and not plan.signals[route.exit].automatic:
            timed[route.exit] = abroad[route.signal]

    found = {}
    for name, signal in plan.signals.items():
        if signal.approach and name in timed:
            what = f"it changes the aspect of {timed[name]}, whose trains are not seen here, so release always runs"
            tables.table(name).warn("approach", what, "Remove this line.")
        listed = signal.approach and name not in timed
        found[name] = _approach(signal, plan.graph, warned[name], tables.table(name)) if listed else ()
    for name in plan.controlled(list(found)):
        if unseen := next(filter(plan.undetected, found[name]), None):
            what = f"{unseen} has no detection, so {name} will hold its route for the whole release time"
            tables.table(name).warn("approach", what, f"Remove this line, or detect {unseen}.")
            found[name] = ()
    return found


def _forewarns(plan: Plan, route: Route) -> bool:
    """Whether its signal can tell a driver that the next one is clear, so that he comes on without braking."""
    mast = plan.masts.get(route.signal)
    if not mast or not mast.promising or (plan.speed_over(route.ways) == "slow" and not mast.runs_over("slow")):
        return False
    one_way = ((block, BACK[block.one_way]) for block in plan.blocks.values() if block.one_way)
    return not any(e.track in b.tracks and b.heading_of(e) == barred for b, barred in one_way for e in route.ends)


def _approach(signal: Signal, graph: Graph, in_rear: Warned, table: Table) -> tuple[str, ...]:
    approach = signal.approach
    if signal.rear not in approach:
        # Otherwise a train standing at the signal would not hold its route.
        what = f"{signal.rear} is just behind the signal, so it counts as an approach track too"
        table.warn("approach", what, f"Add {signal.rear} to the list.")
        approach += (signal.rear,)
    if len(approach) > 1:
        approach += _gaps(table, graph, signal.rear, signal.name, approach)
    if signal.automatic:
        return approach  # it locks nothing
    short = {title: None for title, tracks in in_rear if not set(tracks).issubset(approach)}
    missing = tuple(dict.fromkeys(t for _, tracks in in_rear for t in reversed(tracks) if t not in approach))
    if missing:
        tracks = ", ".join(missing)
        what = f"a train on {tracks} may have passed {' or '.join(short)} at clear, so that counts as approach too"
        table.warn("approach", what, f"Add {tracks} to the list.")
    return approach + missing


def _gaps(table: Table, graph: Graph, rear: str, signal: str, approach: tuple[str, ...]) -> tuple[str, ...]:
    """The tracks left out between an approach track and its signal. A train on one would not hold its route."""
    starts = [post.other for post in graph.posts[signal]]
    joined = {rear, *Walk(graph, starts, approach).tracks}
    gaps: dict[str, None] = {}
    for track in (track for track in approach if track not in joined):
        between = Walk(graph, starts, graph.ways).short_of(track)
        if between is None:
            what = f"no train comes to signal {signal} from {track}"
            table.warn("approach", what, "List the tracks behind the signal.")
        elif missing := [other for other in between if other not in approach and other not in gaps]:
            gaps.update(dict.fromkeys(missing))
            what = f"the approach from {track} runs over {', '.join(missing)}, which will count as part of it"
            table.warn("approach", what, f"Add {', '.join(missing)} to the list.")
    return tuple(gaps)
