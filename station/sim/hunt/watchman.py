"""Watches a simulated railway from the lineside. It sees real points and trains, and no relay."""

from collections.abc import Iterable, Iterator

from station.core import Event
from station.plan.graph import BACK, End, Heading
from station.sim.railway.field import HELD, Field
from station.sim.world import Post, World

Zone = tuple[str, str]  # a station and track; or both stations' names and a block
Passage = tuple[Zone, Heading]


class Watchman:
    def __init__(self, world: World) -> None:
        self._world = world
        fields = world.railway.fields.values()
        self._passages = {(f, end): _passage(f, end) for f in fields for end in f.plan.graph.joints}
        self._given: dict[tuple[Field, str], set[Passage]] = {}  # by proceed signal
        self._changed: dict[tuple[Field, str], None] = {}

    def note(self, post: Post, events: list[Event]) -> None:
        self._changed.update({(post.field, event.name): None for event in events if event.kind == "signal"})

    def new_dangers(self) -> Iterator[str]:
        """Looks at the signals that have changed."""
        changed, self._changed = self._changed, {}
        for field in dict.fromkeys(field for field, _ in changed):
            yield from _misleading_distants(field)
        for field, name in ((field, name) for field, name in changed if name in field.aspects):
            if field.aspects[name] in HELD:
                self._given.pop((field, name), None)
            elif (field, name) not in self._given:
                yield from self._cleared(field, name)

    def dangers(self) -> Iterator[str]:
        """Looks at the trains."""
        self._forget_dropped()
        for train in self._world.railway.trains.values():
            against = _opposing(self._passages[place] for place in train.ends)
            for (field, name), given in self._given.items():
                # A call-on may lead up to a standing train, but not into a block against one.
                if any(field.aspects[name] != "restricting" or zone not in train.tracks for zone, _ in against & given):
                    yield f"{field.name}:{name} shows proceed against train {train.name}"

    def _forget_dropped(self) -> None:
        """A controller that loses power drops its signals and tells nobody."""
        self._given = {key: given for key, given in self._given.items() if key[0].aspects[key[1]] not in HELD}

    def _cleared(self, home: Field, name: str) -> Iterator[str]:
        title, passages = f"{home.name}:{name}", set[Passage]()
        field, ends = home.ahead(home.plan.graph.posts[name][0])
        while ends:
            if (end := field.lined(ends)) is None:
                yield f"{title} cleared over points that are not set, in {ends[0].track}"
                break
            if field.trains_on[end.track] and home.aspects[name] != "restricting":
                yield f"{title} cleared with train {field.trains_on[end.track][0]} on {end.track}"
            passages.add(self._passages[field, end])
            if field.signal_after(end):
                break
            field, ends = field.ahead(end)
        self._forget_dropped()
        for (other_field, other), given in self._given.items():
            if not given.isdisjoint(_opposing(passages)):
                yield f"{title} and {other_field.name}:{other} show opposing proceed aspects"
        self._given[home, name] = passages


def _misleading_distants(field: Field) -> Iterator[str]:
    """Within one station, since news of a neighbour's signal takes time."""
    for name in (name for name, off in field.distants_off.items() if off):
        ahead = ((at, at.signal_after(end)) for at, end in field.path(field.plan.graph.mast_posts[name][0]))
        at, signal = next(((at, signal) for at, signal in ahead if signal), (None, ""))
        if at is field and field.aspects[signal] in (*HELD, "restricting"):
            yield f"{field.name}:{name} is off, and {signal} beyond it shows {field.aspects[signal]}"


def _opposing(passages: Iterable[Passage]) -> set[Passage]:
    return {(zone, BACK[heading]) for zone, heading in passages}


def _passage(field: Field, end: End) -> Passage:
    """Opposing moves must never share a track, nor any part of one block."""
    for block in field.plan.blocks.values():
        if end.track in block.tracks:
            stations = " ".join(sorted((field.name, block.neighbour or "")))
            return (stations.lower(), block.name.lower()), block.heading_of(end)
    return (field.name, end.track), end.side
