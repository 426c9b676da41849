"""What the model is written on. Like the circuits it is made of relays, so that one prover serves both.

A *choice* is free in every scan: whether a train moves, or points arrive. A *law* rules out what cannot be, or what
is assumed not to be. An *accident* is what must be shown never to happen.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from station.plan.graph import BACK, End, Way, ends_of
from station.plan.model import Block, Plan
from station.relays.expr import FALSE, Contact, Expr, any_of, up
from station.relays.network import Relay

RESTART = up("the station restarts")  # up in the first scan afterwards
Feeds = Callable[[End], Iterable[tuple[End, Expr]]]


@dataclass(frozen=True)
class Terminals:
    """All that the railway can see of the interlocking, by the names on the wiring list."""

    inputs: Mapping[str, Contact]
    steady: Mapping[str, Contact]  # outputs
    flashing: Mapping[str, Contact]  # outputs, while they flash
    controls: Mapping[str, Contact]  # up as each is given, or for as long as it stands
    kept: Mapping[str, tuple[Contact, Contact]] = field(default_factory=dict)  # what goes to disk, and what comes back


@dataclass(frozen=True)
class Accident:
    kind: str  # what `prove` says cannot happen
    what: str
    when: Expr
    line: int


@dataclass
class Railway:
    plan: Plan
    terminals: Terminals
    tracks: list[str]  # those that are modelled; beyond them trains come and go as at the plan's edge
    signalled: bool
    relays: list[Relay] = field(default_factory=list)
    lasting: set[str] = field(default_factory=set)  # the relays that a restart does not touch
    choices: list[str] = field(default_factory=list)
    laws: list[Expr] = field(default_factory=list)
    accidents: list[Accident] = field(default_factory=list)
    assumed: dict[str, None] = field(default_factory=dict)  # in a volunteer's words
    gaps: list[str] = field(default_factory=list)  # what this plant's shape keeps from being proved
    events: list[tuple[Expr, str]] = field(default_factory=list)  # for telling a story
    blame: list[tuple[Expr, str]] = field(default_factory=list)  # outputs, each with the step that expects otherwise
    oddities: dict[str, list[Expr]] = field(default_factory=dict)  # what a story does without if it can, by sort
    paths: dict[str, dict[End, Expr]] = field(default_factory=dict)

    def keep(self, contact: Contact, coil: Expr, pick_ms: int = 0, lasting: bool = True, drop_ms: int = 0) -> Contact:
        self.relays.append(Relay(contact.name, coil, pick_ms, drop_ms))
        if lasting:
            self.lasting.add(contact.name)
        return contact

    def choose(self, name: str) -> Contact:
        self.choices.append((choice := rail(f"may {name}")).name)
        return choice

    def rule_out(self, circuit: Expr, words: str = "") -> None:
        """With `words` it is an assumption, and is printed. Without, it is a matter of physics."""
        if circuit != FALSE:
            self.laws.append(~circuit)
            self.assume(words)

    def assume(self, words: str) -> None:
        if words:
            self.assumed[words] = None

    def never(self, kind: str, what: str, when: Expr, line: int) -> None:
        if when != FALSE:
            self.accidents.append(Accident(kind, what, when, line))

    def odd(self, sort: str, circuit: Expr) -> None:
        self.oddities.setdefault(sort, []).append(circuit)

    @cached_property
    def ends(self) -> list[End]:
        return [end for track in self.tracks for end in self.plan.graph.ends(track)]

    @cached_property
    def ways_over(self) -> dict[str, list[Way]]:
        """By switch."""
        found: dict[str, list[Way]] = {}
        for way in (way for track in self.tracks for way in self.plan.graph.ways[track]):
            for name, _ in way.switches:
                found.setdefault(name, []).append(way)
        return found

    def boundary(self, block: Block) -> list[End]:
        """The movements that leave for the neighbour."""
        graph, edge = self.plan.graph, block.edge
        return [e for e in graph.ends(edge.track) if e.side == edge.side and graph.is_edge(e)] if edge else []

    @cached_property
    def entries(self) -> dict[End, Block]:
        """The movements by which a neighbour's signal can send a train here."""
        blocks = (b for b in self.plan.blocks.values() if b.toward and b.one_way in (None, BACK[b.toward]))
        return {end.other: block for block in blocks for end in self.boundary(block)} if self.signalled else {}

    def beyond(self, signal: str) -> list[End]:
        graph = self.plan.graph
        return list(dict.fromkeys(end for post in graph.posts[signal] for end in graph.ahead(post) if self.seen(end)))

    def seen(self, end: End) -> bool:
        """A signal's authority ends where the detection does."""
        return not self.plan.undetected(end.track)

    def near(self, end: End) -> list[End]:
        """The movements over its track, and over the ways that foul it."""
        fouling = (other for way in self.plan.fouled_by.get(end.way, ()) for other in ends_of(way))
        return [*self.plan.graph.ends(end.track), *fouling]

    def run_from(self, starts: Iterable[End], only: Callable[[End], bool] = lambda _: True) -> list[End]:
        """These, and every movement that can follow them before a signal is met, however the points lie."""
        graph, found = self.plan.graph, [end for end in dict.fromkeys(starts) if only(end) and self.seen(end)]
        known = set(found)
        for end in found:
            if end not in graph.signal_after:
                fresh = [onward for onward in graph.ahead(end) if onward not in known and only(onward)]
                fresh = list(filter(self.seen, fresh))
                known.update(fresh)
                found += fresh
        return found

    @cached_property
    def governed(self) -> dict[End, None]:
        """The movements that some signal leads onto."""
        firsts = [end for name in self.plan.signals for end in self.beyond(name)] if self.signalled else []
        return dict.fromkeys(self.run_from([*firsts, *self.entries]))

    def spread(self, title: str, seeds: Mapping[End, Expr], feeds: Feeds, only: Iterable[End] = ()) -> dict[End, Expr]:
        """For each governed movement, a contact that closes with its seed, or with a movement that feeds it.

        Round a ring of track it is worked out once more for each joint that closes the ring, so that it cannot stick.
        """
        order, rings = _in_order(dict.fromkeys(only) or self.governed, feeds)
        found: dict[End, Expr] = dict.fromkeys(self.ends, FALSE)
        coils = found.copy()
        for sweep in range(rings + 1):
            for end in order:
                coil = seeds.get(end, FALSE) | any_of(found[other] & when for other, when in feeds(end))
                if coil != coils[end]:
                    coils[end], found[end] = coil, self.keep(rail(f"{title} {named(end)} {sweep}"), coil)
        self.paths[title] = found
        return found


def _in_order(ends: Mapping[End, None], feeds: Feeds) -> tuple[list[End], int]:
    """Each after those that feed it, as far as that can be; and the number of joints at which it cannot."""
    done: dict[End, None] = {}
    rings = 0
    for start in ends:
        trail: dict[End, Iterator[tuple[End, Expr]]] = {} if start in done else {start: iter(feeds(start))}
        while trail:
            if (fed := next(trail[next(reversed(trail))], None)) is None:
                done[trail.popitem()[0]] = None
            elif fed[0] in trail:
                rings += 1
            elif fed[0] in ends and fed[0] not in done:
                trail[fed[0]] = iter(feeds(fed[0]))
    return list(done), rings


def rail(name: str) -> Contact:
    return up(f"rail:{name}")


def named(end: End) -> str:
    return f"{end.way} {end.side}"


def two_of(circuits: Sequence[Expr]) -> Expr:
    if len(circuits) < 2:
        return FALSE
    some, others = circuits[: len(circuits) // 2], circuits[len(circuits) // 2 :]
    return two_of(some) | two_of(others) | any_of(some) & any_of(others)
