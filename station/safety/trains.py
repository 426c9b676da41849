"""Where trains may be, and where they may be going, as far as the rules let anyone know."""

from station.plan.graph import OTHER, POSITIONS, Position
from station.plan.model import Signal
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, up
from station.safety.watch import Watch, before, now, occupied, shows_proceed

STARTED = now("started")


def vacant(track: str) -> Expr:
    """It has read clear for the loss-of-shunt time."""
    return now(f"vacant {track}")


def may_lie(lies: tuple[tuple[str, Position], ...]) -> Expr:
    return all_of(~now(f"lies {switch} {OTHER[position]}") for switch, position in lies)


def watch_trains(watch: Watch) -> None:
    plant = watch.plant
    watch.keep("started", TRUE, plant.start_up_ms)
    for track in plant.tracks:
        watch.keep(f"vacant {track}", ~occupied(track), plant.timing.loss_of_shunt_ms)
    for name, switch in plant.switches.items():
        # Where the points were last driven, or last reported.
        signs = {p: up(f"{name}.motor-{p}") | up(f"{name}.{p[0].upper()}WP") for p in POSITIONS}
        if switch.kind != "power":
            signs = dict.fromkeys(POSITIONS, FALSE)  # no route forks there, so a train may be on either way
        for position in POSITIONS:
            memory = f"lies {name} {position}"
            watch.keep(memory, signs[position] | before(memory) & ~signs[OTHER[position]])
    for name, signal in plant.signals.items():
        watch.keep(f"proceed {name}", shows_proceed(name))
        if not signal.automatic:
            _driver(watch, signal)

    excused = _emergency_releases(watch)
    sections = [section for section in plant.sections if plant.controlled(section.over)]
    for track, time_ms in dict.fromkeys((s.track, plant.release_over_ms(s)) for s in sections if s.after):
        watch.keep(f"vacant {track} for {time_ms} ms", ~occupied(track), time_ms)
    for section in sections:
        _section(watch, section, excused[section])


def _driver(watch: Watch, signal: Signal) -> None:
    """A driver who has seen a proceed aspect acts on it until one of rule 12's or rule 13's releases."""
    name, proceed = signal.name, now(f"proceed {signal.name}")
    stopped = watch.keep(f"long at stop {name}", ~proceed, signal.release_ms)
    approach = watch.plant.approaches[name]
    nobody_there = before(f"proceed {name}") & all_of(map(vacant, approach)) if approach else FALSE
    firsts = [first for first in watch.plant.first_sections[name] if first.after]
    went_by = ~before(f"proceed {name}") & any_of(now(f"left {first.name}") for first in firsts)
    watch.keep(f"seen {name}", proceed | before(f"seen {name}") & ~(stopped | nobody_there | went_by))


def _section(watch: Watch, section: Section, excused: Expr) -> None:
    """`reserved`: a train may be running toward this section on a route."""
    name, track = section.name, section.track
    signals = [(s, may_lie(section.turn(watch.plant.first_sections[s]))) for s in section.signals]
    rears = [(rear.name, may_lie(section.turn(rear.after))) for rear in section.before]
    reserved = any_of(leads & now(f"seen {signal}") for signal, leads in signals)
    reserved |= any_of(leads & now(f"reserved {rear}") for rear, leads in rears)
    if section.after:
        onward = [(may_lie(beyond.turn(section.after)), beyond.track) for beyond in section.after]
        enters_next = any_of(leads & before(f"vacant {t}") & occupied(t) for leads, t in onward)
        steps_on = ~before(f"vacant {track}") & occupied(track) & enters_next
        still_beyond = any_of(leads & ~vacant(t) for leads, t in onward)
        # Whatever was here under a call-on is not the train that saw it.
        at_stop = all_of(~before(f"proceed {signal}") for signal in section.signals)
        spanning = before(f"spanning {name}") & still_beyond
        watch.keep(f"spanning {name}", ~vacant(track) & at_stop & (steps_on | spanning))
        left = watch.keep(f"left {name}", spanning & vacant(track))

        comes = any_of(leads & now(f"seen {s}") & ~now(f"proceed {s}") for s, leads in signals)
        comes |= any_of(leads & now(f"holding {rear}") for rear, leads in rears)
        comes |= ~STARTED & may_lie(section.way.switches)
        long_gone = now(f"vacant {track} for {watch.plant.release_over_ms(section)} ms")
        stays = before(f"train {name}") & ~left & ~long_gone
        train = watch.keep(f"train {name}", ~excused & (occupied(track) & comes | stays))
        shunt = before(f"holding {name}") | before(f"reserved {name}") & before(f"vacant {track}")
        reserved |= watch.keep(f"holding {name}", train | ~excused & ~vacant(track) & shunt)
    watch.keep(f"reserved {name}", reserved)


def _emergency_releases(watch: Watch) -> dict[Section, Expr]:
    """For each section, whether a release in effect lies on the route from there on (rule 24)."""
    plant = watch.plant
    on_track = dict.fromkeys(plant.tracks, FALSE)
    for name, switch in plant.switches.items():
        if switch.emergency_release:
            watch.exceptions.append(f"the sealed emergency release of switch {name}")
            operated = up(f"{name}.release") | up(f"{name}.released")
            at_stop = all_of(~before(f"proceed {signal}") for signal in plant.signals_over(switch))
            timed = watch.keep(f"release timed {name}", operated & at_stop, plant.start_up_ms)
            spent = before(f"release spent {name}")
            forgotten = ~at_stop | ~STARTED & up(f"{name}.release")
            stroke = up(f"{name}.ER") & now(f"moves {name}")
            watch.keep(f"release spent {name}", operated & (spent | forgotten | stroke))
            in_effect = watch.keep(f"released {name}", timed & ~spent)
            on_track.update({track: on_track[track] | in_effect for track in switch.tracks})
    excused: dict[Section, Expr] = {}
    for section in reversed(plant.sections):
        beyond = any_of(may_lie(onward.turn(section.after)) & excused[onward] for onward in section.after)
        circuit = on_track[section.track] | beyond
        excused[section] = FALSE if circuit == FALSE else watch.keep(f"excused {section.name}", circuit)
    return excused
