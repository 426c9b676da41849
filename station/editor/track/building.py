"""Lays new track. Each new way runs the same way round as the track that it is built onto."""

from collections.abc import Sequence
from itertools import chain, count

from station.editor.track.sketch import Sketch, Splice
from station.errors import WordingError
from station.plan.graph import POSITIONS, End, Way, ends_of


def extend(sketch: Sketch, end: End) -> str:
    """A new track at a loose end. Gives its name."""
    _check_loose(sketch, end)
    return _let_in(sketch, end, [sketch.new_track()]).track


def split(sketch: Sketch, track: str) -> str:
    """The new track is the eastern part."""
    return _divide(sketch, track, []).track


def turnout(sketch: Sketch, toe: End) -> str:
    """Its toe is at this end of a track, and its reverse leg leads to a new one. Gives the switch's name."""
    _branch(sketch, toe, switch := _new_switch(sketch))
    return switch


def siding(sketch: Sketch, toe: End) -> str:
    """Gives the name of its track."""
    sketch.buffers.add(last := _branch(sketch, toe, _new_switch(sketch)))
    return last.track


def loop(sketch: Sketch, track: str) -> str:
    """A second track beside this one, with a turnout at each end. Gives its name."""
    main, beside = _plain_way(sketch, track), sketch.new_track()
    for end in reversed(ends_of(main)):
        normal, reverse = _legs(sketch, _new_switch(sketch))
        _let_in(sketch, end, [normal] if sketch.joints[end] else [normal, sketch.new_track()])
        sketch.tie([End(reverse, end.side)], sketch.joints[End(normal, end.side)])
        sketch.tie([End(reverse, end.side).other], [End(beside, end.side)])
    return beside.track


def crossover(sketch: Sketch, track: str, onto: str) -> str:
    """For eastward moves from the one to the other, which is a new line if they are the same."""
    switch, onto = _new_switch(sketch), sketch.new_track().track if onto == track else onto
    (first, leaving), (second, joining) = _legs(sketch, switch), _legs(sketch, switch)
    _divide(sketch, track, [first])
    _divide(sketch, onto, [second])
    sketch.tie([End(Way(track), "east")], [End(leaving, "west")])
    sketch.tie([End(leaving, "east")], [End(joining, "west")])
    sketch.tie([End(joining, "east")], sketch.joints[End(second, "east")])
    return switch


def diamond(sketch: Sketch, track: str) -> str:
    """A new line that crosses this track on the level."""
    name = sketch.claim(f"X{number}" for number in count(1))
    _divide(sketch, track, [sketch.add(Way(name, "a"))])
    for end in reversed(ends_of(sketch.add(Way(name, "b")))):
        _let_in(sketch, end, [sketch.new_track()])
    return name


def reversing_loop(sketch: Sketch, stem: End) -> str:
    _check_loose(sketch, stem)
    near, (normal, reverse) = sketch.abreast(stem), _legs(sketch, _new_switch(sketch))
    sketch.buffers -= set(near)
    far = _let_in(sketch, stem, [normal, sketch.new_track()])
    sketch.tie([far], [End(reverse, stem.side)])
    sketch.tie([End(reverse, stem.side).other], near)
    return far.track


def island(sketch: Sketch, track: str) -> tuple[str, str]:
    """A short track in the middle of this one, for a road. Gives its name, and that of the eastern part."""
    middle = sketch.add(Way(sketch.claim(f"RT{number}" for number in count(1))))
    return middle.track, _divide(sketch, track, [middle]).track


def buffer_stop(sketch: Sketch, end: End) -> None:
    _check_loose(sketch, end)
    sketch.buffers.update(sketch.abreast(end))


def join(sketch: Sketch, one: End, other: End) -> None:
    _check_loose(sketch, one, other)
    if other in sketch.abreast(one):
        raise WordingError("an end cannot be joined to itself", "Choose another end.")
    if one.track == other.track:  # a joint lies between two track circuits
        sketch.buffers.discard(one)
        one = _let_in(sketch, one, [sketch.new_track()])
    sketch.tie(sketch.abreast(one), sketch.abreast(other))


def _branch(sketch: Sketch, toe: End, switch: str) -> End:
    near, (normal, reverse) = sketch.abreast(toe), _legs(sketch, switch)
    _let_in(sketch, toe, [normal] if sketch.joints[toe] else [normal, sketch.new_track()])
    sketch.tie(near, [End(reverse, toe.side).other])
    return _let_in(sketch, End(reverse, toe.side), [sketch.new_track()])


def _check_loose(sketch: Sketch, *ends: End) -> None:
    for end in ends:
        if sketch.joints[end]:
            raise WordingError(f"the line goes on {end.side} of {end.way}", "Choose an end where it stops.")


def _plain_way(sketch: Sketch, track: str) -> Way:
    if not sketch.is_plain(track):
        raise WordingError(f"{track} is not a plain track", "Choose one that has no switch or diamond.")
    return Way(track)


def _new_switch(sketch: Sketch) -> str:
    return sketch.claim(str(number) for number in count(1, 2) if sketch.is_free(f"{number}T"))


def _legs(sketch: Sketch, switch: str) -> list[Way]:
    """Normal and reverse, in a new track."""
    track = sketch.claim(chain([f"{switch}T"], (f"{switch}T{number}" for number in count(2))))
    return [sketch.add(Way(track, "", ((switch, lie),))) for lie in POSITIONS]


def _divide(sketch: Sketch, track: str, between: Sequence[Way]) -> End:
    """What stood at the track's east end stands at that of its new eastern part, which this gives."""
    end = End(_plain_way(sketch, track), "east")
    last = _let_in(sketch, end, [*between, sketch.new_track()])
    sketch.splices[-1] = sketch.splices[-1]._replace(divides=True)
    sketch.move_lineside(end, last)
    return last


def _let_in(sketch: Sketch, end: End, ways: Sequence[Way]) -> End:
    """Puts a run of ways between this end and whatever lay beyond it. Gives the far end of the run."""
    near = sketch.abreast(end)
    far, buffered = sketch.beyond(near), end in sketch.buffers
    for each in near:
        sketch.untie(each)
    for way in ways:
        sketch.tie(near, [End(way, end.side).other])
        near = [End(way, end.side)]
    sketch.tie(near, far)
    sketch.buffers.update(near * buffered)
    sketch.splices.append(Splice(end.track, far[0].track if far else None, tuple(way.track for way in ways)))
    return near[0]
