"""Finds the tracks of each signal's approach locking (rule 12)."""

from collections.abc import Iterable

from station.plan.graph import BACK, Graph
from station.plan.model import Plan, Signal
from station.plan.table import Table
from station.plant.approaches import Walk
from station.plant.routes import Route


def find_approaches(
    plan: Plan, routes: Iterable[Route], inroads: Iterable[Route], tables: Table
) -> dict[str, tuple[str, ...]]:
    """A list that is too short is made up, with a warning. A signal with no list has time locking."""
    warned: dict[str, list[tuple[str, Route]]] = {name: [] for name in plan.signals}
    for route in routes:
        if route.exit in warned and _forewarns(plan, route):
            warned[route.exit].append((f"signal {route.signal}", route))
    for route in inroads:
        if route.exit in warned:
            warned[route.exit].append((f"the last signal at {plan.blocks[route.signal].neighbour}", route))
    found = {
        name: _approach(signal, plan.graph, warned[name], tables.table(name)) if signal.approach else ()
        for name, signal in plan.signals.items()
    }
    for name in plan.controlled(list(found)):
        if unseen := next(filter(plan.undetected, found[name]), None):
            what = f"{unseen} has no detection, so {name} will hold its route for the whole release time"
            tables.table(name).warn("approach", what, f"Remove this line, or detect {unseen}.")
            found[name] = ()
    return found


def _forewarns(plan: Plan, route: Route) -> bool:
    """Whether its signal can tell a driver that the next one is clear, so that he comes on without braking."""
    if route.signal not in plan.signals or plan.signals[route.signal].lamps.keys() <= {
        "stop",
        "restricting",
        "approach",
    }:
        return False
    if any(lie == "reverse" and plan.switches[name].speed == "slow" for name, lie in route.switches.items()):
        return False
    one_way = ((block, BACK[block.one_way]) for block in plan.blocks.values() if block.one_way)
    return not any(e.track in b.tracks and b.heading_of(e) == barred for b, barred in one_way for e in route.ends)


def _approach(signal: Signal, graph: Graph, in_rear: list[tuple[str, Route]], table: Table) -> tuple[str, ...]:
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
    short = {title: None for title, route in in_rear if not set(route.tracks).issubset(approach)}
    missing = tuple(dict.fromkeys(t for _, route in in_rear for t in reversed(route.tracks) if t not in approach))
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
