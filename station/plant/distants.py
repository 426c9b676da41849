"""What each distant looks at (rule 38)."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from station.errors import Problems
from station.plan.model import Plan
from station.plant.routes import Route, find_runs

MAX_SIGHTS = 1_000  # of one distant


class Sight(NamedTuple):
    """One way in which the line can lie beyond a distant."""

    run: Route  # up to the signal that it repeats
    beyond: tuple[Route, ...] = ()  # for a semaphore: the route of each stop signal that it also needs


def find_sights(plan: Plan, routes: tuple[Route, ...], problems: Problems) -> dict[str, tuple[Sight, ...]]:
    graph, found = plan.graph, dict[str, tuple[Sight, ...]]()
    straight: dict[str, list[Route]] = {name: [] for name in plan.signals}
    for route in (route for route in routes if plan.speed_over(route.ways) == "full"):
        straight[route.signal].append(route)

    def onward(signal: str, behind: tuple[Route, ...]) -> Iterator[tuple[Route, ...]]:
        for route in straight[signal]:
            so_far = (*behind, route)
            distant = any(end in graph.distant_after for end in (*graph.posts[signal], *route.ends[:-1]))
            if distant or not route.exit or any(route.exit == each.signal for each in so_far):
                yield so_far
            elif len(so_far) < MAX_SIGHTS // 10:
                yield from onward(route.exit, so_far)

    for name, mast in plan.distants.items():
        runs, line = find_runs(plan, name, problems), graph.distant_lines[name]
        if not mast.head.every_signal:
            found[name] = tuple(map(Sight, runs))
            continue
        sights = (Sight(run, beyond) for run in runs if run.exit for beyond in onward(run.exit, ()))
        found[name] = tuple(islice(sights, MAX_SIGHTS))
        if len(found[name]) == MAX_SIGHTS:
            problems.error(line, f"distant {name} has too many routes to look along", "Add a distant further on.")
        for block in filter(None, (plan.block_past(run.ends[-1]) for run in runs)):
            what = f"distant {name} needs every stop signal up to the next distant, and those are at {block.neighbour}"
            problems.error(line, what, f"Move it into the plan of {block.neighbour}, or give it a colour-light head.")
    return found
