"""Helper invariants: what a signal engineer knows about how the circuits answer the claims.

They are hints and no more. Each is proved before it is used, and one that cannot be is dropped, so a
mistake here can slow a proof but cannot make a false one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

from station.circuits.motors import fed, reckoned
from station.circuits.names import LETTER, READY, called, held, holding, steered
from station.names.relays import count_known, going
from station.names.terminals import heads
from station.plan.graph import OTHER, POSITIONS
from station.plan.model import Signal, Switch
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.expr import Expr, all_of, any_of, up
from station.relays.network import Relay
from station.safety.interlocking import tracks_met_twice, two_of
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
    for name in hints.plant.switches:
        hints.lemmas.append(~called(name, "normal") | ~called(name, "reverse"))
        for position in POSITIONS:
            hints.same(called(name, position), now(f"lies {name} {position}"))
            hints.timer_leads(f"{name}.{LETTER[position]}TE", now(f"overdue {name} {position}").name)


def _motors(hints: Hints) -> None:
    for name, switch in hints.plant.switches.items():
        for position in POSITIONS if switch.motor.kind != "machine" or switch.unproved else ():
            stroke, output, timer = going(switch, position), fed(switch, position), f"{name}.{LETTER[position]}"
            hints.implies(stroke | output, called(name, position))
            hints.timer_leads(f"{timer}.pulse.TE", now(f"pulse over {name} {position}").name)
            hints.timer_leads(now(f"rested {name}").name, f"{name}.recharged")
            if position in switch.unproved:
                hints.timer_leads(now(f"travelled {name} {position}").name, f"{timer}.travel.TE")
                hints.implies(reckoned(name, position), now(f"reckoned {name} {position}") & called(name, position))
                hints.implies(stroke, now(f"kicked {name} {position}"))


def _signals(hints: Hints) -> None:
    plant = hints.plant
    for name in plant.controlled(list(plant.signals)):
        hints.timer_leads(now(f"long at stop {name}").name, f"{name}.TE")
        hints.implies(now(f"seen {name}"), ~up(f"{name}.AS"))
        hints.implies(
            up(f"{name}.control.cleared") | up(f"{name}.control.call-on") | up(f"{name}.control.fleet"),
            up(f"{name}.route.asked"),
        )
        hints.implies(up(f"{name}.route.asked"), READY)
        hints.implies(up(f"{name}.route.waits"), now(f"ordered {name}") & ~up(f"{name}.HR"))
        hints.implies(up(f"{name}.control.call-on"), now(f"call-on {name}"))
        hints.implies(up(f"{name}.control.fleet"), now(f"fleeted {name}"))
    hints.implies(now("stopped"), up("station.stopped"))


def _masts(hints: Hints) -> None:
    for name, mast in hints.plant.masts.items():
        for lamp in mast.proved_lamps if mast.proving == "lit" else ():
            hints.timer_leads(f"{name}.{lamp}.TE", now(f"long dark {name} {lamp}").name)
            hints.implies(now(f"out {name} {lamp}"), up(f"{name}.{lamp}.failed"))
        for arm in mast.proved_arms:
            hints.timer_leads(f"{name}.{arm}.TE", now(f"overdue {name} {arm}").name)
            hints.timer_leads(now(f"long on {name} {arm}").name, f"{name}.{arm}.returned.TE")
            hints.timer_leads(f"{name}.{arm}.off.TE", now(f"slack {name} {arm}").name)
            hints.implies(now(f"stuck {name} {arm}"), up(f"{name}.{arm}.stuck"))


def _releases(hints: Hints) -> None:
    owners: list[Switch | Signal] = [*hints.plant.switches.values(), *hints.plant.signals.values()]
    for name in (owner.name for owner in owners if owner.emergency_release):
        hints.timer_leads(now(f"release timed {name}").name, f"{name}.release.TE")
        hints.implies(now(f"release spent {name}"), up(f"{name}.release.used"))
        hints.implies(now(f"key spent {name}"), ~up(f"{name}.key.armed"))


def _sections(hints: Hints) -> None:
    plant = hints.plant
    for section in (section for section in plant.sections if plant.controlled(section.over)):
        name = section.name
        hints.implies(now(f"reserved {name}"), held(section))
        if section.after:
            hints.implies(now(f"train {name}"), up(f"{name}.train"))
            hints.implies(now(f"holding {name}"), holding(section))
            hints.implies(up(f"{name}.fresh"), holding(section))
            hints.implies(up(f"{name}.passing"), now(f"spanning {name}"))
            if any(plant.signals[signal].emergency_release for signal in section.over):
                hints.implies(up(f"{name}.left"), now(f"left {name}"))
            hints.implies(now(f"seen to enter {name}"), up(f"{name}.entered"))
    for name in plant.signals:
        hints.implies(up(f"{name}.train.past"), now(f"past {name}"))
    for track in plant.tracks:
        hints.implies(now(f"entering {track}"), up(f"{track}.entering"))
        hints.implies(now(f"entered {track}"), up(f"{track}.entered"))
        hints.implies(now(f"vanished {track}"), up(f"{track}.vanished"))
        hints.timer_leads(now(f"stood on {track}").name, f"{track}.stood")


def _own_routes(hints: Hints) -> None:
    """Where routes share a section or cross themselves, only one signal at a time has that route for its own."""
    plant = hints.plant

    def owned_by(signal: str) -> dict[Section, Expr]:
        owned: dict[Section, Expr] = {}
        for section in (section for section in plant.sections if signal in section.over):
            coil = any_of(steered(section, rear.after) & owned[rear] for rear in section.before if rear in owned)
            if signal in section.signals:
                coil |= steered(section, plant.first_sections[signal]) & up(f"{signal}.route.asked")
            owned[section] = hints.ghost(f"{signal} owns {section.name}", coil)
            hints.implies(owned[section], all_of(called(*lie) for lie in plant.powered(section.way)))
        return owned

    shared = [plant.sections_on[track] for track in sorted(tracks_met_twice(plant))]
    shared += [[section] for section in plant.sections if len(section.signals) > 1]
    signals = plant.controlled(sorted({signal for group in shared for section in group for signal in section.over}))
    owned = {signal: owned_by(signal) for signal in signals}
    for group in shared:
        owners = [any_of(mine[section] for section in group if section in mine) for mine in owned.values()]
        hints.lemmas.append(~two_of(owners))


def _blocks(hints: Hints) -> None:
    plant = hints.plant
    for name in plant.blocks:
        hints.lemmas.append(~up(f"{name}.east") | ~up(f"{name}.west"))
        hints.same(up(f"{name}.traffic.decided"), now(f"traffic {name}"))
        hints.same(now(f"had traffic {name}"), up(f"{name}.known"))
        hints.implies(now(f"doubt {name}"), up(f"{name}.in-doubt"))
    for name, routes in plant.inroads.items():
        hints.timer_leads(now(f"withdrawn {name}").name, f"{name}.withdrawn")
        hints.timer_leads(now(f"untold {name}").name, f"{name}.untold")
        hints.implies(now(f"forewarned {name}"), ~up(f"{name}.unwarned"))
        for track in dict.fromkeys(track for route in routes for track in route.tracks):
            hints.implies(now(f"sent by {name} to {track}"), ~up(f"{name}.{track}.unclaimed"))
        for signal in dict.fromkeys(route.exit for route in routes if route.exit):
            hints.implies(up(f"{signal}.train.none"), now(f"nobody at {signal}"))
    for name, position in product(plant.switches, POSITIONS):
        hints.implies(up(f"{name}.waits-{position}"), now(f"ordered {name} {position}") & ~called(name, position))
        hints.implies(up(f"{name}.waits-{position}"), READY & ~up(f"{name}.waits-{OTHER[position]}"))


def _overlaps(hints: Hints) -> None:
    for name in hints.plant.overlaps:
        hints.implies(now(f"sliding {name}"), up(f"{name}.overlap.wanted"))
        hints.timer_leads(now(f"stood at {name}").name, f"{name}.overlap.TE")


def _locks(hints: Hints) -> None:
    plant = hints.plant
    for name, switch in plant.switches.items():
        if not switch.lock:
            continue
        guard = plant.automatic_guard(switch)
        for signal in guard.signals:
            hints.timer_leads(now(f"long at stop {signal}").name, f"{name}.lock.TE")
            hints.timer_leads(now(f"long since proceed {signal}").name, f"{signal}.TE")
        for end in plant.graph.ends(switch.lock.releasing_track) if switch.lock.releasing_track else ():
            title = f"{name}.train.{end.side}"
            ends = (
                other
                for other in plant.graph.ends(end.track)
                if other.side == end.side and (name, "reverse") not in other.way.switches
            )
            rears = {rear.track: None for each in ends for rear in plant.graph.behind(each)}
            hints.implies(up(title), any_of(now(f"came to {name} from {rear}") for rear in rears))
            hints.implies(up(f"{title}.own-route"), now(f"first at {name}"))
            for track in guard.tracks:
                hints.implies(up(f"{title}.on-{track}"), now(f"tail at {name} on {track}"))


def _kept_sticks(hints: Hints) -> None:
    plant = hints.plant
    sticks = [f"{name}.tripped" for name in plant.detectors]
    sticks += [f"{name}.broken-rail" for name, track in plant.tracks.items() if track.broken_rail == "hold"]
    for stick in sticks:
        hints.implies(now(stick), up(stick))


def _siding_sticks(hints: Hints) -> None:
    for name, crossing in hints.plant.crossings.items():
        for switch in crossing.siding_switches:
            hints.implies(up(f"{name}.{switch}.used"), now(f"used {name} {switch}"))


def _counts(hints: Hints) -> None:
    plant = hints.plant
    for track in filter(plant.counted, plant.tracks):
        for sensor in plant.sensors_on[track]:
            name, tag, known = sensor.name, f"{sensor.name}.sensor", count_known(track)
            at, on, by_a = up(f"{track}.at-{name}"), any_of(heads(sensor)), now(f"wheel at {name} came by a")
            hints.implies(now(f"{name} by {track}"), at)
            hints.implies(up(f"{track}.last-sign-{name}"), now(f"last sign on {track} at {name}"))
            for when, one, other in (
                (known, up(f"{tag}.from-a"), on & by_a),
                (known, up(f"{tag}.from-b"), on & ~by_a),
                (known & at, up(f"{tag}.train-from-a") | up(f"{tag}.train-from-b"), now(f"counted at {name}")),
            ):
                hints.implies(when, one & other | ~one & ~other)


def _hand_written(hints: Hints) -> None:
    timed = [relay.name for relay in hints.plant.relays if relay.pick_ms or relay.drop_ms][:_MOST_PAIRED_TIMERS]
    hints.pairs += [(first, second) for first in timed for second in timed if first != second]


SOURCES: list[Callable[[Hints], None]] = [
    _switches,
    _motors,
    _signals,
    _masts,
    _releases,
    _locks,
    _overlaps,
    _sections,
    _own_routes,
    _blocks,
    _kept_sticks,
    _siding_sticks,
    _counts,
    _hand_written,
]


def hints_for(plant: Plant) -> Hints:
    hints = Hints(plant)
    for source in SOURCES:
        source(hints)
    return hints
