"""Reads a station file into a plant."""

from pathlib import Path
from typing import Any

from station.errors import Problems
from station.plant.appliances import RAIL_WATCHES, read_detectors, read_rail_watch, read_switch, signalled_routes
from station.plant.approaches import Walk
from station.plant.blocks import check_automatic_signals, read_blocks
from station.plant.crossings import read_crossing
from station.plant.graph import BACK, Graph, Heading
from station.plant.handwritten import HandWritten
from station.plant.heads import ONE_HEAD, STANDARD, Head, false_proceed, read_heads
from station.plant.model import Plant, Signal, Switch, Timing, Track
from station.plant.plan import read_plan
from station.plant.routes import find_routes, find_sections
from station.plant.table import Table, as_text
from station.text import parse_quantity

FORMAT = 1
SERVICE_TABLES = ("wiring", "hardware", "mqtt", "recorder", "jmri", "line")  # others read these

_MICROMETRES = {"m": 10**6, "km": 10**9, "cm": 10**4, "mm": 1000, "ft": 304_800, "feet": 304_800}
_MICROMETRES |= {"in": 25_400, "yd": 914_400, "mi": 1_609_344_000, "miles": 1_609_344_000}


def load_plant(path: Path | str) -> Plant:
    """Raises `FileError` with every problem in the railway's part of the file."""
    return plant_from(Table.read(Path(path)))


def plant_from(root: Table) -> Plant:
    plant = read_plant(root)
    for key in SERVICE_TABLES:
        root.raw(key)
    root.finish()
    root.problems.raise_errors()
    if plant is None:
        raise RuntimeError("a plant was refused with no reason given")
    return plant


def read_plant(root: Table) -> Plant | None:
    """None if anything is wrong, which `root.problems` then holds."""
    if "stations" in root and "plan" not in root:
        root.error("stations", "this is a territory, and one station is needed here", "Name one of its station files.")
        root.problems.raise_errors()
    check_format(root)
    root.require("name", '"west-aden"')
    name = root.name("name")
    plan = root.items("plan", str)
    graph = read_plan(plan, root.problems)
    # Routes over a faulty plan would only bring faults that are not there.
    routes = find_routes(graph, root.problems) if _plan_is_sound(root, plan) else ()
    timing = _timing(root.table("timing"))
    crossings = root.tables("crossings")
    detectors = root.tables("detectors")
    holders = _switch_tracks(graph)
    hand = HandWritten(
        root,
        graph.ways,
        [
            *(f"{track}.TP" for track in graph.ways),
            *(f"{switch}.{relay}" for switch in holders for relay in ("NWP", "RWP", "LR")),
            *(f"{signal}.{relay}" for signal in graph.signal_lines for relay in ("HR", "AS")),
            *(f"{crossing}.XR" for crossing in crossings),
            *(f"{crossing}.GD" for crossing, table in crossings.items() if table.raw("gates")),
            *(f"{detector}.tripped" for detector in detectors),
        ],
    )
    tracks, switches = _tracks(root, graph), _switches(root, graph, holders, timing, hand)
    routes = signalled_routes(routes, switches, graph, root.problems)
    plant = Plant(
        name=name,
        file=root.problems.file,
        plan=tuple(text for text, _ in plan),
        graph=graph,
        routes=routes,
        sections=find_sections(routes),
        timing=timing,
        tracks=tracks,
        switches=switches,
        signals=_signals(root, graph, timing, hand),
        crossings={n: read_crossing(n, table, graph, tracks, switches) for n, table in crossings.items()},
        blocks=read_blocks(root, graph),
        inputs=hand.inputs,
        outputs=hand.outputs,
        relays=hand.relays(),
        never=hand.never(),
        selectors=hand.selectors,
        passings=hand.passings(),
        panel=root.flag("panel"),
        detectors=read_detectors(detectors, graph),
        blocking=root.flag("blocking"),
    )
    check_automatic_signals(plant, root.problems)
    _check_lamp_names(plant, root.problems)
    return None if root.problems.failed else plant


def check_format(root: Table) -> None:
    value = root.raw("format")
    if root.require("format", str(FORMAT)) and (type(value) is not int or value != FORMAT):
        newer = type(value) is int and value > FORMAT
        remedy = "Upgrade fieldstation to read this file." if newer else f"Write format = {FORMAT}."
        what = "this must be a number, with no quotes" if type(value) is str else f"this release reads format {FORMAT}"
        root.error("format", what, remedy)


def _plan_is_sound(root: Table, plan: list[tuple[str, int]]) -> bool:
    lines = {line for _, line in plan}
    return not any(problem.line in lines and not problem.warning for problem in root.problems.found)


def _timing(table: Table) -> Timing:
    return Timing(
        table.duration_ms("release", Timing.release_ms, least=1),
        table.duration_ms("throw", Timing.throw_ms, least=1),
        table.duration_ms("loss_of_shunt", Timing.loss_of_shunt_ms),
    )


def _each(root: Table, key: str, names: list[str], kind: str) -> list[tuple[str, Table]]:
    """A table for everything that the plan names; an empty one gives the defaults."""
    tables, empty = root.tables(key, names, kind), Table({}, {}, root.problems)
    return [(name, tables.get(name, empty)) for name in names]


def length_m(value: Any) -> float:
    text = str(value) if type(value) in (int, float) else as_text(value)
    return float(parse_quantity(text, _MICROMETRES, "300 ft")) / 10**6


def _tracks(root: Table, graph: Graph) -> dict[str, Track]:
    default = root.choice("broken_rail", RAIL_WATCHES, Track.broken_rail)
    return {
        name: Track(name, table.convert("length", length_m, None) or None, read_rail_watch(name, table, graph, default))
        for name, table in _each(root, "tracks", list(graph.ways), "track")
    }


def _switch_tracks(graph: Graph) -> dict[str, tuple[str, ...]]:
    tracks: dict[str, dict[str, None]] = {}
    for way in graph.way_lines:
        for name, _ in way.switches:
            tracks.setdefault(name, {})[way.track] = None
    return {name: tuple(holders) for name, holders in tracks.items()}


def _switches(
    root: Table, graph: Graph, holders: dict[str, tuple[str, ...]], timing: Timing, hand: HandWritten
) -> dict[str, Switch]:
    tables = _each(root, "switches", list(holders), "switch")
    return {name: read_switch(name, table, holders[name], graph, timing, hand) for name, table in tables}


def _signals(root: Table, graph: Graph, timing: Timing, hand: HandWritten) -> dict[str, Signal]:
    posts = {name: post for post, name in graph.signal_after.items()}
    heads, signals = read_heads(root), {}
    usual = _head(root, heads, ONE_HEAD)
    for name, table in _each(root, "signals", list(graph.signal_lines), "signal"):
        release_ms = table.duration_ms("release", timing.release_ms, least=1)
        approach = table.some_of("approach", graph.ways, "track")
        automatic, only_when = table.flag("automatic"), hand.circuit(table, "only_when")
        head, proving, ramp = _head(table, heads, usual), table.flag("lamp_proving"), table.flag("ramp")
        listed = isinstance(table.raw("approach_lit"), list)
        lit_by = table.some_of("approach_lit", graph.ways, "track") if listed else approach
        approach_lit = listed or table.flag("approach_lit")
        if not proving and (danger := false_proceed(head)):
            what = f"signal {name}: {danger}"
            root.problems.warn(graph.signal_lines[name], what, "Change its head's lamps, or add lamp_proving = true.")
        if name not in posts:
            continue  # the plan's fault has been reported
        rear, heading = posts[name]
        if approach and rear.track not in approach:
            # Otherwise a train standing at the signal would not hold its route.
            what = f"{rear.track} is just behind the signal, so it counts as an approach track too"
            table.warn("approach", what, f"Add {rear.track} to the list.")
            approach += (rear.track,)
        if len(approach) > 1:
            approach += _gaps(table, graph, rear.track, name, heading, approach)
        lit_by = tuple(dict.fromkeys((*lit_by, rear.track))) if approach_lit else ()
        signals[name] = Signal(
            name, heading, rear.track, release_ms, approach, automatic, only_when, head, proving, lit_by, ramp
        )
    return signals


def _gaps(
    table: Table, graph: Graph, rear: str, signal: str, heading: Heading, approach: tuple[str, ...]
) -> tuple[str, ...]:
    """The tracks left out between an approach track and its signal. A train on one would not hold its route."""
    starts = [way for way in graph.ways[rear] if graph.signal_after.get((way, heading)) == signal]
    joined = {rear, *Walk(graph, starts, BACK[heading], approach).tracks}
    gaps: dict[str, None] = {}
    for track in (track for track in approach if track not in joined):
        between = Walk(graph, starts, BACK[heading], graph.ways).short_of(track)
        if between is None:
            what = f"no train comes to signal {signal} from {track}"
            table.warn("approach", what, "List the tracks behind the signal.")
        elif missing := [other for other in between if other not in approach and other not in gaps]:
            gaps.update(dict.fromkeys(missing))
            what = f"the approach from {track} runs over {', '.join(missing)}, which will count as part of it"
            table.warn("approach", what, f"Add {', '.join(missing)} to the list.")
    return tuple(gaps)


def _check_lamp_names(plant: Plant, problems: Problems) -> None:
    """A lamp's terminal is SIGNAL.LAMP, and with a user's own lamp names that could be anything's."""
    others = {
        name.lower() for name in (*plant.tracks, *plant.switches, *plant.crossings, *plant.blocks, *plant.detectors)
    }
    for name, signal in plant.signals.items():
        if signal.head not in STANDARD and name.lower() in others:
            what = f"signal {name} has a head of the file's own, and shares its name with something else"
            problems.error(plant.graph.signal_lines[name], what, "Give the signal a name of its own.")


def _head(table: Table, heads: dict[str, Head], default: Head) -> Head:
    return heads.get(table.one_of("head", heads, "head") or "", default)
