"""What the claims are written on: the railway's inputs, the station's outputs, and a watcher's own memory.

Nothing here comes from the circuit writer. The watcher reads terminals, controls and indications through
`station.names`, and keeps its own relays, all named `check:...`, which no circuit can read.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from station.names import relays, terminals
from station.plan.graph import OTHER, Position
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import Aspect
from station.plant.model import Plant
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up, was
from station.relays.network import Relay


@dataclass(frozen=True)
class Claim:
    relay: str  # up when the claim is broken
    kind: str  # the family that `prove` reports it under
    breach: str  # what has happened, if it is
    line: int = 1


@dataclass
class Watch:
    plant: Plant
    flashers: Mapping[str, str]  # for each lamp terminal that can flash, the relay that makes it
    relays: list[Relay] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    _kept: set[str] = field(default_factory=set)
    exceptions: list[str] = field(default_factory=list)  # each weakens a claim, and `prove` lists them

    def keep(self, name: str, coil: Expr, pick_ms: int = 0, drop_ms: int = 0) -> Contact:
        self.relays.append(Relay(f"check:{name}", coil, pick_ms, drop_ms))
        self._kept.add(name)
        return now(name)

    def exception(self, what: str) -> None:
        if what not in self.exceptions:
            self.exceptions.append(what)

    def has(self, name: str) -> bool:
        return name in self._kept

    def timer(self, name: str, coil: Expr, pick_ms: int) -> Contact:
        """One that several claims may ask for."""
        return now(name) if self.has(name) else self.keep(name, coil, pick_ms)

    def flashing(self, terminal: Contact) -> Expr:
        return up(self.flashers[terminal.name]) if terminal.name in self.flashers else FALSE

    def never(self, kind: str, breach: str, circuit: Expr, line: int = 1) -> None:
        relay = self.keep(f"claim {len(self.claims) + 1}", circuit)
        self.claims.append(Claim(relay.name, kind, breach, line))

    def detected(self, switch: str, position: Position) -> Expr:
        """Every detector is made for that position, and none for the other. With no contact, it was thrown there."""
        each = self.plant.switches[switch]
        rods = range(1, each.detectors + 1)
        if position in each.unproved:
            return now(f"reckoned {switch} {position}")
        if each.unproved:
            return all_of(terminals.detector(switch, position, n) for n in rods)
        return all_of(
            terminals.detector(switch, position, n) & ~terminals.detector(switch, OTHER[position], n) for n in rods
        )


def now(name: str) -> Contact:
    return up(f"check:{name}")


def before(name: str) -> Contact:
    return was(f"check:{name}")


def occupied(track: str) -> Contact:
    return ~terminals.track_relay(track)


def vacant(track: str) -> Contact:
    """It has read clear for the loss-of-shunt time."""
    return now(f"vacant {track}")


def arrives(track: str) -> Expr:
    """For one scan: it is occupied, having been vacant."""
    return late(vacant(track)) & occupied(track)


def long_vacant(watch: Watch, track: str, time_ms: int) -> Contact:
    return watch.timer(f"vacant {track} for {time_ms} ms", ~occupied(track), time_ms)


def empty(watch: Watch, tracks: Iterable[str]) -> Expr:
    """They are vacant, and no train has vanished on them."""
    each = dict.fromkeys(tracks)
    return all_of(map(vacant, each)) & ~any_of(now(f"vanished {t}") for t in each if watch.has(f"vanished {t}"))


def dwelt(watch: Watch, track: str) -> Contact:
    """It has been occupied for longer than one relay lags another when their feed sags."""
    return watch.timer(f"dwelt on {track}", occupied(track), 100)


def may_lie(lies: Iterable[tuple[str, Position]], when: Callable[[str], Contact] = now) -> Expr:
    return all_of(~when(f"lies {switch} {OTHER[position]}") for switch, position in lies)


def showing(mast: Mast, which: Callable[[Aspect], bool]) -> Expr:
    return any_of(relays.aspect(mast.name, aspect.name) for aspect in mast.aspects if which(aspect))


def shows_proceed(mast: Mast) -> Expr:
    return showing(mast, lambda _: True)


def passable(mast: Mast) -> Expr:
    """It gives a train the line: approach or better."""
    return showing(mast, lambda aspect: aspect.runs)


def restricting(mast: Mast) -> Expr:
    return showing(mast, lambda aspect: not aspect.runs)


STARTED = now("started")
STEADY = now("steady")  # no feed or device has failed lately
JUST_LOST = terminals.INPUT_LOST & ~late(terminals.INPUT_LOST)
