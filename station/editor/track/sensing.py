"""Keeps each sensor at a joint while the track changes round it."""

from collections.abc import Collection
from itertools import count

from station.editor.track.sketch import Sketch
from station.plan.graph import End, ends_of
from station.plan.sensors import EDGE

Joint = frozenset[End]  # the ends that meet there


def joint_at(sketch: Sketch, end: End) -> Joint:
    """The ends of one track that leave the plan on one side have one sensor between them."""
    if sketch.joints[end]:
        return frozenset((*sketch.abreast(end), *sketch.joints[end]))
    ends = (End(way, end.side) for way in sketch.ways_of(end.track))
    return frozenset(each for each in ends if not sketch.joints[each] and each not in sketch.buffers)


def placed(sketch: Sketch) -> dict[str, End]:
    """The sensors that still have a place: one to a joint, and none at a buffer stop."""
    found, watched = dict[str, End](), set[End]()
    for end, name in sketch.sensors.items():
        if name not in found and end not in watched and end not in sketch.buffers:
            found[name] = end
            watched |= joint_at(sketch, end)
    return found


def unwatched(sketch: Sketch, tracks: Collection[str]) -> list[End]:
    """One end for each joint of these tracks that has no sensor."""
    watched = {each for end in placed(sketch).values() for each in joint_at(sketch, end)} | sketch.buffers
    found = []
    for end in (end for way in sketch.ways if way.track in tracks for end in reversed(ends_of(way))):
        if end not in watched:
            found.append(end)
            watched |= joint_at(sketch, end)
    return found


def add_sensor(sketch: Sketch, end: End) -> str:
    name = sketch.claim(f"S{number}" for number in count(1))
    sketch.sensors |= dict.fromkeys((end, *joint_at(sketch, end)), name)
    return name


def between(sketch: Sketch, end: End) -> list[str]:
    """As the file must name the joint: by its tracks, or by its ways where those meet more than once."""
    if not sketch.joints[end]:
        return [end.track, EDGE]
    one, other = sorted((end, sketch.joints[end][0]), key=lambda each: each.side == "west")
    ends = (each for way in sketch.ways_of(one.track) for each in ends_of(way))
    meetings = {joint_at(sketch, each) for each in ends if other.track in (t.track for t in sketch.joints[each])}
    return [one.track, other.track] if len(meetings) == 1 else [str(one.way), str(other.way)]
