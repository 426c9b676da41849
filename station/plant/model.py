"""A plant: everything that a station file says about the railway. Plain data."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from station.plant.approaches import Departure
from station.plant.graph import Graph, Heading, Route, Section
from station.relays.expr import TRUE, Expr

Speed = Literal["full", "medium", "slow"]
SPEEDS: tuple[Speed, ...] = ("full", "medium", "slow")
SwitchKind = Literal["power", "hand", "spring"]


@dataclass(frozen=True)
class Timing:
    release_ms: int = 180_000
    throw_ms: int = 14_000
    loss_of_shunt_ms: int = 5_000


@dataclass(frozen=True)
class Track:
    name: str
    length_m: float | None = None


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


@dataclass(frozen=True)
class Signal:
    name: str
    heading: Heading
    rear: str  # the track behind it
    release_ms: int
    approach: tuple[str, ...] = ()  # none: time locking
    automatic: bool = False
    only_when: Expr = TRUE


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
    panel: bool = False  # has emergency levers and lamps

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

    def release_over_ms(self, track: str) -> int:
        """How long a train that vanishes from this track still holds its route."""
        signals = (self.signals[name] for section in self.sections_on[track] for name in section.over)
        return max([self.timing.loss_of_shunt_ms, *(signal.release_ms for signal in signals)])

    def block_beyond(self, section: Section) -> Block | None:
        """The block in which this section runs off the plan's edge into a neighbour's."""
        if section.after or section.exit:
            return None
        blocks = self.blocks.values()
        return next((b for b in blocks if b.toward == section.heading and section.track in b.tracks), None)
