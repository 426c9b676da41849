"""What the claims are written on: the railway's inputs, the station's outputs, and a watcher's own memory.

Nothing here comes from the circuit writer. The watcher reads terminals, controls and indications by their
documented names, and keeps its own relays, all named `check:...`, which no circuit can read.
"""

from dataclasses import dataclass, field

from station.plan.graph import OTHER, Position
from station.plant.model import Plant
from station.relays.expr import Contact, Expr, all_of, any_of, up, was
from station.relays.network import Relay

PROCEED_ASPECTS = ("restricting", "approach", "approach-medium", "medium-clear", "clear")


@dataclass(frozen=True)
class Claim:
    relay: str  # up when the claim is broken
    kind: str  # the family that `prove` reports it under
    breach: str  # what has happened, if it is
    line: int = 1


@dataclass
class Watch:
    plant: Plant
    relays: list[Relay] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    exceptions: list[str] = field(default_factory=list)  # each weakens a claim, and `prove` lists them

    def keep(self, name: str, coil: Expr, pick_ms: int = 0, drop_ms: int = 0) -> Contact:
        self.relays.append(Relay(f"check:{name}", coil, pick_ms, drop_ms))
        return now(name)

    def never(self, kind: str, breach: str, circuit: Expr, line: int = 1) -> None:
        relay = self.keep(f"claim {len(self.claims) + 1}", circuit)
        self.claims.append(Claim(relay.name, kind, breach, line))

    def detected(self, switch: str, position: Position) -> Expr:
        """Every detector is made for that position, and none for the other."""
        rods = ["", *(f"-{number}" for number in range(2, self.plant.switches[switch].detectors + 1))]
        return all_of(up(f"{switch}.{position}{rod}") & ~up(f"{switch}.{OTHER[position]}{rod}") for rod in rods)


def now(name: str) -> Contact:
    return up(f"check:{name}")


def before(name: str) -> Contact:
    return was(f"check:{name}")


def occupied(track: str) -> Contact:
    return ~up(f"{track}R")


def shows_proceed(signal: str) -> Expr:
    return any_of(up(f"{signal}.{aspect}") for aspect in PROCEED_ASPECTS)
