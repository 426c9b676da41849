"""Reads how each track is detected, and finds the joint at which each sensor stands (rules 30 to 32)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from station.errors import WordingError, suggest
from station.plan.fouling import plain_way
from station.plan.graph import End, Graph
from station.plan.model import ALL, SENSOR_KINDS, Plan, Sensor, SensorKind
from station.plan.table import Table
from station.text import format_duration, quoted

EDGE = "edge"  # in `between`: the edge of the plan
_TAIL_MS: dict[SensorKind, int] = {"pulse": 4_000, "beam": 2_000, "axles": 5_000}
_STUCK_MS: dict[SensorKind, int] = {"pulse": 120_000, "beam": 600_000, "axles": 600_000}
_REACH_M: dict[SensorKind, float] = {"pulse": 0.025, "beam": 1.0, "axles": 0.05}
_LEAST_TAIL_MS = 10
_WORDS = ("call", "stop", "resume")  # controls, whose contacts have these names


class _Joint(NamedTuple):
    """The ends that meet there. At the plan's edge one side has none."""

    near: tuple[End, ...]
    far: tuple[End, ...]

    @property
    def tracks(self) -> list[str]:
        return [side[0].track if side else EDGE for side in self]

    @property
    def turned(self) -> "_Joint":
        return _Joint(self.far, self.near)

    @property
    def eastward(self) -> int:
        """How well it agrees with a plan line that is written from the near side to the far."""
        return any(end.side == "east" for end in self.near) + any(end.side == "west" for end in self.far)


def head_names(tables: dict[str, Table]) -> Iterator[str]:
    """The inputs, which a hand-written circuit may read too."""
    for name, table in tables.items():
        yield from (f"{name}.a", f"{name}.b") if str(table.raw("kind")).strip().lower() == "axles" else (name,)


def with_sensors(plan: Plan, tables: dict[str, Table], root: Table, length_m: Callable[[Any], float]) -> Plan:
    free = list(_joints(plan.graph))
    every, sensors, placed = free.copy(), {}, plan.graph.sound
    for name, table in tables.items():
        table.require("kind", '"pulse"')
        kind = table.choice("kind", SENSOR_KINDS, "pulse")
        joint = _place(table, plan.graph, every, free)
        _check_name(name, table, plan)
        times = table.duration_ms("tail", 0), table.duration_ms("stuck", _STUCK_MS[kind], least=1_000)
        reach_m = table.convert("reach", length_m, min(_REACH_M[kind], plan.trains.length_m or math.inf))
        if joint:
            far = joint.far[0].track if joint.far else None
            sensors[name] = Sensor(name, kind, (joint.near[0].track, far), joint, *times, reach_m)
        placed &= joint is not None
    found = replace(plan, sensors=sensors)
    plan = replace(plan, sensors={name: _with_tail(found, sensor, tables[name]) for name, sensor in sensors.items()})
    if placed:  # or else a misplaced sensor would be reported again as a missing one
        _check_counted(plan, free, root)
    _check_undetected(plan, root)
    return plan


def _joints(graph: Graph) -> Iterator[_Joint]:
    """The legs of a switch meet their toe's neighbour at one joint."""
    seen: set[tuple[End, str]] = set()
    for end, tied_to in graph.joints.items():
        for other in dict.fromkeys(tied.track for tied in tied_to if tied.track != end.track):
            if (end, other) in seen:
                continue
            ends = [end]
            for each in ends:
                across = other if each.track == end.track else end.track
                seen.add((each, across))
                ends += [tied for tied in graph.joints[each] if tied.track == across and tied not in ends]
            yield _Joint(*(tuple(each for each in ends if each.track == track) for track in (end.track, other)))
    edges: dict[tuple[str, str], list[End]] = {}
    for end in graph.edges:
        edges.setdefault((end.track, end.side), []).append(end)
    yield from (_Joint(tuple(ends), ()) for ends in edges.values())


def _place(table: Table, graph: Graph, every: list[_Joint], free: list[_Joint]) -> _Joint | None:
    """Takes the joint out of `free`. Its near side is the one that the file names first."""

    def read(value: object) -> _Joint | None:
        if not (isinstance(value, list) and len(value) == 2 and all(isinstance(word, str) for word in value)):
            raise WordingError("this must name the two tracks that meet at the sensor", 'Write it like ["A", "B"].')
        if not graph.sound:
            return None
        for word in value:
            if not any(_names(word, side) for joint in every for side in joint) and word.lower() != EDGE:
                raise WordingError(f"there is no track {quoted(word)}", suggest(word, graph.ways))
        between = " and ".join(map(quoted, value))
        fits = [j for joint in every for j in (joint, joint.turned) if all(map(_names, value, j))]
        if not fits:
            raise WordingError(f"{between} do not meet", "Name two tracks that lie side by side in the plan.")
        if not (fits := [joint for joint in fits if joint in free or joint.turned in free]):
            raise WordingError(f"there is a sensor between {between} already", "Keep one of them.")
        best, *others = sorted(fits, key=lambda joint: -joint.eastward)
        if others and others[0].eastward == best.eastward:
            ways = ", ".join(f'"{side[0].way if side else EDGE}"' for side in best)
            raise WordingError(f"{between} meet in more than one place", f"Name the ways, like [{ways}].")
        if not best.near:
            raise WordingError("the track comes first at the plan's edge", f'Write ["{best.tracks[1]}", "{EDGE}"].')
        free.remove(best if best in free else best.turned)
        return best

    return table.convert("between", read, None) if table.require("between", '["A", "B"]') else None


def _names(word: str, side: tuple[End, ...]) -> bool:
    names = [name for end in side for name in (end.track, str(end.way))] or [EDGE]
    return plain_way(word) in map(plain_way, names)


def _check_name(name: str, table: Table, plan: Plan) -> None:
    taken = [*plan.tracks, *(f"{track}R" for track in plan.tracks), *plan.inputs, *plan.selectors]
    taken += plan.signals if table.raw("kind") == "axles" else ()  # whose lamps may be called a and b
    if name.lower() in (other.lower() for other in (*taken, *(relay.name for relay in plan.relays), *_WORDS)):
        table.error("", f"the name {name} is in use already", "Give the sensor a name of its own.")


def _with_tail(plan: Plan, sensor: Sensor, table: Table) -> Sensor:
    """Axles are counted exactly and need no time. A count of trains does, to tell one train from the next."""
    if sensor.kind == "axles" and all(map(plan.counts_axles, plan.counted_at(sensor))):
        return sensor
    if "tail" in table:
        if sensor.tail_ms < _LEAST_TAIL_MS and not table.problems.failed:
            table.error("tail", "each bounce would count as a train", f"Use {format_duration(_LEAST_TAIL_MS)} or more.")
        return sensor
    trains, tail_ms = plan.trains, _TAIL_MS[sensor.kind]
    if sensor.kind != "beam" and trains.length_m and trains.speed_m_s:
        tail_ms = max(tail_ms, 1000 * math.ceil(2 * trains.length_m / trains.speed_m_s))  # at half speed
    return replace(sensor, tail_ms=tail_ms)


def _check_counted(plan: Plan, unwatched: list[_Joint], root: Table) -> None:
    graph, counted = plan.graph, [track for track in plan.tracks if plan.counted(track)]
    for joint in unwatched:
        if track := next((side[0].track for side in joint if side and plan.counted(side[0].track)), None):
            one, other = joint.tracks if joint.eastward or not joint.far else joint.tracks[::-1]
            where = f"between {one} and {other}" if joint.far else f"at its {joint.near[0].side} end, the plan's edge"
            remedy = f'Add one with between = ["{one}", "{other}"], or write detection = "none" under [tracks.{track}].'
            what = f"{track} is detected by sensors, but there is none {where}"
            root.problems.error(graph.line_of(track), what, remedy)
    for track in (track for track in counted if not plan.sensors_on[track] and not root.problems.failed):
        root.problems.error(graph.line_of(track), f"{track} has no joint for a sensor", "Divide it in two.")
    for name in (*plan.tracks, *plan.signals, *plan.crossings, *plan.detectors) if counted else ():
        if name.lower() == ALL:
            what = f"something is called {name}, and `reset {ALL}` means every track that is detected by sensors"
            root.problems.error(root.line("plan"), what, "Give it another name.")
    if plan.remember_counts and not counted:
        root.error("remember_counts", "no track is detected by sensors", "Remove this line.")


def _check_undetected(plan: Plan, root: Table) -> None:
    """Whatever could only do harm on a track that always reads clear."""
    needs = [(t, f"power switch {s.name}") for s in plan.switches.values() if s.kind == "power" for t in s.tracks]
    needs += [(t, f"crossing {c.name}") for c in plan.crossings.values() for t in (*c.islands, *c.approaches)]
    needs += [(t, f"block {b.name}") for b in plan.blocks.values() if b.neighbour for t in b.tracks]
    needs += [(t, f"the approach lighting of {s.name}") for s in plan.masts.values() for t in s.lit_by]
    for track, user in needs:
        if track in plan.tracks and plan.undetected(track):
            table = root.table("tracks").table(track) if track in root.table("tracks") else root
            what = f"{track} has no detection, and {user} must know when a train is on it"
            table.error("detection", what, f"Give {track} a track circuit, or a sensor at each end.")
