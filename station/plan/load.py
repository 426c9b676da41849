"""Reads the railway's part of a station file."""

from dataclasses import replace
from typing import Any

from station.errors import Problems
from station.plan.appliances import RAIL_WATCHES, read_detectors, read_rail_watch, read_switch
from station.plan.blocks import read_blocks
from station.plan.crossings import read_crossing, speed_m_s
from station.plan.fouling import read_fouls
from station.plan.graph import Graph
from station.plan.handwritten import HandWritten
from station.plan.heads import ONE_HEAD, STANDARD, Head, false_proceed, read_heads
from station.plan.labels import read_labels
from station.plan.model import DETECTIONS, Plan, Signal, Switch, Timing, Track, Trains
from station.plan.notation import read_graph
from station.plan.requests import read_requests
from station.plan.sensors import head_names, with_sensors
from station.plan.table import Table, as_text
from station.plan.turning import turning_advice
from station.text import parse_quantity

FORMAT = 1

_MICROMETRES = {"m": 10**6, "km": 10**9, "cm": 10**4, "mm": 1000, "ft": 304_800, "feet": 304_800}
_MICROMETRES |= {"in": 25_400, "yd": 914_400, "mi": 1_609_344_000, "miles": 1_609_344_000}


def read_plan(root: Table) -> Plan:
    """Whatever is wrong goes into `root.problems`, and the plan is then only fit for finding more."""
    if "stations" in root and "plan" not in root:
        root.error("stations", "this is a territory, and one station is needed here", "Name one of its station files.")
        root.problems.raise_errors()
    check_format(root)
    root.require("name", '"west-aden"')
    name = root.name("name")
    lines = root.items("plan", str)
    graph = read_graph(lines, root.problems)
    if not graph.sound and (advice := turning_advice([text for text, _ in lines])):
        root.problems.warn(root.line("plan"), "the plan looks like a balloon loop or a wye", advice)
    timing = _timing(root.table("timing"))
    crossings = root.tables("crossings")
    detectors = root.tables("detectors")
    sensors = root.tables("sensors")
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
            *head_names(sensors),
        ],
    )
    tracks, switches = _tracks(root, graph), _switches(root, graph, holders, timing, hand)
    fouls, flyovers = read_fouls(root, graph)
    plan = Plan(
        name=name,
        file=root.problems.file,
        lines=tuple(text for text, _ in lines),
        graph=graph,
        timing=timing,
        tracks=tracks,
        switches=switches,
        signals=_signals(root, graph, switches, timing, hand),
        crossings={n: read_crossing(n, table, graph, switches) for n, table in crossings.items()},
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
        trains=_trains(root.table("trains")),
        fouls=fouls,
        flyovers=flyovers,
        flank=root.flag("flank"),
        requests=read_requests(root, graph.signal_lines, graph.ways),
        remember_counts=root.flag("remember_counts"),
    )
    _check_lamp_names(plan, root.problems)
    return with_sensors(replace(plan, labels=read_labels(root, plan)), sensors, root, length_m)


def check_format(root: Table) -> None:
    value = root.raw("format")
    if root.require("format", str(FORMAT)) and (type(value) is not int or value != FORMAT):
        newer = type(value) is int and value > FORMAT
        remedy = "Upgrade fieldstation to read this file." if newer else f"Write format = {FORMAT}."
        what = "this must be a number, with no quotes" if type(value) is str else f"this release reads format {FORMAT}"
        root.error("format", what, remedy)


def _timing(table: Table) -> Timing:
    return Timing(
        table.duration_ms("release", Timing.release_ms, least=1),
        table.duration_ms("throw", Timing.throw_ms, least=1),
        table.duration_ms("loss_of_shunt", Timing.loss_of_shunt_ms),
        "throw" in table,
    )


def _trains(table: Table) -> Trains:
    speed, length = table.convert("speed", speed_m_s, None), table.convert("length", length_m, None)
    for key, value, train in (("speed", speed, "fastest"), ("length", length, "longest")):
        if value == 0:
            table.error(key, "this must be more than zero", f"Give the {key} of the {train} train.")
    return Trains(speed or None, length or None, table.convert("braking", length_m, None))


def _each(root: Table, key: str, names: list[str], kind: str) -> list[tuple[str, Table]]:
    """A table for everything that the plan names; an empty one gives the defaults."""
    tables, empty = root.tables(key, names, kind), Table({}, {}, root.problems)
    return [(name, tables.get(name, empty)) for name in names]


def length_m(value: Any) -> float:
    text = str(value) if type(value) in (int, float) else as_text(value)
    return float(parse_quantity(text, _MICROMETRES, "300 ft")) / 10**6


def _tracks(root: Table, graph: Graph) -> dict[str, Track]:
    default = root.choice("broken_rail", RAIL_WATCHES, Track.broken_rail)
    usual, tables = root.choice("detection", DETECTIONS, Track.detection), _each(root, "tracks", [*graph.ways], "track")
    detections = {name: table.choice("detection", DETECTIONS, usual) for name, table in tables}
    return {
        name: Track(
            name,
            table.convert("length", length_m, None) or None,
            read_rail_watch(name, table, graph, default, detections),
            detections[name],
        )
        for name, table in tables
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


def _signals(
    root: Table, graph: Graph, switches: dict[str, Switch], timing: Timing, hand: HandWritten
) -> dict[str, Signal]:
    heads, signals = read_heads(root), {}
    usual = _head(root, heads, ONE_HEAD)
    for name, table in _each(root, "signals", list(graph.signal_lines), "signal"):
        release_ms = table.duration_ms("release", timing.release_ms, least=1)
        approach = table.some_of("approach", graph.ways, "track")
        automatic, only_when = table.flag("automatic"), hand.circuit(table, "only_when")
        head, proving, ramp = _head(table, heads, usual), table.flag("lamp_proving"), table.flag("ramp")
        sealed = table.flag("emergency_release")
        if sealed and automatic:
            table.error("emergency_release", "an automatic signal locks no route to release", "Remove this line.")
        elif sealed and any(other.emergency_release and key.lower() == name.lower() for key, other in switches.items()):
            table.error(
                "emergency_release",
                f"switch {name} has one too, and `release {name}` would work both",
                "Rename one of them.",
            )
        overlap = table.some_of("overlap", graph.ways, "track")
        listed = isinstance(table.raw("approach_lit"), list)
        lit_by = table.some_of("approach_lit", graph.ways, "track") if listed else approach
        approach_lit = listed or table.flag("approach_lit")
        if not proving and (danger := false_proceed(head)):
            what = f"signal {name}: {danger}"
            root.problems.warn(graph.signal_lines[name], what, "Change its head's lamps, or add lamp_proving = true.")
        if not graph.posts[name]:
            continue  # the plan's fault has been reported
        rear = graph.posts[name][-1]
        lit_by = tuple(dict.fromkeys((*lit_by, rear.track))) if approach_lit else ()
        signals[name] = Signal(
            name,
            rear.side,
            rear.track,
            release_ms,
            approach,
            automatic,
            only_when,
            head,
            proving,
            lit_by,
            ramp,
            sealed,
            overlap,
        )
    return signals


def _check_lamp_names(plan: Plan, problems: Problems) -> None:
    """A lamp's terminal is SIGNAL.LAMP, and with a user's own lamp names that could be anything's."""
    others = {name.lower() for name in (*plan.tracks, *plan.switches, *plan.crossings, *plan.blocks, *plan.detectors)}
    for name, signal in plan.signals.items():
        if signal.head not in STANDARD and name.lower() in others:
            what = f"signal {name} has a head of the file's own, and shares its name with something else"
            problems.error(plan.graph.signal_lines[name], what, "Give the signal a name of its own.")


def _head(table: Table, heads: dict[str, Head], default: Head) -> Head:
    return heads.get(table.one_of("head", heads, "head") or "", default)
