"""Reads the railway's part of a station file."""

from dataclasses import replace
from typing import Any

from station.errors import Problems
from station.plan.fouling import read_fouls
from station.plan.graph import Graph
from station.plan.model import DETECTIONS, Plan, Signal, Switch, Timing, Track, Trains
from station.plan.notation import read_graph
from station.plan.requests import read_requests
from station.plan.sensors import head_names, with_sensors
from station.plan.signalling.load import Masts, distant_names
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import DEFAULT
from station.plan.table import Table, as_text
from station.plan.tables.appliances import RAIL_WATCHES, read_detectors, read_rail_watch, read_switch
from station.plan.tables.blocks import read_blocks
from station.plan.tables.crossings import read_crossing, speed_m_s
from station.plan.tables.handwritten import HandWritten
from station.plan.tables.labels import read_labels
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
    graph = read_graph(lines, root.problems, distant_names(root))
    if not graph.sound and (advice := turning_advice([text for text, _ in lines], root.problems.patience)):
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
            *(f"{distant}.HR" for distant in graph.distant_lines),
            *(f"{crossing}.XR" for crossing in crossings),
            *(f"{crossing}.GD" for crossing, table in crossings.items() if table.raw("gates")),
            *(f"{detector}.tripped" for detector in detectors),
            *head_names(sensors),
        ],
    )
    tracks, switches = _tracks(root, graph), _switches(root, graph, holders, timing, hand)
    fouls, flyovers = read_fouls(root, graph)
    masts = Masts(root, graph)
    signals, distants = _signals(root, graph, switches, timing, hand, masts)
    systems = {mast.system.name for mast in (*distants.values(), *(signal.mast for signal in signals.values()))}
    plan = Plan(
        name=name,
        file=root.problems.file,
        lines=tuple(text for text, _ in lines),
        graph=graph,
        timing=timing,
        tracks=tracks,
        switches=switches,
        signals=signals,
        distants=distants,
        system_files=masts.finish(),
        crossings={n: read_crossing(n, table, graph, switches) for n, table in crossings.items()},
        blocks={n: replace(b, aspect_bits=bool(systems - {DEFAULT})) for n, b in read_blocks(root, graph).items()},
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
    plan = with_sensors(plan, sensors, root, length_m)
    return replace(plan, labels=read_labels(root, plan))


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
    root: Table, graph: Graph, switches: dict[str, Switch], timing: Timing, hand: HandWritten, masts: Masts
) -> tuple[dict[str, Signal], dict[str, Mast]]:
    """The stop signals, and the distants."""
    signals, distants = {}, {}
    for name, table in _each(root, "signals", list(graph.mast_lines), "signal"):
        approach = table.some_of("approach", graph.ways, "track")
        automatic, only_when = table.flag("automatic"), hand.circuit(table, "only_when")
        mast = masts.read(name, table, approach, automatic)
        if mast.distant:
            distants[name] = replace(mast, only_when=only_when)
            continue
        release_ms = table.duration_ms("release", timing.release_ms, least=1)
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
        if not graph.posts[name]:
            continue  # the plan's fault has been reported
        rear = graph.posts[name][-1]
        signals[name] = Signal(
            name,
            rear.side,
            rear.track,
            release_ms,
            mast,
            approach,
            automatic,
            only_when,
            sealed,
            overlap,
        )
    return signals, distants


def _check_lamp_names(plan: Plan, problems: Problems) -> None:
    """A lamp's terminal is SIGNAL.LAMP, and with a user's own lamp names that could be anything's."""
    others = {name.lower() for name in (*plan.tracks, *plan.switches, *plan.crossings, *plan.blocks, *plan.detectors)}
    for name, mast in plan.masts.items():
        if (mast.head.own or mast.system.text is not None) and name.lower() in others:
            what = f"signal {name} has a head of the file's own, and shares its name with something else"
            problems.error(plan.graph.mast_lines[name], what, "Give the signal a name of its own.")
