"""Finds which side of its road each approach is on, and the movements that a stick may mask."""

from collections import Counter
from collections.abc import Iterator

from station.plan.graph import BACK, End, Graph, Heading, Way
from station.plan.model import Crossing, Plan, Switch
from station.plan.table import Table
from station.plant.approaches import Departure, Walk, both_sides
from station.text import format_duration

_Sides = dict[str, dict[Heading, Walk]]  # by island, or by each labelled line through one


def survey(plan: Plan, crossing: Crossing, table: Table) -> tuple[tuple[Departure, ...], dict[str, tuple[str, ...]]]:
    """Its departures, and the circuits that each siding switch cuts out."""
    graph, switches = plan.graph, plan.switches
    sides = {line: both_sides(graph, ways, _outside(crossing)) for line, ways in _lines(crossing, graph).items()}
    walks = [walk for pair in sides.values() for walk in pair.values()]
    _check_approaches(crossing, walks, table)
    _check_lengths(crossing, walks, table, plan)
    departures = (*_over_the_road(crossing.name, graph, sides, switches), *_house_tracks(crossing, walks, table, plan))
    return departures, _sidings(crossing, walks, table, switches)


def _outside(crossing: Crossing) -> set[str]:
    return set(crossing.approaches) - set(crossing.islands)


def _lines(crossing: Crossing, graph: Graph) -> dict[str, list[Way]]:
    lines: dict[str, list[Way]] = {}
    for way in (way for island in crossing.islands for way in graph.ways[island]):
        lines.setdefault(str(Way(way.track, way.label)), []).append(way)
    return lines


def _check_approaches(crossing: Crossing, walks: list[Walk], table: Table) -> None:
    reached = {track for walk in walks for track in walk.tracks}
    for track in crossing.approaches if crossing.islands else ():
        if track in crossing.islands:
            table.error("approaches", f"{track} is an island too", "Put it in one list.")
        elif track not in reached:
            remedy = "List every track between it and the road, or remove it."
            table.error("approaches", f"{track} does not lead to an island over the other approaches", remedy)
    if not table.raw("approaches"):
        what = "there are none, so the warning starts only when a train is on the road"
        table.warn("approaches", what, 'Add a line like: approaches = ["1T", "3T"]')


def _over_the_road(name: str, graph: Graph, sides: _Sides, switches: dict[str, Switch]) -> Iterator[Departure]:
    uses = Counter(t for pair in sides.values() for t in {t for walk in pair.values() for t in walk.tracks})
    shared = [track for track, count in uses.items() if count > 1]
    sprung = [switch.name for switch in switches.values() if switch.kind == "spring"]
    for line, pair in sides.items():
        for heading, walk in pair.items():
            near = tuple(track for track, depth in pair[BACK[heading]].tracks.items() if depth == 1)
            # With two islands on one line, a train that is going away from one is coming to the other.
            coming = {
                end.other for other, walks in sides.items() if other != line for w in walks.values() for end in w.rears
            }
            away = Walk(graph, walk.starts, walk.tracks.keys() - {end.track for end in walk.rears if end in coming})
            if near and away.rears:
                stick = f"{name}.{line}.{heading}-stick"
                yield Departure(stick, walk.starts[0].track, near, away.circuits(shared, sprung))


def _house_tracks(crossing: Crossing, walks: list[Walk], table: Table, plan: Plan) -> Iterator[Departure]:
    name, graph, switches = crossing.name, plan.graph, plan.switches
    for switch in crossing.house_switches:
        holders = [(w, t) for w in walks for t in switches[switch].tracks if t in w.tracks]
        for walk, track in holders[:1]:
            away = next(end.side for end in walk.rears if end.track == track)
            outer = Walk(graph, [End(way, away) for way in graph.ways[track]], walk.tracks).circuits()
            if outer:
                yield Departure(f"{name}.{switch}.TSR", track, (), outer, switch)
                break
        else:
            what = f"switch {switch} is not in an approach circuit that has another beyond it"
            table.error("house_switches", what, "Divide the approach just beyond the switch, or remove it.")


def _sidings(
    crossing: Crossing, walks: list[Walk], table: Table, switches: dict[str, Switch]
) -> dict[str, tuple[str, ...]]:
    """For each siding switch, the approach circuits from which no train can reach the road while it is reversed."""
    sidings = {}
    for switch in crossing.siding_switches:
        blocked: dict[str, bool] = {}
        for walk in walks:
            for track in reversed(walk.tracks):
                blocked[track] = blocked.get(track, True) and (switch, "normal") in walk.common_to(track)
        sidings[switch] = tuple(track for track, cut_off in blocked.items() if cut_off)
        if not set(sidings[switch]) & set(switches[switch].tracks):
            what = f"reversing switch {switch} does not turn trains in an approach away from the road"
            table.error("siding_switches", what, "Name a switch in an approach that faces approaching trains.")
    return sidings


def _check_lengths(crossing: Crossing, walks: list[Walk], table: Table, plan: Plan) -> None:
    """Rule 22, beforehand: along each approach with its switches normal, or else along any."""
    graph, tracks = plan.graph, plan.tracks
    if not (speed := crossing.top_speed_m_s or plan.trains.speed_m_s):
        return
    if unknown := [track for track in crossing.approaches if tracks[track].length_m is None]:
        if crossing.top_speed_m_s:  # which is of no other use
            what = f"the warning time cannot be checked without the length of {unknown[0]}"
            table.warn("top_speed", what, f'Add length = "1000 ft" under [tracks.{unknown[0]}].')
        return
    needed_ms = crossing.least_warning_ms
    if crossing.gates:
        needed_ms = max(needed_ms, crossing.gates_down_ms + crossing.least_gates_down_ms)
    for walk in walks:
        run_m, turnouts = dict.fromkeys(walk.starts, 0.0), dict.fromkeys(walk.starts, 0)
        for end, (rear, *_) in walk.rears.items():
            run_m[end] = run_m[rear] + (tracks[end.track].length_m or 0)
            turnouts[end] = turnouts[rear] + any(lie == "reverse" for _, lie in end.way.switches)
        inner = {rear for rears in walk.rears.values() for rear in rears}
        ends = [end for end in run_m if end not in inner and (end in walk.rears or graph.joints[end])]
        if not ends:
            continue  # the line stops at the road
        length_m = run_m[min(ends, key=lambda end: (turnouts[end], run_m[end]))]
        if (time_s := length_m / speed) * 1000 < needed_ms - 1e-6:
            what = (
                f"the {walk.starts[0].side} approach to {walk.starts[0].track} gives {time_s:.1f} s of warning"
                f" at top speed, and needs {format_duration(needed_ms)}"
            )
            need_m = speed * needed_ms / 1000
            remedy = f"Make it {need_m:.4g} m ({need_m / 0.3048:.4g} ft) long, or lower the speed."
            table.warn("approaches", what, remedy)
