"""The claims about which proceed aspect a signal shows (rule 15), and who asked for it (rules 10 and 11)."""

from station.names import relays, terminals
from station.plan.model import Signal
from station.plant.model import Plant
from station.plant.routes import Route
from station.relays.expr import FALSE, Expr, any_of, late
from station.safety.interlocking import lined, two_of
from station.safety.neighbours import crosses_an_inroad
from station.safety.watch import PROCEED_ASPECTS, Watch, before, now, occupied

ASPECTS = "no aspect better than the route and the next signal allow, and none that was not asked for"
_BETTER_THAN_APPROACH = ("medium-clear", "approach-medium", "clear")


def passable(signal: str) -> Expr:
    """It shows approach or better."""
    return any_of(relays.aspect(signal, aspect) for aspect in ("approach", *_BETTER_THAN_APPROACH))


def at_full_speed(signal: str) -> Expr:
    """The route that is lined from it has no turnout to slow for."""
    return now(f"full speed {signal}")


def claim_aspects(watch: Watch) -> None:
    stopped = watch.keep("stopped", _all_stop(watch) | before("stopped") & ~terminals.control("resume"))
    for signal in watch.plant.signals.values():
        _not_too_good(watch, signal.name)
        if not signal.automatic:
            _asked_for(watch, signal)
        else:
            breach, line = (
                f"{signal.name} shows proceed after all signals were put to stop",
                watch.plant.graph.signal_lines[signal.name],
            )
            watch.never(ASPECTS, breach, now(f"proceed {signal.name}") & stopped, line)


def _all_stop(watch: Watch) -> Expr:
    return terminals.control("stop") | (terminals.STOP_BUTTON if watch.plant.panel else FALSE)


def _speeds(plant: Plant, route: Route) -> set[str]:
    return {plant.switches[name].speed for name, lie in route.switches.items() if lie == "reverse"}


def _next_signal(plant: Plant, route: Route) -> tuple[Expr, Expr]:
    """Whether it is known to be passable, and at full speed."""
    if route.exit:
        return passable(route.exit), at_full_speed(route.exit)
    for name, block in plant.blocks.items():
        if block.edge and (route.ends[-1].track, route.ends[-1].side) == (block.edge.track, block.edge.side):
            return terminals.heard(name, "proceed"), terminals.heard(name, "full")
    return FALSE, FALSE


def _not_too_good(watch: Watch, name: str) -> None:
    plant = watch.plant
    routes, line = plant.routes_from[name], plant.graph.signal_lines[name]
    watch.never(
        ASPECTS, f"{name} shows two aspects at once", two_of([relays.aspect(name, a) for a in PROCEED_ASPECTS]), line
    )
    straight = [route for route in routes if _speeds(plant, route) <= {"full"}]
    full_speed = watch.keep(f"full speed {name}", any_of(map(lined, straight)))
    slow = any_of(lined(route) for route in routes if "slow" in _speeds(plant, route))
    too_fast = (
        passable(name) & slow | (relays.aspect(name, "approach-medium") | relays.aspect(name, "clear")) & ~full_speed
    )
    watch.never(ASPECTS, f"{name} shows an aspect that is too fast for its route", too_fast, line)

    better = any_of(relays.aspect(name, aspect) for aspect in _BETTER_THAN_APPROACH)
    no_warning = better & ~any_of(_next_signal(plant, route)[0] & lined(route) for route in routes)
    no_warning |= relays.aspect(name, "clear") & ~any_of(
        _next_signal(plant, route)[1] & lined(route) for route in straight
    )
    watch.never(ASPECTS, f"{name} gives no warning of the next signal", no_warning, line)


def _asked_for(watch: Watch, signal: Signal) -> None:
    plant, name = watch.plant, signal.name
    proceed, showed = now(f"proceed {name}"), before(f"proceed {name}")
    line, first = plant.graph.signal_lines[name], plant.first_sections[name][0].track
    cancelled = terminals.control("cancel", name) | _all_stop(watch)
    watch.never(ASPECTS, f"{name} shows proceed though it is cancelled", proceed & cancelled, line)

    fleeted = watch.keep(
        f"fleeted {name}", ~cancelled & (terminals.control("clear", name, "fleet") | before(f"fleeted {name}"))
    )
    call_on = terminals.control("clear", name, "call-on")
    ordered = terminals.control("clear", name)
    if plant.inroads and any(crosses_an_inroad(plant, s) for s in plant.sections if name in s.over):
        # It may wait for the neighbour to hear of it.
        ordered = watch.keep(f"ordered {name}", ~cancelled & (ordered | before(f"ordered {name}") & ~showed))
    unasked = proceed & ~showed & ~(ordered | call_on | fleeted)
    watch.never(ASPECTS, f"{name} clears with no control", unasked, line)
    passed = showed & late(terminals.track_relay(first)) & occupied(first) & ~call_on
    if all(section.track == first for section in plant.first_sections[name]):
        watch.never(ASPECTS, f"{name} stays at proceed behind a train", proceed & passed, line)
