"""A plant as its station publishes it, so that an office can draw and work it from the broker alone.

Nothing here is vital: the interlocking judges every control afresh.

An office that knows nothing of reversing track reads the same message. It finds no turn in `east`, so it draws loose
ends there, and finds in `routes` only those whose traffic it would take the right way.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from station.plan.graph import BACK, End, Graph, Heading, Position, Way, ends_of
from station.plan.model import Block
from station.plan.tables.labels import MAX_LABEL_LENGTH, PRINTABLE
from station.plant.model import Plant
from station.plant.published.faces import Face, faces
from station.plant.routes import Route, Section

MAX_WAYS = 5_000
MAX_OVERLAPS = 64  # ways of lining one signal's overlap
# Every plan implies the first four controls, and the others are not an office's to give.
_UNLISTED = ("throw", "clear", "cancel", "traffic", "local", "release", "restore")

Name = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_-]{1,64}\Z")]
Label = Annotated[str, Meta(pattern=rf"\A{PRINTABLE}\Z", max_length=MAX_LABEL_LENGTH)]
Index = Annotated[int, Meta(ge=0)]  # into Plan.ways
Tied = Annotated[list[Index], Meta(max_length=256)]


class PlanWay(Struct, omit_defaults=True):
    track: Name
    switches: dict[Name, Position] = {}
    east: Tied = []  # the ways whose west ends are tied to its east end
    signals: dict[Heading, Name] = {}  # met on leaving it
    turns: dict[Heading, Tied] = {}  # east end to east end, or west to west: a train's heading changes there
    buffers: list[Heading] = []
    distants: dict[Heading, Name] = {}  # likewise met on leaving it. They are not among the signals


class PlanRoute(Struct, omit_defaults=True):
    signal: Name
    exit: Name | None
    ways: Annotated[list[Index], Meta(min_length=1)]
    flanks: dict[Name, Position] = {}  # the switches that must lie away from it
    traffic: dict[Name, Heading] = {}  # the blocks in which it does not run the way that its signal faces


class PlanOverlap(Struct):
    """One way in which an overlap can lie."""

    ways: list[Index]
    switches: dict[Name, Position]


class PlanSwitch(Struct, omit_defaults=True):
    kind: Name = "power"
    form: Name = "turnout"
    lock: Name | None = None  # what releases its electric lock: "office" or "automatic"


class PlanSignal(Struct, omit_defaults=True):
    automatic: bool = False
    overlaps: Annotated[list[PlanOverlap], Meta(max_length=MAX_OVERLAPS)] = []


class PlanCrossing(Struct):
    islands: list[Name]


class PlanSensor(Struct):
    """It stands at this end of this way."""

    kind: Name
    way: Index
    side: Heading


class PlanBlock(Struct, omit_defaults=True):
    tracks: Annotated[list[Name], Meta(min_length=1)]
    neighbour: Name | None = None
    toward: Heading | None = None
    one_way: Heading | None = None
    stale_ms: Annotated[int, Meta(ge=0, le=2**40)] = 0  # a change of direction takes a little longer than this
    turned: list[Name] = []  # its tracks whose east is the block's west

    def on(self, track: str, heading: Heading) -> Heading:
        """One of the block's directions, as that track names it."""
        return BACK[heading] if track in self.turned else heading

    @property
    def edge(self) -> tuple[str, Heading] | None:
        """The track, and its end, by which trains leave for the neighbour."""
        track = self.tracks[-1 if self.toward == "east" else 0]
        return (track, self.on(track, self.toward)) if self.toward else None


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
    turning_routes: list[PlanRoute] = []  # those that have `traffic`
    fouls: list[tuple[Index, Index]] = []
    flyovers: list[tuple[Index, Index]] = []
    faces: dict[Name, Face] = {}  # of signals and distants
    takes_route: bool = False  # the station has the `route` control; an earlier release does not
    sensors: dict[Name, PlanSensor] = {}
    undetected: list[Name] = []  # the tracks that always read clear
    labels: dict[Name, dict[Name, Label]] = {}  # by kind and name

    def label(self, kind: str, name: str) -> str:
        return self.labels.get(kind, {}).get(name, "")

    def caption(self, kind: str, name: str) -> str:
        return f"{name} {self.label(kind, name)}".rstrip()

    @property
    def all_routes(self) -> list[PlanRoute]:
        return self.routes + self.turning_routes


def describe(plant: Plant, proved_stop: Iterable[str] = (), controls: Iterable[object] = ()) -> dict[str, Any]:
    """The payload of the retained `plan` topic."""
    plan = plan_of(plant)
    plan.proved_stop, plan.takes_route = list(proved_stop), True
    plan.controls = [text for text in map(str, controls) if text.split()[0] not in _UNLISTED]
    described: dict[str, Any] = msgspec.to_builtins(plan)
    return described


def plan_of(plant: Plant) -> Plan:
    graph = plant.graph
    index = {way: n for n, way in enumerate(way for ways in graph.ways.values() for way in ways)}
    routes = [_route(plant, route, index) for route in plant.routes]
    return Plan(
        format=1,
        faces=faces(plant),
        name=plant.name,
        labels=plant.labels,
        sensors={n: PlanSensor(s.kind, index[s.ends[0][0].way], s.ends[0][0].side) for n, s in plant.sensors.items()},
        undetected=list(filter(plant.undetected, plant.tracks)),
        ways=[_way(graph, way, index) for way in index],
        routes=[route for route in routes if not route.traffic],
        turning_routes=[route for route in routes if route.traffic],
        fouls=[(index[one], index[other]) for one, other in plant.fouls],
        flyovers=[(index[one], index[other]) for one, other in plant.flyovers],
        switches={
            name: PlanSwitch(s.kind, s.form, ("office" if s.lock.by_office else "automatic") if s.lock else None)
            for name, s in plant.switches.items()
        },
        detectors={name: list(detector.signals) for name, detector in plant.detectors.items()},
        signals={name: PlanSignal(s.automatic, _overlaps(plant, name, index)) for name, s in plant.signals.items()},
        crossings={name: PlanCrossing(list(c.islands)) for name, c in plant.crossings.items()},
        blocks={name: _block(block) for name, block in plant.blocks.items()},
    )


def _way(graph: Graph, way: Way, index: dict[Way, int]) -> PlanWay:
    turns = {end.side: [index[t.way] for t in graph.joints[end] if t.side == end.side] for end in ends_of(way)}
    return PlanWay(
        way.track,
        dict(way.switches),
        [index[tied.way] for tied in graph.joints[End(way, "east")] if tied.side == "west"],
        {end.side: graph.signal_after[end] for end in ends_of(way) if end in graph.signal_after},
        {side: ways for side, ways in turns.items() if ways},
        [end.side for end in ends_of(way) if end in graph.buffers],
        {end.side: graph.distant_after[end] for end in ends_of(way) if end in graph.distant_after},
    )


def _route(plant: Plant, route: Route, index: dict[Way, int]) -> PlanRoute:
    facing = plant.signals[route.signal].heading
    return PlanRoute(
        route.signal,
        route.exit,
        [index[way] for way in route.ways],
        dict(flank.switch for flank in plant.flanks_of(route) if flank.switch) if plant.flanks else {},
        {block: heading for block, heading in plant.blocks_on(route).items() if heading != facing},
    )


def _overlaps(plant: Plant, signal: str, index: dict[Way, int]) -> list[PlanOverlap]:
    overlap = plant.overlaps.get(signal, ())

    def onward(fork: list[Section], ways: list[int], lies: dict[str, Position]) -> Iterator[PlanOverlap]:
        if not any(section in overlap for section in fork):
            yield PlanOverlap(ways, lies)
            return
        for section in (s for s in fork if all(lies.get(name, lie) == lie for name, lie in s.way.switches)):
            if section in overlap:
                yield from onward(section.after, [*ways, index[section.way]], lies | dict(section.way.switches))
            else:  # where the switches lead off the listed tracks, the overlap ends
                yield PlanOverlap(ways, lies | dict(section.turn(fork)))

    return list(islice(onward(plant.first_sections[signal], [], {}), MAX_OVERLAPS)) if overlap else []


def _block(block: Block) -> PlanBlock:
    turned = [end.track for end in block.eastward if end.side == "west"]
    return PlanBlock(list(block.tracks), block.neighbour, block.toward, block.one_way, block.stale_ms, turned)
