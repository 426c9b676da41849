"""The claims about signals and switches."""

from collections.abc import Sequence
from itertools import combinations

from station.names import relays, terminals
from station.plan.graph import OTHER, POSITIONS, Position
from station.plan.model import Signal, Switch
from station.plant.model import Plant
from station.plant.routes import Route, Section
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, late
from station.safety.motors import driven
from station.safety.neighbours import sent_toward
from station.safety.standing import held_behind, in_the_way
from station.safety.watch import STARTED, Watch, before, may_lie, now, passable, vacant

PROCEED = "no proceed aspect over an unlined, unlocked or occupied route"
CONFLICT = "no conflicting proceed aspects"
STROKE = "no stroke under a train, ahead of one, or before its locking has released"


def claim_interlocking(watch: Watch) -> None:
    plant = watch.plant
    powered = {name: switch for name, switch in plant.switches.items() if switch.kind == "power"}
    for name, switch in powered.items():
        for position in POSITIONS:
            still = ~relays.going(switch, "normal") & ~relays.going(switch, "reverse")
            if switch.motor.kind != "machine":
                still &= ~driven(switch, OTHER[position])
            watch.keep(f"set {name} {position}", watch.detected(name, position) & still & ~relays.free(name))
    for signal in plant.signals.values():
        _proceed(watch, signal)
    _conflicts(watch)
    for switch in powered.values():
        _strokes(watch, switch)


def lined(route: Route) -> Expr:
    return all_of(now(f"set {switch} {position}") for switch, position in route.switches.items())


def _proceed(watch: Watch, signal: Signal) -> None:
    plant, name = watch.plant, signal.name
    proceed, line = now(f"proceed {name}"), plant.graph.signal_lines[name]
    calling_on: Expr = FALSE
    if not signal.automatic:
        asked = terminals.control("clear", name, "call-on") | before(f"call-on {name}")
        calling_on = watch.keep(f"call-on {name}", asked & relays.proceed(name)) & ~passable(signal.mast)

    def safe(route: Route) -> Expr:
        special = [n for n, way in enumerate(route.ways, 1) if way.switches or len(plant.graph.ways[way.track]) > 1]
        tracks, last = [vacant(way.track) for way in route.ways], max(special, default=0)
        return lined(route) & all_of(tracks[:last]) & (calling_on | all_of(tracks[last:]))

    breach = f"{name} shows proceed over a route that is not lined, locked and clear"
    watch.never(PROCEED, breach, proceed & ~any_of(map(safe, plant.routes_from[name])), line)
    watch.never(PROCEED, f"{name} shows proceed before the start-up time has run", proceed & ~STARTED, line)
    if signal.only_when != TRUE:
        watch.never(PROCEED, f"{name} shows proceed against its only_when", proceed & ~signal.only_when, line)


def _conflicts(watch: Watch) -> None:
    """Two routes that want a switch different ways cannot both be lined, so it is enough to look at tracks."""
    plant = watch.plant
    for section in plant.sections:
        entries = [may_lie(section.turn(plant.first_sections[s])) & now(f"proceed {s}") for s in section.signals]
        entries += [may_lie(section.turn(rear.after)) & now(f"signalled {rear.name}") for rear in section.before]
        watch.keep(f"signalled {section.name}", any_of(entries))
        if section.signals and len(entries) > 1:  # at any other junction, a switch keeps the entries apart
            breach = f"two signals show proceed onto {section.track}"
            watch.never(CONFLICT, breach, two_of(entries), plant.graph.way_lines[section.way])

    twice, behind = tracks_met_twice(plant), {name: held_behind(watch, name) for name in plant.signals}
    for track, sections in plant.sections_on.items():
        line = plant.graph.way_lines[plant.graph.ways[track][0]]
        if track in twice:
            both = two_of([_signalled_over(plant, signal, track) for signal in plant.signals])
        else:
            both = any_of(_signalled(a) & _signalled(b) for a, b in combinations(sections, 2))
            others = [(a, b) for a in sections for b in sections if a is not b and plant.controlled(b.over)]
            against = any_of(_signalled(a) & in_the_way(watch, a, b, behind) for a, b in others)
            if against != FALSE:
                watch.never(CONFLICT, f"a signal shows proceed into {track}, in another train's way", against, line)
        if both != FALSE:
            watch.never(CONFLICT, f"two signals show proceed over {track}", both, line)


def tracks_met_twice(plant: Plant) -> set[str]:
    """Those where a route crosses itself, so that two of their sections need not be a conflict."""
    twice: set[str] = set()
    for route in plant.routes:
        if len(route.tracks) < len(route.ways):
            tracks = [way.track for way in route.ways]
            twice.update(track for track in tracks if tracks.count(track) > 1)
    return twice


def _signalled(section: Section) -> Expr:
    return now(f"signalled {section.name}")


def _signalled_over(plant: Plant, signal: str, track: str) -> Expr:
    routes = [route for route in plant.routes_from[signal] if track in route.tracks]
    return now(f"proceed {signal}") & any_of(map(lined, routes))


def two_of(circuits: Sequence[Expr]) -> Expr:
    return any_of(one & other for one, other in combinations([c for c in circuits if c != FALSE], 2))


def _strokes(watch: Watch, switch: Switch) -> None:
    plant, name = watch.plant, switch.name
    line = min(plant.graph.line_of(track) for track in switch.tracks)
    starts = {p: relays.going(switch, p) & ~late(relays.going(switch, p)) for p in POSITIONS}
    # Points that are already there need no stroke, but to count them as thrown is just as much a change.
    flips = any_of(now(f"lies {name} {p}") & before(f"lies {name} {OTHER[p]}") for p in POSITIONS)
    moves = watch.keep(f"moves {name}", any_of(starts.values()) | flips)

    def never(what: str, circuit: Expr) -> None:
        watch.never(STROKE, f"switch {name} {what}", circuit, line)

    released = now(f"released {name}") if switch.emergency_release else FALSE
    save_release = ", with no emergency release in effect" * switch.emergency_release
    sections = [s for track in switch.tracks for s in plant.sections_on[track] if plant.controlled(s.over)]
    no_train = all_of(map(vacant, switch.tracks)) | released
    never(f"moves under a train, or within the loss-of-shunt time{save_release}", moves & ~no_train)
    never(
        f"moves ahead of a train, or before approach or time locking has released{save_release}",
        moves & any_of(before(f"reserved {section.name}") for section in sections),
    )
    never(f"is shown free under a train{save_release}", relays.free(name) & ~no_train)
    never("moves before the start-up time has run", moves & ~STARTED)
    ordered: dict[Position, Expr] = {p: terminals.control("throw", name, p) for p in POSITIONS}
    if (sent := any_of(sent_toward(watch, track) for track in switch.tracks)) != FALSE:
        never("moves ahead of a train that the neighbour may have sent", moves & sent)
    if sent != FALSE or switch.motor.supply or switch.unproved:
        for p, control in list(ordered.items()):
            # Its stroke may wait its turn, or for the neighbour to hear of it, but not for the switch to come free.
            waits = before(f"ordered {name} {p}") & late(relays.free(name))
            ordered[p] = watch.keep(f"ordered {name} {p}", control | waits & ~before(f"lies {name} {p}"))
    never("moves with no control", any_of(starts[p] & ~ordered[p] for p in POSITIONS))
    if switch.only_when != TRUE:
        never("moves against its only_when", any_of(starts.values()) & ~switch.only_when)
    for position in POSITIONS:
        motor = relays.going(switch, position)
        overdue = watch.keep(f"overdue {name} {position}", late(motor), 2 * switch.throw_ms + 1000)
        never(f"is still driven {position} after its stroke has failed", motor & (overdue | terminals.overload(name)))
    never("is driven both ways at once", driven(switch, "normal") & driven(switch, "reverse"))
