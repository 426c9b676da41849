"""Takes track up, and renames what is there."""

from station.editor.track.sketch import Sketch
from station.errors import WordingError
from station.plan.graph import OTHER, End, Position, Way, ends_of


def lift_track(sketch: Sketch, track: str) -> None:
    """A turnout that led only to it goes too. A turnout's own track stands for the turnout."""
    ways = sketch.ways_of(track)
    if switches := dict.fromkeys(name for way in ways for name, _ in way.switches):
        for switch in switches:
            lift_switch(sketch, switch)
        return
    neighbours = sketch.beyond(end for way in ways for end in ends_of(way))
    legs = [end for end in neighbours if sketch.abreast(end) == [end]]
    for way in ways:
        sketch.remove(way)
    for leg in (leg for leg in legs if leg in sketch.joints and not sketch.joints[leg]):
        deciding = [lie for other in sketch.ways_of(leg.track) for lie in leg.way.against(other)]
        if deciding:
            lift_switch(sketch, deciding[-1][0], keep=OTHER[deciding[-1][1]])


def lift_switch(sketch: Sketch, switch: str, keep: Position = "normal") -> None:
    """Plain track takes its place. A spur of one track that is left cut off goes with it."""
    holders = [way for way in sketch.ways if switch in dict(way.switches)]
    kept = [way for way in holders if (switch, keep) in way.switches] or holders  # a derail has one leg
    gone = [way for way in holders if way not in kept]
    beside = {tied.way for tied in sketch.beyond(end for way in gone for end in ends_of(way))}.difference(holders)
    for way in gone:
        sketch.remove(way)
    for way in beside:
        if sketch.is_plain(way.track) and not sketch.beyond(ends_of(way)):
            sketch.remove(way)
    sketch.respell({way: way._replace(switches=tuple(s for s in way.switches if s[0] != switch)) for way in kept})
    for track in dict.fromkeys(way.track for way in kept):
        if sketch.is_plain(track) and track.upper().startswith(f"{switch}T".upper()):  # it was named for the switch
            _close_up(sketch, Way(track))


def merge(sketch: Sketch, end: End) -> str:
    """Makes one track of the two that meet here. Gives the name of the one that is left."""
    far = sketch.joints[end]
    if len(far) != 1 or not (sketch.is_plain(end.track) and sketch.is_plain(far[0].track)):
        raise WordingError("only two plain tracks can be made one", "Choose a joint that has no switch beside it.")
    (entry,) = far
    buffered = entry.other in sketch.buffers
    sketch.move_lineside(entry.other, end)
    if not _close_up(sketch, entry.way):
        raise WordingError("an oval needs two tracks or more", "Leave this joint as it is.")
    sketch.buffers.update([end] * buffered)
    return end.track


def cut(sketch: Sketch, end: End) -> None:
    """Opens the joint, or takes the buffer stop away."""
    for each in sketch.abreast(end):
        sketch.untie(each)
        sketch.buffers.discard(each)


def lift_lineside(sketch: Sketch, kind: str, name: str) -> None:
    """A signal or a sensor."""
    for placed in _lineside(sketch, kind):
        for end in [end for end in placed if placed[end] == name]:
            del placed[end]


def rename(sketch: Sketch, kind: str, old: str, new: str) -> None:
    for placed in _lineside(sketch, kind):
        placed |= {end: new for end, name in placed.items() if name == old}
    if kind == "track":
        sketch.respell({way: way._replace(track=new) for way in sketch.ways_of(old)})
    elif kind == "switch":
        lies = {way: tuple((new if name == old else name, lie) for name, lie in way.switches) for way in sketch.ways}
        sketch.respell({way: way._replace(switches=switches) for way, switches in lies.items()})


def _lineside(sketch: Sketch, kind: str) -> list[dict[End, str]]:
    return {"signal": [sketch.signals, sketch.distants], "sensor": [sketch.sensors]}.get(kind, [])


def _close_up(sketch: Sketch, way: Way) -> bool:
    """Removes a way, and ties together what lay on each side. Not if that would tie a track to itself."""
    east, west = (list(sketch.joints[end]) for end in ends_of(way))
    if {end.track for end in east} & {end.track for end in west} or not east + west:
        return False
    sketch.remove(way)
    sketch.tie(east, west)
    return True
