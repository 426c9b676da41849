"""Requests that are allowed, and would leave a train waiting for ever."""

from collections.abc import Iterator

from station.plan.table import Table
from station.plant.doubts.doubt import Doubt
from station.plant.model import Plant


def doubts(plant: Plant, root: Table) -> Iterator[Doubt]:
    for name, request in plant.requests.items():
        if "always" in request.by and not request.lapse_ms and (other := _shut_out(plant, name)):
            what = (
                f"signal {name} always asks and never lapses, so a train at {other} waits until one has passed {name}"
            )
            line = root.table("signals").table(name).line("request")
            yield Doubt(line, what, 'Add lapse = "10 s", or use request = "approach".', f"{name} never lapses")


def _shut_out(plant: Plant, signal: str) -> str | None:
    """Another signal that is asked for, and that has no route clear of this one's."""
    mine = [set(route.tracks) for route in plant.routes_from[signal]]
    for other in (name for name in plant.requests if name != signal):
        if all(not tracks.isdisjoint(route.tracks) for route in plant.routes_from[other] for tracks in mine):
            return other
    return None
