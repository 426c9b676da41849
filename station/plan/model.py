"""A plan: everything that a station file says about the railway. Plain data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from station.plan.graph import POSITIONS, End, Graph, Heading, Position, Way
from station.plan.motors import Motor
from station.plan.requests import Request
from station.plan.signalling.mast import Mast
from station.relays.expr import TRUE, Expr

Speed = Literal["full", "medium", "slow"]
SPEEDS: tuple[Speed, ...] = ("full", "medium", "slow")
SwitchKind = Literal["power", "hand", "spring"]
KINDS: tuple[SwitchKind, ...] = ("power", "hand", "spring")
SwitchForm = Literal["turnout", "derail", "swing-rail"]
FORMS: tuple[SwitchForm, ...] = ("turnout", "derail", "swing-rail")
RailWatch = Literal["off", "alarm", "hold"]
Detection = Literal["circuit", "sensors", "none"]
DETECTIONS: tuple[Detection, ...] = ("circuit", "sensors", "none")
SensorKind = Literal["pulse", "beam", "axles"]
SENSOR_KINDS: tuple[SensorKind, ...] = ("pulse", "beam", "axles")
MOST_TRAINS, MOST_AXLES = 2**4 - 1, 2**10 - 1  # that one track can count; one more disturbs it
ALL = "all"  # `reset all` is for every track between sensors
RESET_HOLD_MS = 1_000  # of a reset button


@dataclass(frozen=True)
class Timing:
    release_ms: int = 180_000
    throw_ms: int = 14_000
    loss_of_shunt_ms: int = 5_000
    throw_is_given: bool = False


@dataclass(frozen=True)
class Trains:
    """The railway's fastest, longest and worst-braked. None where the file does not say."""

    speed_m_s: float | None = None
    length_m: float | None = None
    braking_m: float | None = None  # how far a train runs from that speed to a stand


@dataclass(frozen=True)
class Track:
    name: str
    length_m: float | None = None
    broken_rail: RailWatch = "off"  # what an occupancy that no train can account for does
    detection: Detection = "circuit"


@dataclass(frozen=True)
class Sensor:
    name: str
    kind: SensorKind
    between: tuple[str, str | None]  # None: the plan's edge. An axle counter's head `a` is on the first side
    ends: tuple[tuple[End, ...], tuple[End, ...]]  # that meet there, on each side
    tail_ms: int  # how long after its last sign the same train may still be passing
    stuck_ms: int
    reach_m: float  # how far a train runs while a head is on, at the least

    def beyond(self, track: str) -> str | None:
        return self.between[1 - self.between.index(track)]


@dataclass(frozen=True)
class ElectricLock:
    by_office: bool  # otherwise the crew asks for it, by opening its door
    releasing_track: str | None = None
    standing_ms: int = 30_000  # how long a train must be on that track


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
    motor: Motor = field(default_factory=Motor)
    contacts: tuple[Position, ...] = POSITIONS  # the positions that its detectors prove

    @property
    def unproved(self) -> tuple[Position, ...]:
        """The positions in which it is only taken to lie (rule 41)."""
        return tuple(position for position in POSITIONS if position not in self.contacts)


@dataclass(frozen=True)
class Signal:
    name: str
    heading: Heading
    rear: str  # the track behind it
    release_ms: int
    mast: Mast
    approach: tuple[str, ...] = ()  # as the file lists them; none: time locking
    automatic: bool = False
    only_when: Expr = TRUE
    emergency_release: bool = False  # for its route
    overlap: tuple[str, ...] = ()  # the tracks beyond it that routes up to it also need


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
    siding_switches: tuple[str, ...] = ()
    house_switches: tuple[str, ...] = ()
    top_speed_m_s: float | None = None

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
    eastward: tuple[End, ...] = ()  # the run through it with its switches normal, one way to a track
    aspect_bits: bool = False  # its line also carries what the other signal systems need to know

    def run(self, heading: Heading) -> list[End]:
        """The movements of a train that goes through it in the block's own direction."""
        return list(self.eastward) if heading == "east" else [end.other for end in reversed(self.eastward)]

    def heading_of(self, end: End) -> Heading:
        """The block's own direction for a movement in one of its tracks."""
        return "east" if self.eastward[self.tracks.index(end.track)].side == end.side else "west"

    @property
    def edge(self) -> End | None:
        """The end by which trains leave for the neighbour."""
        return self.run(self.toward)[-1] if self.toward else None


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
class Plan:
    name: str
    file: str
    lines: tuple[str, ...]
    graph: Graph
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
    trains: Trains = Trains()
    fouls: tuple[tuple[Way, Way], ...] = ()  # ways of different tracks that cross, or lie too close
    flyovers: tuple[tuple[Way, Way], ...] = ()  # ways that cross on different levels
    flank: bool = False  # every route is given flank protection
    distants: dict[str, Mast] = field(default_factory=dict)  # they are not among `signals`
    system_files: dict[str, str] = field(default_factory=dict)  # the text of each that the file names
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by kind and name; only for display
    requests: dict[str, Request] = field(default_factory=dict)  # by signal
    sensors: dict[str, Sensor] = field(default_factory=dict)
    remember_counts: bool = False  # over a restart

    def counted(self, track: str) -> bool:
        """It lies between sensors."""
        return self.tracks[track].detection == "sensors"

    def undetected(self, track: str) -> bool:
        return self.tracks[track].detection == "none"

    def counts_axles(self, track: str) -> bool:
        """Otherwise a counted track counts trains."""
        return all(sensor.kind == "axles" for sensor in self.sensors_on[track])

    def counted_at(self, sensor: Sensor) -> list[str]:
        return [track for track in sensor.between if track and self.counted(track)]

    @cached_property
    def sensors_on(self) -> dict[str, list[Sensor]]:
        """Those at the ends of each track."""
        found: dict[str, list[Sensor]] = {name: [] for name in self.tracks}
        for sensor in self.sensors.values():
            for track in filter(None, sensor.between):
                found[track].append(sensor)
        return found

    def sensor_at(self, end: End, beyond: str | None) -> Sensor | None:
        """The one that a train passes as it leaves by this end for that track, or for wherever the end leads."""
        there = (s for s in self.sensors_on[end.track] if end in s.ends[s.between.index(end.track)])
        return next((s for s in there if beyond in (None, s.beyond(end.track))), None)

    @property
    def offer_blocks(self) -> list[Block]:
        """Those over which trains are offered and accepted, with no dispatcher."""
        return [block for block in self.blocks.values() if self.requests and block.toward and not block.one_way]

    @cached_property
    def masts(self) -> dict[str, Mast]:
        """Of the stop signals, and then the distants."""
        return {name: signal.mast for name, signal in self.signals.items()} | self.distants

    @cached_property
    def fouled_by(self) -> dict[Way, list[Way]]:
        """Only ways that foul another are here."""
        found: dict[Way, list[Way]] = {}
        for one, other in self.fouls:
            found.setdefault(one, []).append(other)
            found.setdefault(other, []).append(one)
        return found

    @cached_property
    def start_up_ms(self) -> int:
        """The longest release: how long a train may still be acting on an aspect it saw."""
        return max([self.timing.release_ms, *(signal.release_ms for signal in self.signals.values())])

    def controlled(self, signals: list[str]) -> list[str]:
        return [name for name in signals if not self.signals[name].automatic]

    def on_supply(self, switch: Switch) -> list[Switch]:
        """The motors of its kind that share its supply, with itself."""
        own = switch.motor.kind, switch.motor.supply
        alike = (each for each in self.switches.values() if (each.motor.kind, each.motor.supply) == own)
        return list(alike) if switch.motor.supply else [switch]

    def strokes_ms(self, switches: Iterable[str]) -> int:
        """The longest that these can take when they are thrown together, since solenoids take turns."""
        each = [self.switches[name] for name in switches]
        turns_ms = sum(switch.motor.pulse_ms + switch.motor.recharge_ms for switch in each)
        return turns_ms + max((switch.throw_ms for switch in each), default=0)

    def speed_over(self, ways: Iterable[Way]) -> Speed:
        speeds = (self.switches[name].speed for way in ways for name, lie in way.switches if lie == "reverse")
        return max(speeds, key=SPEEDS.index, default="full")

    def block_past(self, end: End) -> Block | None:
        """The block in which this movement runs off the plan's edge into a neighbour's."""
        edges = ((block, block.edge) for block in self.blocks.values() if block.edge and self.graph.is_edge(end))
        return next((block for block, edge in edges if (edge.track, edge.side) == (end.track, end.side)), None)

    def powered(self, way: Way) -> tuple[tuple[str, Position], ...]:
        """The positions that this way asks of power switches."""
        return tuple(lie for lie in way.switches if self.switches[lie[0]].kind == "power")
