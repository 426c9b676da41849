"""A plant as its station publishes it, so that an office can draw and work it from the broker alone.

Nothing here is vital: the interlocking judges every control afresh.
"""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from station.plan.graph import End, Heading, Position, ends_of
from station.plant.model import Plant

MAX_WAYS = 5_000
# Every plan implies the first four controls, and the others are not an office's to give.
_UNLISTED = ("throw", "clear", "cancel", "traffic", "local", "release", "restore")

Name = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_-]{1,64}\Z")]
Index = Annotated[int, Meta(ge=0)]  # into Plan.ways


class PlanWay(Struct, omit_defaults=True):
    track: Name
    switches: dict[Name, Position] = {}
    east: Annotated[list[Index], Meta(max_length=256)] = []  # the ways that it leads onto, going east
    signals: dict[Heading, Name] = {}  # met on leaving it


class PlanRoute(Struct):
    signal: Name
    exit: Name | None
    ways: Annotated[list[Index], Meta(min_length=1)]


class PlanSwitch(Struct, omit_defaults=True):
    kind: Name = "power"
    form: Name = "turnout"
    lock: Name | None = None  # what releases its electric lock: "office" or "automatic"


class PlanSignal(Struct, omit_defaults=True):
    automatic: bool = False


class PlanCrossing(Struct):
    islands: list[Name]


class PlanBlock(Struct, omit_defaults=True):
    tracks: Annotated[list[Name], Meta(min_length=1)]
    neighbour: Name | None = None
    toward: Heading | None = None
    one_way: Heading | None = None
    stale_ms: Annotated[int, Meta(ge=0, le=2**40)] = 0  # a change of direction takes a little longer than this


class Plan(Struct):
    """Readers ignore fields that they do not know. `format` changes only if an old one would be misled."""

    format: Literal[1]
    name: Name
    ways: Annotated[list[PlanWay], Meta(max_length=MAX_WAYS)]
    routes: list[PlanRoute] = []
    switches: dict[Name, PlanSwitch] = {}
    signals: dict[Name, PlanSignal] = {}
    crossings: dict[Name, PlanCrossing] = {}
    blocks: dict[Name, PlanBlock] = {}
    detectors: dict[Name, list[Name]] = {}  # the signals that each holds at stop
    proved_stop: list[Name] = []  # signals whose stop the office must keep challenging
    controls: list[Annotated[str, Meta(max_length=200)]] = []


def describe(plant: Plant, proved_stop: Iterable[str] = (), controls: Iterable[object] = ()) -> dict[str, Any]:
    """The payload of the retained `plan` topic."""
    plan = plan_of(plant)
    plan.proved_stop = list(proved_stop)
    plan.controls = [text for text in map(str, controls) if text.split()[0] not in _UNLISTED]
    described: dict[str, Any] = msgspec.to_builtins(plan)
    return described


def plan_of(plant: Plant) -> Plan:
    graph = plant.graph
    index = {way: n for n, way in enumerate(way for ways in graph.ways.values() for way in ways)}
    return Plan(
        format=1,
        name=plant.name,
        ways=[
            PlanWay(
                way.track,
                dict(way.switches),
                [index[tied.way] for tied in graph.joints[End(way, "east")]],
                {end.side: graph.signal_after[end] for end in ends_of(way) if end in graph.signal_after},
            )
            for way in index
        ],
        routes=[PlanRoute(r.signal, r.exit, [index[way] for way in r.ways]) for r in plant.routes],
        switches={
            name: PlanSwitch(s.kind, s.form, ("office" if s.lock.by_office else "automatic") if s.lock else None)
            for name, s in plant.switches.items()
        },
        detectors={name: list(detector.signals) for name, detector in plant.detectors.items()},
        signals={name: PlanSignal(signal.automatic) for name, signal in plant.signals.items()},
        crossings={name: PlanCrossing(list(c.islands)) for name, c in plant.crossings.items()},
        blocks={
            name: PlanBlock(list(b.tracks), b.neighbour, b.toward, b.one_way, b.stale_ms)
            for name, b in plant.blocks.items()
        },
    )
