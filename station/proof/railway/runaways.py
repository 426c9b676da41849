"""With `flank = true`: a vehicle that runs away down a side road, toward the path of a train.

It follows facing points as they lie, and bursts through trailing ones. It starts from behind the first switch that
could always turn it away. A side road that has no such switch is left out: only a signal can guard that.
"""

from collections.abc import Iterable, Iterator

from station.plan.graph import OTHER, End, Position, Way, ends_of
from station.proof.railway.layout import Railway
from station.proof.railway.names import FLANK, earlier, given, moved_by_hand, running
from station.proof.railway.points import held_at
from station.relays.expr import FALSE, TRUE, Expr, any_of

Lie = tuple[str, Position]
_BY_HAND = "Nobody throws points by hand while they guard the flank of a train."


def draw(railway: Railway) -> None:
    plan, graph = railway.plan, railway.plan.graph
    if not plan.flank:
        return
    automatic = [end for name, signal in plan.signals.items() if signal.automatic for end in railway.beyond(name)]
    unlocked = set(railway.run_from([*automatic, *railway.entries]))
    roads = {way: _side_roads(railway, way) for way in dict.fromkeys(end.way for end in railway.governed)}
    wants = {way: {lie for end in ends for lie in _turning(railway, end)} for way, (_, ends) in roads.items()}
    left_out: dict[str, None] = {}
    for end in (end for end in railway.governed if wants[end.way]):
        if end in unlocked:
            left_out[end.track] = None
            continue
        # A switch is no guard if the same train may need it the other way, to run over or to guard another flank.
        ways = {each.way for each in (*railway.run_from([end]), *_run_up_to(railway, end))}
        needed = {lie for way in ways for lie in (*way.switches, *wants[way])}
        guards = {(name, lie) for name, lie in wants[end.way] if (name, OTHER[lie]) not in needed}
        train = given(railway, end)
        if end in graph.signal_after or not graph.joints[end]:
            train &= ~running(railway, end)  # a route's last track is let go as the train comes onto it
        threat = any_of(_comes(railway, end.way, mouth, guards) for mouth in roads[end.way][0])
        what = f"no switch would turn a runaway aside from a train that cannot stop short of {end.track}"
        railway.never(FLANK, what, train & threat, graph.way_lines[end.way])
        railway.rule_out(earlier(train) & any_of(moved_by_hand(name) for name, _ in sorted(wants[end.way])), _BY_HAND)
    if left_out:
        railway.gaps.append(f"that flank switches are held for a train on {', '.join(left_out)}: it locks no route")


def _run_up_to(railway: Railway, end: End) -> list[End]:
    graph, found = railway.plan.graph, [end]
    for each in found:
        found += [rear for rear in graph.behind(each) if rear not in graph.signal_after and rear not in found]
    return found


def _rears(railway: Railway, way: Way, end: End) -> Iterator[End]:
    graph = railway.plan.graph
    return (rear for rear in graph.behind(end) if rear not in graph.signal_after and rear.track != way.track)


def _side_roads(railway: Railway, way: Way) -> tuple[list[End], list[End]]:
    """The movements that would strike a train on this way from the side; and those, with all that lead to them."""
    graph = railway.plan.graph
    own = {tied for end in ends_of(way) for tied in graph.joints[end]}
    mouths = [end for end in railway.near(End(way, "east")) if end.way != way and own.isdisjoint(graph.behind(end))]
    found = mouths.copy()
    for end in found:
        found += [rear for rear in _rears(railway, way, end) if rear not in found]
    return mouths, found


def _turning(railway: Railway, end: End) -> list[Lie]:
    """Each position of a switch that keeps a runaway from making this movement, and that can be insisted on."""
    graph, found = railway.plan.graph, []
    fork = [each.way for each in graph.ends(end.track) if {*graph.behind(each)} & {*graph.behind(end)}]
    for name, lie in end.way.switches:
        switch = railway.plan.switches[name]
        stops = switch.form == "swing-rail" or (switch.form, lie) == ("derail", "reverse")
        if (stops or any((name, OTHER[lie]) in way.switches for way in fork)) and (
            switch.kind == "power" or lie == "reverse"
        ):
            found.append((name, OTHER[lie]))
    return found


def _comes(railway: Railway, way: Way, end: End, guards: set[Lie], passed: Iterable[End] = ()) -> Expr:
    """Closed while a runaway could make this movement."""
    turning = _turning(railway, end)
    rears = (rear for rear in _rears(railway, way, end) if rear not in passed)
    starts = TRUE if guards.intersection(turning) else FALSE
    if starts == FALSE:
        starts = any_of(_comes(railway, way, rear, guards, (*passed, end)) for rear in rears)
    return starts & ~any_of(held_at(railway, *lie) for lie in turning)
