"""Legs: runs from one controlled signal to the next, across stations. One may go into a buffer stop and out again."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from station.plan.graph import End, Heading, Position, Way
from station.plant.model import Plant
from station.sim.railway.field import Field

Place = tuple[str, str]  # a station, and a track or a signal there
Run = tuple[Place, Heading]  # over one track
_Path = tuple[tuple[Field, End], ...]
MAX_LEGS = 20_000
_MOST_TURNS = 2  # a shuttle with one signal needs both


@dataclass(frozen=True, eq=False)
class Leg:
    station: str
    signal: str | None  # None: it comes in from the railway's end, or is put on by hand
    headings: tuple[Heading, ...]  # on each of its tracks
    places: tuple[Place, ...]
    outward: tuple[Place, ...]  # those before it first turns back at a buffer stop
    mask: int  # a bit for each track that it needs: its own, those that foul them, and its overlap
    switches: dict[str, Position]
    flanks: dict[str, Position]
    overlap: dict[str, Position]  # one way of lining it
    blocks: dict[str, Heading]  # whose traffic must be set its way
    exit: Place | None  # the signal at which it ends. None: it runs off the railway's end, or it stays
    stays: bool  # at a buffer stop
    slow_turnouts: int

    @property
    def heading(self) -> Heading:
        """As it sets out."""
        return self.headings[0]

    @property
    def turns(self) -> bool:
        return self.outward != self.places

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        return tuple(zip(self.places, self.headings, strict=True))


class Survey:
    """Walks the track, and writes down each leg."""

    def __init__(self, plants: Iterable[Plant]) -> None:
        self._plants = {plant.name: plant for plant in plants}
        places = ((plant.name, track) for plant in self._plants.values() for track in plant.tracks)
        self._bit = {place: 1 << number for number, place in enumerate(places)}
        self._routes = {(p.name, route.ends): route for p in self._plants.values() for route in p.routes}

    def mask(self, places: Iterable[Place]) -> int:
        return sum(self._bit[place] for place in set(places))

    def walk(self, home: Field, signal: str | None, at: Field, ends: list[End]) -> Iterator[Leg]:
        paths: list[tuple[_Path, tuple[int, ...]]] = [(((at, end),), ()) for end in ends]  # with where each turned
        for _ in range(MAX_LEGS):
            if not paths:
                return
            path, turns = paths.pop()
            field, end = path[-1]
            since_turning = [e.track for f, e in path[max(turns, default=0) : -1] if f is field]
            if end.track in since_turning or not _usable(field, end, [e.way for f, e in path if f is field]):
                continue
            ahead = field.signal_after(end)
            beyond, onward = field.ahead(end)
            if ahead and not field.plan.signals[ahead].automatic:
                yield self._leg(home, signal, path, turns, (field.name, ahead))
            elif onward:
                paths += [((*path, (beyond, end)), turns) for end in onward]
            elif end not in field.plan.graph.buffers:
                yield self._leg(home, signal, path, turns, None)
            else:
                if not turns:
                    yield replace(self._leg(home, signal, path, turns, None), stays=True)
                if len(turns) < _MOST_TURNS:
                    paths.append(((*path, (field, end.other)), (*turns, len(path))))

    def put_on(self, field: Field, end: End) -> Leg | None:
        """By hand. Beside another train it would look like that one moving, so it needs the tracks on each side."""
        if not _usable(field, end, []):
            return None
        signal = field.signal_after(end)
        to = (field.name, signal) if signal and not field.plan.signals[signal].automatic else None
        leg = self._leg(field, None, ((field, end),), (), to)
        near = field.plan.graph.beside(end.track)
        if to is None:  # no leg is given to a train that runs on automatic signals, so its whole block must be empty
            near += (track for route in self._plants[field.name].routes if end in route.ends for track in route.tracks)
        return replace(leg, mask=leg.mask | self.mask((field.name, track) for track in near))

    def _leg(self, home: Field, signal: str | None, path: _Path, turns: tuple[int, ...], to: Place | None) -> Leg:
        plant, out = self._plants[home.name], path[: min(turns, default=len(path))]
        places, own = tuple((field.name, end.track) for field, end in path), [e for f, e in out if f is home]
        switches = {name: lie for field, end in path if field is home for name, lie in plant.powered(end.way)}
        two_way = (block for block in plant.blocks.values() if not block.one_way)
        needed = [*places, *((f.name, way.track) for f, end in path for way in f.plan.fouled_by.get(end.way, ()))]
        flanks: dict[str, Position] = {}
        overlap: dict[str, Position] = {}
        for ends in _between_signals(home, own):
            if route := self._routes.get((home.name, ends)):
                flanks |= dict(flank.switch for flank in plant.flanks_of(route) if flank.switch)
                overlap |= plant.settings(route)
                needed += ((home.name, s.track) for s in plant.overlaps.get(route.exit or "", ()))
        return Leg(
            home.name,
            signal,
            headings=tuple(end.side for _, end in path),
            places=places,
            outward=places[: len(out)],
            mask=self.mask(needed),
            switches=switches,
            flanks={name: lie for name, lie in flanks.items() if plant.switches[name].kind == "power"},
            overlap=overlap,
            blocks={block.name: block.heading_of(end) for block in two_way for end in own if end.track in block.tracks},
            exit=to,
            stays=False,
            slow_turnouts=sum(lie == "reverse" and plant.switches[n].speed != "full" for n, lie in switches.items()),
        )


def _between_signals(field: Field, ends: list[End]) -> Iterator[tuple[End, ...]]:
    start = 0
    for stop, end in enumerate(ends, 1):
        if field.signal_after(end) or stop == len(ends):
            yield tuple(ends[start:stop])
            start = stop


def _usable(field: Field, end: End, others: list[Way]) -> bool:
    if any(map(end.way.against, others)):
        return False
    graph = field.plan.graph
    fork = [branch.way for rear in graph.behind(end) for branch in graph.ahead(rear)]
    for name in (name for name, lie in end.way.switches if lie == "reverse"):
        kind, facing = field.plan.switches[name].kind, any((name, "normal") in way.switches for way in fork)
        if kind == "hand" or (kind == "spring" and facing):  # spring points may be trailed through
            return False
    blocks = (block for block in field.plan.blocks.values() if block.one_way and end.track in block.tracks)
    return all(block.heading_of(end) == block.one_way for block in blocks)
