"""A plant: everything that a station file says about the railway. Plain data."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from station.plant.approaches import Departure
from station.plant.graph import BACK, Graph, Heading, Position, Route, Section, Way
from station.plant.heads import ONE_HEAD, Head, Lamp
from station.relays.expr import TRUE, Expr

Speed = Literal["full", "medium", "slow"]
SPEEDS: tuple[Speed, ...] = ("full", "medium", "slow")
SwitchKind = Literal["power", "hand", "spring"]
KINDS: tuple[SwitchKind, ...] = ("power", "hand", "spring")
SwitchForm = Literal["turnout", "derail", "swing-rail"]
FORMS: tuple[SwitchForm, ...] = ("turnout", "derail", "swing-rail")
RailWatch = Literal["off", "alarm", "hold"]


@dataclass(frozen=True)
class Timing:
    release_ms: int = 180_000
    throw_ms: int = 14_000
    loss_of_shunt_ms: int = 5_000


@dataclass(frozen=True)
class Track:
    name: str
    length_m: float | None = None
    broken_rail: RailWatch = "off"  # what an occupancy that no train can account for does


@dataclass(frozen=True)
class ElectricLock:
    by_office: bool  # otherwise the crew asks for it, by opening its door
    releasing_track: str | None = None
    standing_ms: int = 30_000  # how long a train must be on that track


class Guard(NamedTuple):
    """What protects a switch from trains that no route locking follows."""

    tracks: tuple[str, ...]  # from the automatic signals, or the plan's edge, up to it
    blocks: tuple[str, ...]  # whose neighbours' signals read over it
    release_ms: int  # 0 if there are no such signals


@dataclass(frozen=True)
class Switch:
    name: str
    tracks: tuple[str, ...]  # those that hold it: two for a crossover
    throw_ms: int
    detectors: int = 1  # pairs of point detectors, all of which must agree
    speed: Speed = "medium"  # over it when reversed
    emergency_release: bool = False
    only_when: Expr = TRUE
    kind: SwitchKind = "power"
    form: SwitchForm = "turnout"
    lock: ElectricLock | None = None  # on a hand switch
    point_lock: bool = False  # on a spring switch: a facing-point lock, with its own contact
    target: bool = False  # on a spring switch: a lunar white or red switch signal


@dataclass(frozen=True)
class Signal:
    name: str
    heading: Heading
    rear: str  # the track behind it
    release_ms: int
    approach: tuple[str, ...] = ()  # none: time locking
    automatic: bool = False
    only_when: Expr = TRUE
    head: Head = ONE_HEAD
    lamp_proving: bool = False
    lit_by: tuple[str, ...] = ()  # approach lighting; none: always lit
    ramp: bool = False

    @cached_property
    def lamps(self) -> dict[str, tuple[Lamp, ...]]:
        """By aspect. Its most restrictive is under "stop"."""
        return self.head.shown_by(self.automatic)

    @property
    def lamp_names(self) -> list[str]:
        return list(dict.fromkeys(lamp.name for lamps in self.lamps.values() for lamp in lamps))


@dataclass(frozen=True)
class Detector:
    """Of dragging equipment."""

    name: str
    signals: tuple[str, ...]  # those that it holds at stop


@dataclass(frozen=True)
class Crossing:
    name: str
    islands: tuple[str, ...]
    approaches: tuple[str, ...]
    gates: bool = False
    stick_time_ms: int = 900_000
    gate_delay_ms: int = 4_000
    gate_travel_ms: int = 10_000
    exit_gates: bool = False  # four gates: the second pair follows the first
    exit_delay_ms: int = 5_000
    gate_contacts: bool = False  # the gates report their position; otherwise they are timed
    flashes: int = 50  # of each lamp, in a minute
    test_switch: bool = False
    cut_out_ms: int = 0  # how long `cut-out` lasts; 0 if there is no such control
    least_warning_ms: int = 20_000
    least_gates_down_ms: int = 5_000
    departures: tuple[Departure, ...] = ()
    sidings: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the circuits that each switch cuts out

    @property
    def gates_down_ms(self) -> int:
        """From the first flash until the last gate is down."""
        return self.gate_delay_ms + self.exit_gates * self.exit_delay_ms + self.gate_travel_ms


@dataclass(frozen=True)
class Block:
    """Track that is used in one direction at a time, or that runs on into a neighbour's plan."""

    name: str
    tracks: tuple[str, ...]  # this station's part, from west to east
    neighbour: str | None = None  # None: both ends are in this station
    toward: Heading | None = None  # where the neighbour lies
    one_way: Heading | None = None  # the fixed current of traffic, if it never reverses
    line: Literal["broker", "wires"] = "broker"
    stale_ms: int = 3_000  # nothing older than this is ever read from the line circuit


@dataclass(frozen=True)
class HandRelay:
    name: str
    when: Expr
    pick_ms: int = 0
    drop_ms: int = 0
    line: int = 1


@dataclass(frozen=True)
class Never:
    title: str
    when: Expr
    line: int = 1


@dataclass(frozen=True)
class Plant:
    name: str
    file: str
    plan: tuple[str, ...]
    graph: Graph
    routes: tuple[Route, ...]
    sections: tuple[Section, ...]  # each comes after all that lead onto it
    timing: Timing
    tracks: dict[str, Track]
    switches: dict[str, Switch]
    signals: dict[str, Signal]
    crossings: dict[str, Crossing]
    blocks: dict[str, Block]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]  # hand-written relays that drive a pin
    relays: tuple[HandRelay, ...]
    never: tuple[Never, ...]
    selectors: tuple[str, ...] = ()  # hand-written contacts that the control `key` closes for one scan
    passings: dict[str, Expr] = field(default_factory=dict)  # tracks that report a train while a circuit is closed
    panel: bool = False  # has emergency levers and lamps
    detectors: dict[str, Detector] = field(default_factory=dict)
    blocking: bool = False  # tracks, switches and signals can be taken out of service

    @cached_property
    def start_up_ms(self) -> int:
        """The longest release: how long a train may still be acting on an aspect it saw."""
        return max([self.timing.release_ms, *(signal.release_ms for signal in self.signals.values())])

    @cached_property
    def first_sections(self) -> dict[str, list[Section]]:
        """Where each signal's routes begin."""
        firsts: dict[str, list[Section]] = {name: [] for name in self.signals}
        for section in self.sections:
            for name in section.signals:
                firsts[name].append(section)
        return firsts

    @cached_property
    def sections_on(self) -> dict[str, list[Section]]:
        """The sections in each track."""
        found: dict[str, list[Section]] = {name: [] for name in self.tracks}
        for section in self.sections:
            found[section.track].append(section)
        return found

    @cached_property
    def routes_from(self) -> dict[str, list[Route]]:
        found: dict[str, list[Route]] = {name: [] for name in self.signals}
        for route in self.routes:
            found[route.signal].append(route)
        return found

    def controlled(self, signals: list[str]) -> list[str]:
        return [name for name in signals if not self.signals[name].automatic]

    def signals_over(self, switch: Switch) -> list[str]:
        """Those with a route through a track that holds the switch."""
        sections = (section for track in switch.tracks for section in self.sections_on[track])
        return list(dict.fromkeys(name for section in sections for name in section.over))

    def sections_toward(self, switch: Switch, track: str) -> list[Section]:
        """The switch's sections in which a controlled signal's route runs toward a neighbouring track."""
        sections = (s for holder in switch.tracks for s in self.sections_on[holder] if self.controlled(s.over))
        return [s for s in sections if any(way.track == track for way in self.graph.onward[s.way, s.heading])]

    def release_over_ms(self, section: Section) -> int:
        """How long a train that vanishes from this section still holds its route."""
        return max([self.timing.loss_of_shunt_ms, *(self.signals[name].release_ms for name in section.over)])

    def powered(self, way: Way) -> tuple[tuple[str, Position], ...]:
        """The positions that this way asks of power switches."""
        return tuple(lie for lie in way.switches if self.switches[lie[0]].kind == "power")

    def as_far_as_first_signal(self, block: Block) -> tuple[list[str], str | None]:
        """The tracks that a neighbour's last signal reads over, from the plan's edge inward; and the next signal."""
        tracks, inward = [], BACK[block.toward or "west"]
        for track in block.tracks if inward == "east" else reversed(block.tracks):
            tracks.append(track)
            for way in self.graph.ways[track]:
                if signal := self.graph.signal_after.get((way, inward)):
                    return tracks, signal
        return tracks, None

    def blocks_reading(self, track: str) -> list[Block]:
        """Those whose neighbour has a signal that reads over this track."""
        inward = (block for block in self.blocks.values() if block.toward and block.one_way != block.toward)
        return [block for block in inward if track in self.as_far_as_first_signal(block)[0]]

    def automatic_guard(self, switch: Switch) -> Guard:
        signals = [self.signals[name] for name in self.signals_over(switch) if self.signals[name].automatic]
        blocks = {block.name: block for track in switch.tracks for block in self.blocks_reading(track)}
        runs = [route.tracks for signal in signals for route in self.routes_from[signal.name]]
        runs += [tuple(self.as_far_as_first_signal(block)[0]) for block in blocks.values()]
        tracks = (t for run in runs for end in switch.tracks if end in run for t in run[: run.index(end)])
        times = [signal.release_ms for signal in signals] + [self.start_up_ms + b.stale_ms for b in blocks.values()]
        return Guard(tuple(dict.fromkeys(tracks)), tuple(blocks), max(times, default=0))

    def block_beyond(self, section: Section) -> Block | None:
        """The block in which this section runs off the plan's edge into a neighbour's."""
        if section.after or section.exit:
            return None
        blocks = self.blocks.values()
        return next((b for b in blocks if b.toward == section.heading and section.track in b.tracks), None)
