"""What each distant looks at (rule 38)."""

from collections.abc import Iterable, Iterator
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
    abroad: str | None = None  # the block in which those run on into a neighbour's, with no distant met


def find_sights(plan: Plan, routes: tuple[Route, ...], problems: Problems) -> dict[str, tuple[Sight, ...]]:
    found = {}
    for name, mast in plan.distants.items():
        runs = find_runs(plan, name, problems)
        found[name] = along(plan, routes, runs) if mast.head.every_signal else tuple(map(Sight, runs))
        if len(found[name]) == MAX_SIGHTS:
            what = f"distant {name} has too many routes to look along"
            problems.error(plan.graph.distant_lines[name], what, "Add a distant further on.")
    return found


def along(plan: Plan, routes: Iterable[Route], runs: Iterable[Route]) -> tuple[Sight, ...]:
    """Each run, carried on at full speed past every stop signal up to the next distant. None ends at a buffer stop."""
    graph = plan.graph
    straight: dict[str, list[Route]] = {name: [] for name in plan.signals}
    for route in (route for route in routes if plan.speed_over(route.ways) == "full"):
        straight[route.signal].append(route)

    def onward(sight: Sight) -> Iterator[Sight]:
        last = (sight.run, *sight.beyond)[-1]
        passed = (*graph.posts[last.signal], *last.ends[:-1]) if sight.beyond else ()
        if any(end in graph.distant_after for end in passed) or any(last.exit == r.signal for r in sight.beyond):
            yield sight
        elif block := plan.block_past(last.ends[-1]):
            yield sight._replace(abroad=block.name)
        elif not last.exit:
            yield from [sight] * (bool(sight.beyond) and last.ends[-1] not in graph.buffers)
        elif len(sight.beyond) < MAX_SIGHTS // 10:
            for route in straight[last.exit]:
                yield from onward(sight._replace(beyond=(*sight.beyond, route)))

    return tuple(islice((sight for run in runs for sight in onward(Sight(run))), MAX_SIGHTS))
