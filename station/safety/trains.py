"""Where trains may be, and where they may be going, as far as the rules let anyone know."""

from station.names import relays, terminals
from station.plan.graph import BACK, OTHER, POSITIONS
from station.plan.model import Signal
from station.plant.routes import Route, Section
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, late
from station.safety.counts import last_sign, on, was_reset
from station.safety.neighbours import forewarned, inroads
from station.safety.releases import watch_releases
from station.safety.signalling.distants import warned_from_afar
from station.safety.unexpected import overrun
from station.safety.watch import (
    STARTED,
    STEADY,
    Watch,
    arrives,
    before,
    dwelt,
    empty,
    long_vacant,
    may_lie,
    now,
    occupied,
    shows_proceed,
    vacant,
)


def watch_trains(watch: Watch) -> None:
    plant = watch.plant
    watch.keep("started", TRUE, plant.start_up_ms)
    watch.keep("steady", terminals.POWER & ~terminals.INPUT_LOST, max(1000, plant.timing.loss_of_shunt_ms))
    for track in plant.tracks:
        watch.keep(f"vacant {track}", ~occupied(track), plant.timing.loss_of_shunt_ms)
    for name, switch in plant.switches.items():
        # Where the points were last driven, or last reported.
        signs = {p: relays.going(switch, p) | relays.in_position(name, p) for p in POSITIONS}
        if switch.kind != "power":
            signs = dict.fromkeys(POSITIONS, FALSE)  # no route forks there, so a train may be on either way
        for position in POSITIONS:
            memory = f"lies {name} {position}"
            watch.keep(memory, signs[position] | before(memory) & ~signs[OTHER[position]])
    leading_to: dict[str | None, list[Route]] = {}
    for route in plant.routes:
        leading_to.setdefault(route.exit, []).append(route)
    for name, signal in plant.signals.items():
        watch.keep(f"proceed {name}", shows_proceed(signal.mast))
        if not signal.automatic:
            _driver(watch, signal, leading_to.get(name, []))

    sections = [section for section in plant.sections if plant.controlled(section.over)]
    excused = watch_releases(watch)
    shunting: dict[Section, Expr] = {}
    for section in reversed(sections):
        _section(watch, section, excused.get(section, FALSE), shunting)


def _driver(watch: Watch, signal: Signal, in_rear: list[Route]) -> None:
    """A driver who has seen a proceed aspect acts on it until one of rule 12's or rule 13's releases."""
    plant, name, proceed = watch.plant, signal.name, now(f"proceed {signal.name}")
    stopped = watch.timer(f"long at stop {name}", ~proceed, signal.release_ms)
    nobody_there = FALSE
    if signal.approach:
        approach = [*signal.approach, *plant.approaches[name]]
        approach += (track for route in in_rear if _run_at_speed(watch, route) for track in route.tracks)
        approach += warned_from_afar(plant, name)
        paths = [
            (b, p)
            for b in plant.blocks.values()
            for p in inroads(plant, b)
            if plant.graph.signal_after.get(p[-1]) == name
        ]
        approach += (end.track for _, path in paths for end in path)
        clear = FALSE if any(map(plant.undetected, approach)) else empty(watch, approach)
        nobody_there = before(f"proceed {name}") & clear
        if paths:
            nobody_there = watch.keep(
                f"nobody at {name}", ~proceed & (nobody_there | before(f"nobody at {name}") & clear)
            )
            nobody_there &= ~any_of(forewarned(watch, block) for block in dict.fromkeys(block for block, _ in paths))
    firsts = [first for first in plant.first_sections[name] if first.after]
    went_by = ~before(f"proceed {name}") & any_of(
        may_lie(s.turn(plant.first_sections[name])) & now(f"left {s.name}") for s in firsts
    )
    watch.keep(f"seen {name}", proceed | before(f"seen {name}") & ~(stopped | nobody_there | went_by))


def _run_at_speed(watch: Watch, route: Route) -> bool:
    """Whether a driver on it may have been told that the next signal is clear."""
    plant = watch.plant
    mast = plant.masts[route.signal]
    slow = any(plant.switches[name].speed == "slow" for name, lie in route.switches.items() if lie == "reverse")
    barred = any(plant.blocks[name].one_way == BACK[heading] for name, heading in plant.blocks_on(route).items())
    return bool(mast.promising) and (not slow or mast.runs_over("slow")) and not barred


def _section(watch: Watch, section: Section, excused: Expr, shunting: dict[Section, Expr]) -> None:
    """`reserved`: a train may be running toward this section on a route."""
    plant, name, track = watch.plant, section.name, section.track
    signals = [(s, may_lie(section.turn(plant.first_sections[s]))) for s in section.signals]
    rears = [(rear.name, may_lie(section.turn(rear.after))) for rear in section.before]
    reserved = any_of(leads & now(f"seen {signal}") for signal, leads in signals)
    reserved |= any_of(leads & now(f"reserved {rear}") for rear, leads in rears)
    if not section.after:
        shunting[section] = occupied(track) | _beyond_the_exit(watch, section)
        watch.keep(f"reserved {name}", reserved)
        return
    onward = [(may_lie(s.turn(section.after)), *_signs(watch, section, s, shunting)) for s in section.after]
    steps_on = ~late(vacant(track)) & occupied(track) & any_of(leads & comes for leads, comes, _, _ in onward)
    if plant.timing.loss_of_shunt_ms < 1000:
        steps_on &= late(dwelt(watch, track))
    # Whatever was here under a call-on is not the train that saw it.
    at_stop = all_of(~before(f"proceed {signal}") for signal in section.signals)
    spanning = before(f"spanning {name}") & any_of(leads & there for leads, _, there, _ in onward)
    watch.keep(f"spanning {name}", STEADY & ~vacant(track) & at_stop & (steps_on | spanning))
    # Tracks that have only flickered all read clear again long before this one counts as clear.
    further_on = before(f"spanning {name}") & any_of(leads & shunts for leads, _, _, shunts in onward)
    further_on = watch.keep(f"further on than {name}", further_on)
    shunting[section] = occupied(track) | further_on
    left = watch.keep(f"left {name}", STEADY & further_on & vacant(track))

    comes = any_of(leads & (now(f"seen {s}") & ~now(f"proceed {s}") | overrun(s)) for s, leads in signals)
    comes |= any_of(leads & now(f"holding {rear}") for rear, leads in rears)
    comes |= ~STARTED & may_lie(section.way.switches)
    time_ms = max(plant.timing.loss_of_shunt_ms, *(plant.signals[signal].release_ms for signal in section.over))
    looked_for = FALSE if not watch.has(f"vanished {track}") else terminals.control("reset", track) & vacant(track)
    if plant.counted(track):
        looked_for = was_reset(track) & ~occupied(track)
    if all(map(plant.runs_blind, section.after)):  # nothing ahead of it can be held
        looked_for |= vacant(track)
    stays = before(f"train {name}") & ~left & ~long_vacant(watch, track, time_ms) & ~looked_for
    train = watch.keep(f"train {name}", ~excused & (occupied(track) & comes | stays))
    shunt = before(f"holding {name}") | before(f"reserved {name}") & late(vacant(track))
    reserved |= watch.keep(f"holding {name}", train | ~excused & ~vacant(track) & shunt)
    watch.keep(f"reserved {name}", reserved)


def _signs(watch: Watch, section: Section, beyond: Section, shunting: dict[Section, Expr]) -> tuple[Expr, Expr, Expr]:
    """That a train is stepping on to the next section, is still there, and is shunting it or one further on."""
    plant, track = watch.plant, beyond.track
    if plant.counted(section.track) and plant.runs_blind(beyond) and (sensor := plant.sensor_at(section.end, track)):
        gone = last_sign(watch, section.track, sensor)
        return on(sensor), gone, gone
    return arrives(track), ~vacant(track), shunting[beyond]


def _beyond_the_exit(watch: Watch, last: Section) -> Expr:
    """A train that was on the route's last track a moment ago is shunting the one beyond its exit signal."""
    if not last.exit or not last.before:
        return FALSE
    name = f"past {last.exit}"
    beyond = dict.fromkeys(first.track for first in watch.plant.first_sections[last.exit])
    if not watch.has(name):
        passes = before(f"proceed {last.exit}") & any_of(map(arrives, beyond))
        watch.keep(name, ~vacant(last.track) & (passes | before(name)))
    return now(name) & any_of(map(occupied, beyond))
