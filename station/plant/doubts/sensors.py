"""What sensors, and track with no detection, cannot see (rules 31 and 32)."""

import math
from collections.abc import Iterator

from station.plan.model import Sensor
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt
from station.plant.model import Plant
from station.text import format_duration


def doubts(plant: Plant, root: Table) -> Iterator[Doubt]:
    lines = {name: root.table("sensors").table(name).line() for name in plant.sensors}
    treadles = [sensor for firsts in plant.first_sections.values() for s in firsts for sensor in plant.treadle(s)]
    passing_s = (plant.trains.length_m or 0) / (plant.trains.speed_m_s or math.inf)
    for name, sensor in plant.sensors.items():
        if not plant.counted_at(sensor) and sensor not in treadles and not root.problems.failed:
            what = f"sensor {name} works no track, since neither side of it is detected by sensors"
            yield Doubt(lines[name], what, 'Write detection = "sensors" for the track.', f"sensor {name}")
        elif not _goes_by_time(plant, sensor):
            continue
        elif not passing_s and "tail" not in root.table("sensors").table(name):
            what = (
                f"sensor {name} has no tail, so the track behind it would clear {format_duration(sensor.tail_ms)}"
                " after a train's last sign, however long that train is"
            )
            remedy = "Give its tail, or the speed and length under [trains]."
            yield Doubt(lines[name], what, remedy, f"tail of {name}")
        elif sensor.tail_ms < 1000 * passing_s:
            what = (
                f"sensor {name}: even at top speed the longest train takes more than its tail of"
                f" {format_duration(sensor.tail_ms)} to pass, so the track behind would read clear too soon"
            )
            remedy = f'Write tail = "{math.ceil(2 * passing_s)} s", or more for a slow train.'
            yield Doubt(lines[name], what, remedy, f"tail of {name}")
    for track in filter(plant.counted, plant.tracks):
        if not plant.counts_axles(track):
            yield from _one_head(plant, track, lines)
    yield from _undetected(plant)


def _goes_by_time(plant: Plant, sensor: Sensor) -> bool:
    """Only its `tail` says that a train has gone. That is of no matter where trains only ever come in."""
    tracks = [track for track in plant.counted_at(sensor) if not plant.counts_axles(track)]
    roads = {track for c in plant.crossings.values() for track in (*c.islands, *c.approaches)}
    leaving = (s.end in sensor.ends[sensor.between.index(t)] for t in tracks for s in plant.sections_on[t])
    return sensor.kind != "beam" and (any(leaving) or any(t in roads or not plant.sections_on[t] for t in tracks))


def _one_head(plant: Plant, track: str, lines: dict[str, int]) -> Iterator[Doubt]:
    single = [sensor for sensor in plant.sensors_on[track] if sensor.kind != "axles"]
    worst = min(single, key=lambda sensor: sensor.kind != "pulse")
    name, line = worst.name, lines[worst.name]
    if len(plant.sensors_on[track]) == 1:
        what = f"{track} would stay occupied after every train: {name} has one head, and cannot tell out from in"
        yield Doubt(line, what, 'Use kind = "axles" there, or a track circuit.', f"one way into {track}")
    if counter := next((sensor for sensor in plant.sensors_on[track] if sensor not in single), None):
        what = (
            f"{track} must count trains and not axles, since {name} has one head. So a train that stops astride"
            f" {counter.name} for longer than its tail is counted out, and {track} clears under it"
        )
        remedy = f"Use axle counters at every end of {track}, or see that no train ever stops there."
        yield Doubt(lines[counter.name], what, remedy, f"mixed sensors at {track}")
    harms = [f"free switch {s.name} under it" for s in plant.switches_on[track] if s.kind == "power" or s.lock]
    harms += [f"open the road at {c.name}" for c in plant.crossings.values() if track in (*c.islands, *c.approaches)]
    if harms:
        blind = "stops just beyond it with its tail still behind"
        if worst.kind == "beam":
            blind = "stops with a gap between two cars in the beam, or sets back out of it"
        what = f"sensor {name} has one head, and cannot see a train that {blind}: {track} could clear and {harms[0]}"
        remedy = f"Give {track} axle counters or a track circuit, or see that no train ever stops there."
        yield Doubt(line, what, remedy, f"one head at {track}")


def _undetected(plant: Plant) -> Iterator[Doubt]:
    """At the end of a route that leads off the plan or up to a buffer stop, it is no worse than the plan's edge."""
    for name in plant.controlled(list(plant.signals)):
        if any(plant.runs_blind(first) and not plant.treadle(first) for first in plant.first_sections[name]):
            what = f"nothing beyond signal {name} is detected, so it stays clear behind a train until it is cancelled"
            remedy = "Detect the track beyond it, or put a sensor at the signal."
            yield Doubt(plant.graph.signal_lines[name], what, remedy, f"nothing puts back {name}")
    for track in filter(plant.undetected, plant.tracks):
        over = [s.over[0] for s in plant.sections_on[track] if not plant.runs_blind(s)]
        fouled = (way for own in plant.graph.ways[track] for way in plant.fouled_by.get(own, ()))
        over += [s.over[0] for way in fouled for s in plant.sections_on[way.track] if s.way == way]
        if over:
            what = f"{track} has no detection, so signal {over[0]} can clear with a train standing there"
            remedy = f"Detect {track}, or have drivers go on sight."
            yield Doubt(plant.graph.line_of(track), what, remedy, f"no detection on {track}")
