"""Reads the highway crossings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from station.errors import WordingError
from station.plant.approaches import Departure, Walk, both_sides
from station.plant.graph import BACK, Graph, Heading, Way
from station.plant.model import Crossing, Switch, Track
from station.plant.table import Table, as_text
from station.text import format_duration, parse_quantity

_MM_AN_HOUR = {"mph": 1_609_344, "km/h": 10**6, "kph": 10**6, "m/s": 3_600_000, "cm/s": 36_000}
_Sides = dict[str, dict[Heading, Walk]]  # by island, or by each labelled line through one


def speed_m_s(value: Any) -> float:
    text = str(value) if type(value) in (int, float) else as_text(value)
    return float(parse_quantity(text, _MM_AN_HOUR, "50 mph")) / 3_600_000


def read_crossing(
    name: str, table: Table, graph: Graph, tracks: dict[str, Track], switches: dict[str, Switch]
) -> Crossing:
    if table.require("islands", '["2T"]') and table.raw("islands") == []:
        table.error("islands", "a crossing needs an island", "Name the track circuit that is over the road.")
    gates = table.convert("gates", _gate_count, 0)
    crossing = Crossing(
        name,
        islands=table.some_of("islands", graph.ways, "track"),
        approaches=table.some_of("approaches", graph.ways, "track"),
        gates=gates > 0,
        stick_time_ms=table.duration_ms("stick_time", Crossing.stick_time_ms, least=1),
        gate_delay_ms=table.duration_ms("gate_delay", Crossing.gate_delay_ms, least=3_000),
        gate_travel_ms=table.duration_ms("gate_travel", Crossing.gate_travel_ms, least=1),
        exit_gates=gates == 4,
        exit_delay_ms=table.duration_ms("exit_delay", Crossing.exit_delay_ms),
        gate_contacts=table.flag("gate_contacts"),
        flashes=table.integer("flashes", Crossing.flashes, 35, 65),
        test_switch=table.flag("test_switch"),
        cut_out_ms=table.duration_ms("cut_out", 0, least=1_000),
        least_warning_ms=table.duration_ms("least_warning", Crossing.least_warning_ms),
        least_gates_down_ms=table.duration_ms("least_gates_down", Crossing.least_gates_down_ms),
    )
    for key, least in (("gate_contacts", 2), ("exit_delay", 4)):
        if table.raw(key) and gates < least and table.raw("gates") in (None, False, True, 2):
            table.error(key, "the crossing has no such gates", f"Add gates = {least}, or remove this line.")

    sides = {line: both_sides(graph, ways, _outside(crossing)) for line, ways in _lines(crossing, graph).items()}
    walks = [walk for pair in sides.values() for walk in pair.values()]
    _check_approaches(crossing, walks, table)
    _check_lengths(crossing, walks, table, graph, tracks)
    departures = [*_over_the_road(name, sides, switches), *_house_tracks(name, walks, table, graph, switches)]
    return replace(crossing, departures=tuple(departures), sidings=_sidings(walks, table, switches))


def _gate_count(value: Any) -> int:
    if isinstance(value, bool):
        return 2 * value
    if type(value) is not int or value not in (2, 4):
        raise WordingError("this must be true, false, 2 or 4", "Write one of them, with no quotes.")
    return value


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


def _over_the_road(name: str, sides: _Sides, switches: dict[str, Switch]) -> Iterator[Departure]:
    uses = Counter(t for pair in sides.values() for t in {t for walk in pair.values() for t in walk.tracks})
    shared = [track for track, count in uses.items() if count > 1]
    sprung = [switch.name for switch in switches.values() if switch.kind == "spring"]
    for line, pair in sides.items():
        for heading, walk in pair.items():
            near = tuple(track for track, depth in pair[BACK[heading]].tracks.items() if depth == 1)
            if near and walk.rears:
                stick = f"{name}.{line}.{heading}-stick"
                yield Departure(stick, walk.starts[0].track, near, walk.circuits(shared, sprung))


def _house_tracks(
    name: str, walks: list[Walk], table: Table, graph: Graph, switches: dict[str, Switch]
) -> Iterator[Departure]:
    for switch in table.some_of("house_switches", switches, "switch"):
        holders = [(w, t) for w in walks for t in switches[switch].tracks if t in w.tracks]
        for walk, track in holders[:1]:
            outer = Walk(graph, graph.ways[track], walk.heading, walk.tracks).circuits()
            if outer:
                yield Departure(f"{name}.{switch}.TSR", track, (), outer, switch)
                break
        else:
            what = f"switch {switch} is not in an approach circuit that has another beyond it"
            table.error("house_switches", what, "Divide the approach just beyond the switch, or remove it.")


def _sidings(walks: list[Walk], table: Table, switches: dict[str, Switch]) -> dict[str, tuple[str, ...]]:
    """For each siding switch, the approach circuits from which no train can reach the road while it is reversed."""
    sidings = {}
    for switch in table.some_of("siding_switches", switches, "switch"):
        blocked: dict[str, bool] = {}
        for walk in walks:
            for track in reversed(walk.tracks):
                blocked[track] = blocked.get(track, True) and (switch, "normal") in walk.common_to(track)
        sidings[switch] = tuple(track for track, cut_off in blocked.items() if cut_off)
        if not set(sidings[switch]) & set(switches[switch].tracks):
            what = f"reversing switch {switch} does not turn trains in an approach away from the road"
            table.error("siding_switches", what, "Name a switch in an approach that faces approaching trains.")
    return sidings


def _check_lengths(crossing: Crossing, walks: list[Walk], table: Table, graph: Graph, tracks: dict[str, Track]) -> None:
    """Rule 22, beforehand: along each approach with its switches normal, or else along any."""
    if not (speed := table.convert("top_speed", speed_m_s, None)):
        if speed is not None:
            table.error("top_speed", "this must be more than zero", "Give the speed of the fastest train.")
        return
    if unknown := [track for track in crossing.approaches if tracks[track].length_m is None]:
        what = f"the warning time cannot be checked without the length of {unknown[0]}"
        table.warn("top_speed", what, f'Add length = "1000 ft" under [tracks.{unknown[0]}].')
        return
    needed_ms = crossing.least_warning_ms
    if crossing.gates:
        needed_ms = max(needed_ms, crossing.gates_down_ms + crossing.least_gates_down_ms)
    for walk in walks:
        run_m, turnouts = dict.fromkeys(walk.starts, 0.0), dict.fromkeys(walk.starts, 0)
        for way, (rear, *_) in walk.rears.items():
            run_m[way] = run_m[rear] + (tracks[way.track].length_m or 0)
            turnouts[way] = turnouts[rear] + any(lie == "reverse" for _, lie in way.switches)
        inner = {rear for rears in walk.rears.values() for rear in rears}
        ends = [w for w in run_m if w not in inner and (w in walk.rears or graph.onward[w, walk.heading])]
        if not ends:
            continue  # the line stops at the road
        length_m = run_m[min(ends, key=lambda way: (turnouts[way], run_m[way]))]
        if (time_s := length_m / speed) * 1000 < needed_ms - 1e-6:
            what = (
                f"the {walk.heading} approach to {walk.starts[0].track} gives {time_s:.1f} s of warning"
                f" at top speed, and needs {format_duration(needed_ms)}"
            )
            need_m = speed * needed_ms / 1000
            remedy = f"Make it {need_m:.4g} m ({need_m / 0.3048:.4g} ft) long, or lower the speed."
            table.warn("approaches", what, remedy)
