"""Finds each way up to a road on which a train would give no warning."""

from collections.abc import Iterator

from station.plan.model import Plan
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt


def doubts(plan: Plan, root: Table) -> Iterator[Doubt]:
    graph = plan.graph
    for name, crossing in plan.crossings.items():
        if not crossing.approaches:
            continue  # that has its own warning
        line = root.table("crossings").table(name).line("approaches")
        watched = {*crossing.islands, *crossing.approaches}
        for end in (end for island in crossing.islands for end in graph.ends(island)):
            what = f"crossing {name} has no approach {end.side} of {end.way}, so a train from there gives no warning"
            if not graph.joints[end]:
                remedy = "Add the track on that side to the plan, and to approaches."
                yield Doubt(line, what, remedy, f"no approach to {name} {end.side} of {end.track}")
            for track in dict.fromkeys(tied.track for tied in graph.joints[end] if tied.track not in watched):
                yield Doubt(line, what, f"Add {track} to approaches.", f"no approach to {name} from {track}")
