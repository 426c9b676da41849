"""Finds what protects each section from the side roads that join or cross it (rule 29)."""

from collections.abc import Iterator
from typing import NamedTuple

from station.plan.graph import OTHER, End, Position, Way, ends_of
from station.plan.model import Plan
from station.plant.routes import Route, Section


class Flank(NamedTuple):
    """One side road. With neither a switch nor a signal, nothing protects it."""

    road: str  # the track at which the protection stands, or where the search ended
    switch: tuple[str, Position] | None = None  # and how it must lie
    signal: str | None = None

    def __str__(self) -> str:
        if self.switch:
            return self.switch[0] + self.switch[1][0].upper()
        return f"{self.signal} at stop" if self.signal else f"none from {self.road}"


def find_flanks(
    plan: Plan, routes: tuple[Route, ...], sections: tuple[Section, ...]
) -> dict[Section, tuple[Flank, ...]]:
    """A switch that some route over the section needs the other way is no use, and the search goes on beyond it."""
    if not plan.flank:
        return {}
    taken: dict[End, set[tuple[str, Position]]] = {}
    for route in routes:
        for end in route.ends:
            taken.setdefault(end, set()).update(route.switches.items())
    while True:
        found = {end: tuple(dict.fromkeys(_flanks(plan, end.way, lies))) for end, lies in taken.items()}
        # Two flanks of one route may want the same switch different ways. The first has it.
        clashes = []
        for route in routes:
            wanted: dict[str, Position] = {}
            for end, name, lie in [
                (each, *flank.switch) for each in route.ends for flank in found[each] if flank.switch
            ]:
                if wanted.setdefault(name, lie) != lie:
                    clashes.append((end, name, OTHER[lie]))
        if not clashes:
            return {section: found[section.end] for section in sections if found[section.end]}
        for end, name, lie in clashes:
            taken[end].add((name, lie))


def _flanks(plan: Plan, way: Way, taken: set[tuple[str, Position]]) -> Iterator[Flank]:
    graph = plan.graph
    own = {tied for end in ends_of(way) for tied in graph.joints[end]}
    sides = [other for other in graph.ways[way.track] if other != way] + plan.fouled_by.get(way, [])
    # Each is a movement toward the route, whose rear is then followed back.
    pending = [end for side in sides for end in ends_of(side) if own.isdisjoint(graph.behind(end))]
    seen = set(pending)
    while pending:
        end = pending.pop(0)
        if switch := _turning_away(plan, end, taken):
            yield Flank(end.track, switch=switch)
        elif graph.is_edge(end.other):
            yield Flank(end.track)
        else:
            for rear in (rear for rear in graph.behind(end) if rear not in seen and rear.track != way.track):
                seen.add(rear)
                if signal := graph.signal_after.get(rear):
                    yield Flank(rear.track, signal=signal)
                else:
                    pending.append(rear)


def _turning_away(plan: Plan, end: End, taken: set[tuple[str, Position]]) -> tuple[str, Position] | None:
    """A switch that keeps a train off this way by sending it elsewhere, or a derail that stops it."""
    graph = plan.graph
    forks = [branch.way for rear in graph.behind(end) for branch in graph.ahead(rear)]
    if not graph.behind(end):  # the toe may lie at the plan's edge
        forks = [other.way for other in graph.ends(end.track) if other.side == end.side and not graph.behind(other)]
    for name, lie in end.way.switches:
        switch, away = plan.switches[name], (name, OTHER[lie])
        turns = switch.form == "swing-rail" or (switch.form, lie) == ("derail", "reverse")
        turns |= any(away in way.switches for way in forks)
        if turns and (name, lie) not in taken and (switch.kind == "power" or lie == "reverse"):
            return away
    return None
