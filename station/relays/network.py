"""A network of relays, and the order in which a scan evaluates them.

A derived relay reads only relays that come before it, and late contacts. So it is a function of this
scan's inputs and the last scan's state: one pass settles it, and it cannot latch a passing glitch.
Hand-written relays may read anything. They, and whatever feeds back into them, form the *loop*, which
is evaluated again and again until nothing in it changes.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from station.relays.expr import Expr, contacts


@dataclass(frozen=True)
class Relay:
    name: str
    coil: Expr
    pick_ms: int = 0
    drop_ms: int = 0
    hand_written: bool = False
    about: str = ""

    @property
    def timed(self) -> bool:
        return bool(self.pick_ms or self.drop_ms)

    def __str__(self) -> str:
        return f"{self.name} = {self.coil}"


class Network:
    """`pulses` are inputs that are up for one scan, and only one at a time: the controls.

    With `loop`, the relays are in their order already, as a stored network has them.
    """

    def __init__(
        self, inputs: Iterable[str], pulses: Iterable[str], relays: Iterable[Relay], loop: range | None = None
    ) -> None:
        self.inputs, self.pulses = tuple(inputs), tuple(pulses)
        self.relays, self.loop = _in_order(list(relays)) if loop is None else (tuple(relays), loop)
        self.names = (*self.inputs, *self.pulses, *(relay.name for relay in self.relays))
        self.index = {name: number for number, name in enumerate(self.names)}
        if len(self.index) != len(self.names):
            twice = {name for number, name in enumerate(self.names) if self.index[name] != number}
            raise ValueError(f"relays defined twice: {sorted(twice)}")
        self.by_name = {relay.name: relay for relay in self.relays}

    @property
    def most_passes(self) -> int:
        """A loop that is still changing after this many passes does not settle."""
        return 2 * len(self.loop) + 16

    @cached_property
    def read_late(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c.name for relay in self.relays for c in contacts(relay.coil) if c.late))

    @cached_property
    def digest(self) -> str:
        """Changes with any contact, time or order of evaluation, and with nothing else."""
        lines = [*self.inputs, *self.pulses, *(f"{r} {r.pick_ms} {r.drop_ms}" for r in self.relays)]
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _in_order(relays: Sequence[Relay]) -> tuple[tuple[Relay, ...], range]:
    reads = {relay.name: [c.name for c in contacts(relay.coil) if not c.late] for relay in relays}
    hand = [relay for relay in relays if relay.hand_written]
    derived = {relay.name: relay for relay in relays if not relay.hand_written}
    if len(hand) + len(derived) != len(relays):
        raise ValueError("a derived relay is defined twice")
    order = list(TopologicalSorter({n: [r for r in reads[n] if r in derived] for n in derived}).static_order())

    follows_hand = {relay.name for relay in hand}
    for name in order:
        if not follows_hand.isdisjoint(reads[name]):
            follows_hand.add(name)
    feeds_hand = {name for relay in hand for name in reads[relay.name]}
    for name in reversed(order):
        if name in feeds_hand:
            feeds_hand.update(reads[name])

    before = [derived[name] for name in order if name not in follows_hand]
    loop = hand + [derived[name] for name in order if name in follows_hand and name in feeds_hand]
    after = [derived[name] for name in order if name in follows_hand and name not in feeds_hand]
    return (*before, *loop, *after), range(len(before), len(before) + len(loop))
