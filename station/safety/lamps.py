"""The claims about what a driver sees."""

from station.names import relays, terminals
from station.plan.model import Signal
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of
from station.safety.watch import PROCEED_ASPECTS, Watch, now, vacant

LAMPS = "the lamps show the signal's aspect, and a failed lamp never gives a better one"


def claim_lamps(watch: Watch) -> None:
    plant = watch.plant
    for name, signal in plant.signals.items():
        line = plant.graph.signal_lines[name]
        watch.never(LAMPS, f"the lamps of {name} do not show its aspect", _wrongly_lit(watch, signal), line)
        if signal.ramp:
            breach = f"the ramp of {name} is live with the signal at stop"
            watch.never(LAMPS, breach, terminals.ramp(name) & ~now(f"proceed {name}"), line)
        if signal.lamp_proving:
            in_part = any_of(
                relays.aspect(name, aspect) & ~terminals.lamp_whole(name, lamp.name)
                for aspect in PROCEED_ASPECTS
                for lamp in signal.lamps.get(aspect, ())
            )
            watch.never(LAMPS, f"{name} shows a proceed aspect with one of its lamps out", in_part, line)
            watch.never(
                LAMPS, f"the signal in rear of {name} is not downgraded", _too_good_in_rear(watch, signal), line
            )


def _wrongly_lit(watch: Watch, signal: Signal) -> Expr:
    """A lamp is on that should be off, or off that should be on."""
    name = signal.name
    watched = ~all_of(map(vacant, signal.lit_by)) if signal.lit_by else TRUE
    faults: list[Expr] = [relays.aspect(name, aspect) for aspect in PROCEED_ASPECTS if aspect not in signal.lamps]
    for lamp in signal.lamp_names:
        terminal = terminals.lamp(name, lamp)
        for flashes, lit in ((False, terminal), (True, watch.flashing(terminal))):
            aspects = [aspect for aspect, lamps in signal.lamps.items() if (lamp, flashes) in lamps]
            due = any_of(~now(f"proceed {name}") if a == "stop" else relays.aspect(name, a) for a in aspects)
            faults.append(lit & ~due | ~lit & due & watched)
    return any_of(faults)


def _too_good_in_rear(watch: Watch, signal: Signal) -> Expr:
    any_out = ~all_of(terminals.lamp_whole(signal.name, lamp) for lamp in signal.lamp_names)
    stop_out = ~terminals.lamp_whole(signal.name, signal.lamps["stop"][0].name)
    too_good = FALSE
    for route in (route for route in watch.plant.routes if route.exit == signal.name):
        lined = all_of(now(f"set {switch} {position}") for switch, position in route.switches.items())
        better = any_of(relays.aspect(route.signal, aspect) for aspect in ("approach-medium", "medium-clear", "clear"))
        too_good |= lined & (any_out & better | stop_out & relays.aspect(route.signal, "approach"))
    return too_good
