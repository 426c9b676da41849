"""Finds the tracks of each signal's approach locking (rule 12)."""

from station.plan.graph import Graph
from station.plan.model import Signal
from station.plan.table import Table
from station.plant.approaches import Walk


def approach_of(signal: Signal, graph: Graph, table: Table) -> tuple[str, ...]:
    approach = signal.approach
    if approach and signal.rear not in approach:
        # Otherwise a train standing at the signal would not hold its route.
        what = f"{signal.rear} is just behind the signal, so it counts as an approach track too"
        table.warn("approach", what, f"Add {signal.rear} to the list.")
        approach += (signal.rear,)
    return approach + _gaps(table, graph, signal.rear, signal.name, approach) if len(approach) > 1 else approach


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
