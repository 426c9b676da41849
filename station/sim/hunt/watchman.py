"""Watches a simulated railway from the lineside. It sees real points and trains, and no relay."""

from collections.abc import Iterator

from station.core import Event
from station.plan.graph import Heading
from station.sim.railway.field import Field
from station.sim.railway.trains import HELD, lined
from station.sim.world import Post, World

Zone = tuple[str, str]  # a station and track; or both stations' names and a block


class Watchman:
    def __init__(self, world: World) -> None:
        self._world = world
        self._zones = {(f.name, t): _zone(f, t) for f in world.railway.fields.values() for t in f.plant.tracks}
        self._given: dict[tuple[Field, str], tuple[Heading, set[Zone]]] = {}  # by proceed signal
        self._changed: dict[tuple[Field, str], None] = {}

    def note(self, post: Post, events: list[Event]) -> None:
        self._changed.update({(post.field, event.name): None for event in events if event.kind == "signal"})

    def new_dangers(self) -> Iterator[str]:
        """Looks at the signals that have changed."""
        changed, self._changed = self._changed, {}
        for field, name in changed:
            if field.aspects[name] in HELD:
                self._given.pop((field, name), None)
            elif (field, name) not in self._given:
                yield from self._cleared(field, name)

    def dangers(self) -> Iterator[str]:
        """Looks at the trains."""
        self._forget_dropped()
        for train in self._world.railway.trains.values():
            tracks = train.tracks
            zones = {self._zones[place] for place in tracks}
            for (field, name), (heading, given) in self._given.items():
                # A call-on may lead up to a standing train, but not into a block against one.
                met = {zone for zone in zones & given if field.aspects[name] != "restricting" or zone not in tracks}
                if heading != train.heading and met:
                    yield f"{field.name}:{name} shows proceed against train {train.name}"

    def _forget_dropped(self) -> None:
        """A controller that loses power drops its signals and tells nobody."""
        self._given = {key: given for key, given in self._given.items() if key[0].aspects[key[1]] not in HELD}

    def _cleared(self, home: Field, name: str) -> Iterator[str]:
        signal, title = home.plant.signals[name], f"{home.name}:{name}"
        rear = next(way for (way, _), found in home.plant.graph.signal_after.items() if found == name)
        field, ways = home.onward(rear, signal.heading)
        zones: set[Zone] = set()
        while ways:
            if (way := lined(field, ways)) is None:
                yield f"{title} cleared over points that are not set, in {ways[0].track}"
                break
            if field.trains_on[way.track] and home.aspects[name] != "restricting":
                yield f"{title} cleared with train {field.trains_on[way.track][0].name} on {way.track}"
            zones.add(self._zones[field.name, way.track])
            if (way, signal.heading) in field.plant.graph.signal_after:
                break
            field, ways = field.onward(way, signal.heading)
        self._forget_dropped()
        for (other_field, other), (heading, given) in self._given.items():
            if heading != signal.heading and not zones.isdisjoint(given):
                yield f"{title} and {other_field.name}:{other} show opposing proceed aspects"
        self._given[home, name] = signal.heading, zones


def _zone(field: Field, track: str) -> Zone:
    """Opposing moves must never share a track, nor any part of one block."""
    for block in field.plant.blocks.values():
        if track in block.tracks:
            return " ".join(sorted((field.name, block.neighbour or ""))).lower(), block.name.lower()
    return field.name, track
