"""Helper invariants: what a signal engineer knows about how the circuits answer the claims.

They are hints and no more. Each is proved before it is used, and one that cannot be is dropped, so a
mistake here can slow a proof but cannot make a false one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from station.circuits.names import LETTER, READY, called, held, steered
from station.plan.graph import POSITIONS
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.expr import FALSE, Expr, all_of, any_of, up
from station.relays.network import Relay
from station.safety.interlocking import tracks_met_twice
from station.safety.watch import now

_MOST_PAIRED_TIMERS = 12  # hand-written; the pairs grow as the square


@dataclass
class Hints:
    plant: Plant
    lemmas: list[Expr] = field(default_factory=list)  # true at the end of every scan
    pairs: list[tuple[str, str]] = field(default_factory=list)  # timers whose order is followed
    leads: list[tuple[str, str]] = field(default_factory=list)  # pick timers: the first is never behind
    ghosts: list[Relay] = field(default_factory=list)  # shorthand for lemmas, each after those it reads

    def implies(self, cause: Expr, effect: Expr) -> None:
        self.lemmas.append(~cause | effect)

    def same(self, one: Expr, other: Expr) -> None:
        self.lemmas.append((~one | other) & (one | ~other))

    def timer_leads(self, first: str, second: str) -> None:
        """The first timer's coil is fed whenever the second's is, and its pick-up time is no longer."""
        self.pairs.append((first, second))
        self.leads.append((first, second))

    def ghost(self, name: str, coil: Expr) -> Expr:
        self.ghosts.append(Relay(f"ghost:{name}", coil))
        return up(f"ghost:{name}")


def _switches(hints: Hints) -> None:
    for name, switch in hints.plant.switches.items():
        hints.lemmas.append(~called(name, "normal") | ~called(name, "reverse"))
        for position in POSITIONS:
            hints.same(called(name, position), now(f"lies {name} {position}"))
            hints.timer_leads(f"{name}.{LETTER[position]}TE", now(f"overdue {name} {position}").name)
        if switch.emergency_release:
            hints.timer_leads(now(f"release timed {name}").name, f"{name}.ETE")
            hints.implies(now(f"release spent {name}"), up(f"{name}.EU"))


def _signals(hints: Hints) -> None:
    plant = hints.plant
    for name in plant.controlled(list(plant.signals)):
        hints.timer_leads(now(f"long at stop {name}").name, f"{name}.TE")
        hints.implies(now(f"seen {name}"), ~up(f"{name}.AS"))
        hints.implies(up(f"{name}.GZ") | up(f"{name}.CO") | up(f"{name}.FS"), up(f"{name}.RS"))
        hints.implies(up(f"{name}.RS"), READY)
        hints.implies(up(f"{name}.CO"), now(f"call-on {name}"))
        hints.implies(up(f"{name}.FS"), now(f"fleeted {name}"))


def _sections(hints: Hints) -> None:
    plant = hints.plant
    for section in plant.sections:
        if section.after and plant.controlled(section.over):
            hints.implies(now(f"train {section.name}"), up(f"{section.name}.V"))
            hints.implies(now(f"holding {section.name}"), up(f"{section.name}.H"))
            hints.implies(up(f"{section.name}.F"), up(f"{section.name}.H"))
            hints.implies(up(f"{section.name}.P"), now(f"spanning {section.name}"))
        if plant.controlled(section.over):
            hints.implies(now(f"reserved {section.name}"), held(section))


def _own_routes(hints: Hints) -> None:
    """While a signal's route is its own, nothing else holds those tracks. That is why it may be cleared again."""
    plant, twice = hints.plant, tracks_met_twice(hints.plant)

    def owned_by(tag: str, signals: list[str]) -> dict[Section, Expr]:
        owned: dict[Section, Expr] = {}
        for section in plant.sections:
            starts = (s for s in section.signals if s in signals)
            coil = any_of(steered(section, plant.first_sections[s]) & up(f"{s}.RS") for s in starts)
            coil |= any_of(steered(section, rear.after) & owned[rear] for rear in section.before)
            owned[section] = FALSE if coil == FALSE else hints.ghost(f"{tag} owns {section.name}", coil)
        return owned

    owned = owned_by("a signal", plant.controlled(list(plant.signals)))
    for track, sections in plant.sections_on.items():
        sections = [section for section in sections if plant.controlled(section.over)]
        for section in sections:
            hints.implies(owned[section], all_of(called(*lie) for lie in plant.powered(section.way)))
            if track not in twice:
                hints.implies(owned[section], ~any_of(held(other) for other in sections if other is not section))
            for name in plant.controlled(section.signals):
                rivals = any_of(steered(section, rear.after) & held(rear) for rear in section.before)
                for other in set(plant.controlled(section.signals)) - {name}:
                    rivals |= steered(section, plant.first_sections[other]) & up(f"{other}.RS")
                hints.implies(steered(section, plant.first_sections[name]) & up(f"{name}.RS"), ~rivals)
    crossers = [section for track in twice for section in plant.sections_on[track]]
    for name in plant.controlled(sorted({signal for section in crossers for signal in section.over})):
        mine = owned_by(name, [name])
        for section in crossers:
            others = plant.sections_on[section.track]
            hints.implies(mine[section], ~any_of(held(other) & ~mine[other] for other in others))


def _blocks(hints: Hints) -> None:
    for name in hints.plant.blocks:
        hints.same(up(f"{name}.DS"), now(f"traffic {name}"))


def _kept_sticks(hints: Hints) -> None:
    plant = hints.plant
    sticks = [f"{name}.tripped" for name in plant.detectors]
    sticks += [f"{name}.broken-rail" for name, track in plant.tracks.items() if track.broken_rail == "hold"]
    for stick in sticks:
        hints.implies(now(stick), up(stick))


def _siding_sticks(hints: Hints) -> None:
    for name, crossing in hints.plant.crossings.items():
        for switch in crossing.siding_switches:
            hints.same(up(f"{name}.{switch}.used"), now(f"used {name} {switch}"))


def _hand_written(hints: Hints) -> None:
    timed = [relay.name for relay in hints.plant.relays if relay.pick_ms or relay.drop_ms][:_MOST_PAIRED_TIMERS]
    hints.pairs += [(first, second) for first in timed for second in timed if first != second]


SOURCES: list[Callable[[Hints], None]] = [
    _switches,
    _signals,
    _sections,
    _own_routes,
    _blocks,
    _kept_sticks,
    _siding_sticks,
    _hand_written,
]


def hints_for(plant: Plant) -> Hints:
    hints = Hints(plant)
    for source in SOURCES:
        source(hints)
    return hints
