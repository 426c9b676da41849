"""Proposes signals: one at every way in to points or a diamond, and as many more as an oval needs."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count
from string import ascii_uppercase

from station.editor.track.sketch import Sketch, graph_of
from station.editor.track.writing import write_lines
from station.errors import Problems
from station.plan.graph import End, Heading, Way, ends_of
from station.plant.routes import Route, find_routes

_HAND: dict[Heading, str] = {"east": "R", "west": "L"}  # the side to which its lever is turned


def propose_signals(lines: Sequence[str], by_hand: Collection[str] = (), crossed: Collection[str] = ()) -> list[str]:
    """The same plan, with the signals that it lacks. Raises FileError if the lines are faulty.

    `by_hand` has the switches that no signal should lead over reversed, and `crossed` the plain tracks that foul
    another. A signal stands between two tracks, so points that lie at the plan's very edge get none on that side.
    """
    sketch = Sketch(lines)
    add_signals(sketch, by_hand, crossed)
    return [line.text for line in write_lines(sketch)]


def add_signals(sketch: Sketch, by_hand: Collection[str] = (), crossed: Collection[str] = ()) -> list[str]:
    """Gives the names of the new ones."""
    before, guarded = set(sketch.signals.values()), _guarded(sketch, by_hand, crossed)
    wanted: list[tuple[list[Way], list[End]]] = []
    for plant in _joined(sketch, guarded):
        entries = (tied for way in plant for end in ends_of(way) for tied in sketch.joints[end])
        posts = [end for end in entries if end.track not in guarded and _needs_one(sketch, end, guarded, by_hand)]
        wanted.append((plant, posts))
    for line in _joined(sketch, set(sketch.names()["track"])):
        ends = [end for way in line for end in ends_of(way) if not _is_opened(way, by_hand)]
        if not any(end.track in guarded or end in sketch.signals for end in ends):
            outermost = [end for end in ends if not sketch.joints[end.other]] or ends[:2]  # an oval has none
            wanted.append((line, [end for end in outermost if sketch.joints[end]]))
    for ways, posts in wanted:
        _erect(sketch, posts, [name for way in ways for name, _ in way.switches])
    routed = {route.signal for route in _routes(sketch) if not any(_is_opened(way, by_hand) for way in route.ways)}
    sketch.signals = {end: name for end, name in sketch.signals.items() if name in before or name in routed}
    _break_rings(sketch)
    return [name for name in sketch.names()["signal"] if name not in before]


def end_every_route(sketch: Sketch, by_hand: Collection[str] = ()) -> list[str]:
    """Adds the signals without which a route would run on round an oval or a reversing loop. Gives their names."""
    if not {route.signal for route in _routes(sketch)}.issuperset(sketch.signals.values()):
        return add_signals(sketch, by_hand)
    return _break_rings(sketch)


def add_signal(sketch: Sketch, post: End) -> str:
    """For trains that leave their track by this end. It shares the lever of a signal at the same points."""
    ahead = {tied.track for tied in sketch.joints[post]}
    others = [(end, name) for end, name in sketch.signals.items() if ahead & {t.track for t in sketch.joints[end]}]
    levers = [number for _, name in others if (number := name.rstrip(ascii_uppercase)).isdigit()]
    lever = levers[0] if levers else _lever(sketch, [name for t in sketch.joints[post] for name, _ in t.way.switches])
    suffixes = chain([""] * all(end.side != post.side for end, _ in others), ascii_uppercase, map(str, count(1)))
    name = sketch.claim(f"{lever}{_HAND[post.side]}{suffix}" for suffix in suffixes)
    sketch.signals |= dict.fromkeys(sketch.abreast(post), name)
    return name


def _break_rings(sketch: Sketch) -> list[str]:
    """No route may run round to the track behind its own signal. Gives the signals that were added to stop that."""
    added: list[str] = []
    while True:
        routes, rears = _routes(sketch), {name: end.track for end, name in sketch.signals.items()}
        runs = (route.short_of(rears[route.signal]) for route in routes if rears[route.signal] in route.tracks)
        if (run := next(runs, None)) is None:
            return added
        places = [end for end in run if not end.way.switches] or list(run)
        added.append(add_signal(sketch, places[len(places) // 2]))


def _routes(sketch: Sketch) -> tuple[Route, ...]:
    lines = [line.text for line in write_lines(sketch)]
    return find_routes(graph_of(lines, sketch.distants.values()), Problems("plan"))


def _is_opened(way: Way, by_hand: Collection[str]) -> bool:
    return any(lie == "reverse" and name in by_hand for name, lie in way.switches)


def _guarded(sketch: Sketch, by_hand: Collection[str], crossed: Collection[str]) -> set[str]:
    """The tracks within an interlocking, where no train should stand."""
    tracks = set(crossed)
    for way in sketch.ways:
        west, east = ({s for tied in sketch.joints[end] for s in tied.way.switches} for end in ends_of(way))
        in_crossover = any(lie == "reverse" and name not in by_hand for name, lie in west & east)
        if way.label or in_crossover or any(name not in by_hand for name, _ in way.switches):
            tracks.add(way.track)
    return tracks


def _joined(sketch: Sketch, tracks: set[str]) -> Iterator[list[Way]]:
    """The ways of each group of these tracks that lead onto one another."""
    ways: dict[str, list[Way]] = {}
    for way in (way for way in sketch.ways if way.track in tracks):
        ways.setdefault(way.track, []).append(way)
    while ways:
        group = ways.pop(next(iter(ways)))
        for way in group:
            for tied in (tied for end in ends_of(way) for tied in sketch.joints[end]):
                group += ways.pop(tied.track, [])
        yield group


def _needs_one(sketch: Sketch, post: End, guarded: set[str], by_hand: Collection[str]) -> bool:
    """Not if one stands further back along the same plain line, or if only a crew's points lead on."""
    if all(_is_opened(move.way, by_hand) for move in sketch.ahead(post)):
        return False
    seen = [post]
    while seen[-1] not in sketch.signals:
        behind = sketch.joints[seen[-1].other]
        if len(behind) != 1 or behind[0] in seen or behind[0].track in guarded:
            return True
        seen.append(behind[0])
    return False


def _lever(sketch: Sketch, switches: list[str]) -> str:
    """Switches have the odd levers, and their signals the even ones beside them."""
    beside = (int(name) + 1 for name in switches if name.isdigit() and len(name) < 6 and int(name) % 2)
    numbers = map(str, chain(beside, count(2, 2)))
    return sketch.claim(n for n in numbers if all(sketch.is_free(n + end) for end in ("L", "R", "LA", "RA")))


def _erect(sketch: Sketch, posts: list[End], switches: list[str]) -> None:
    lever = _lever(sketch, switches) if posts else ""
    for side, hand in _HAND.items():
        places = {frozenset(sketch.abreast(post)): None for post in posts if post.side == side}
        for place in places:
            suffixes = chain([""] * (len(places) == 1), ascii_uppercase, map(str, count(1)))
            sketch.signals |= dict.fromkeys(place, sketch.claim(f"{lever}{hand}{suffix}" for suffix in suffixes))
