"""The claims about which proceed aspect a signal shows (rule 15), and who asked for it (rules 10 and 11).

They read what each aspect means, and never the table that the circuits are drawn from. So they hold for any system.
"""

from station.names import relays, terminals
from station.plan.graph import End
from station.plan.model import Block, Signal
from station.plan.signalling.mast import Mast
from station.plant.model import Plant
from station.plant.routes import Route
from station.relays.expr import FALSE, TRUE, Expr, any_of, late
from station.safety.interlocking import lined, two_of
from station.safety.neighbours import crosses_an_inroad
from station.safety.watch import Watch, before, now, occupied, passable, showing

ASPECTS = "no aspect better than the route and the next signal allow, and none that was not asked for"


def at_full_speed(signal: str) -> Expr:
    """The route that is lined from it has no turnout to slow for."""
    return now(f"full speed {signal}")


def borne_out(plant: Plant, signal: str, promise: str) -> Expr:
    """The signal is as good as an aspect in rear of it may promise."""
    mast = plant.masts[signal]
    off = any_of(terminals.arm(signal, arm, "off") for arm in mast.proved_arms) if mast.proved_arms else TRUE
    further = {
        "medium": ~any_of(lined(route) for route in plant.routes_from[signal] if "slow" in _speeds(plant, route)),
        "full": at_full_speed(signal),
        "clear": ~showing(mast, lambda aspect: mast.promise(aspect) == "stop"),
    }
    blind = showing(mast, lambda a: a.speed in ("full", "turnout")) if not mast.warns else FALSE
    blind &= any_of(lined(route) for route in plant.routes_from[signal] if route.ends[-1] in plant.graph.buffers)
    return passable(mast) & off & ~blind & further.get(promise, TRUE)


def heard_of(block: Block, promise: str) -> Expr:
    """The same, of a neighbour's first signal."""
    proceed = terminals.heard(block.name, "proceed")
    if promise in ("medium", "full"):
        return proceed & (terminals.heard(block.name, "full") if promise == "full" else TRUE)
    if not block.aspect_bits:
        return FALSE if promise == "clear" else proceed
    beyond = terminals.heard(block.name, "ahead") if promise == "clear" else TRUE
    return (proceed | terminals.heard(block.name, "slow")) & beyond


def block_left_by(plant: Plant, last: End) -> Block | None:
    edges = ((block, block.edge) for block in plant.blocks.values() if block.edge)
    return next((block for block, edge in edges if (last.track, last.side) == (edge.track, edge.side)), None)


def promises(mast: Mast) -> dict[str, Expr]:
    """What its aspects may say of the next signal, each with a circuit that is closed while one does."""
    said = dict.fromkeys(mast.promise(aspect) for aspect in mast.aspects)
    return {
        promise: any_of(relays.aspect(mast.name, each.name) for each in mast.aspects if mast.promise(each) == promise)
        for promise in said
        if promise not in ("stop", "unknown")
    }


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


def _next_signal(plant: Plant, route: Route, promise: str) -> Expr:
    if route.exit:
        return borne_out(plant, route.exit, promise)
    return heard_of(block, promise) if (block := block_left_by(plant, route.ends[-1])) else FALSE


def _no_turnout_beyond(plant: Plant, route: Route) -> Expr:
    if route.exit or not (block := block_left_by(plant, route.ends[-1])):
        return TRUE
    # Word of the first signal is sent only over a route with no turnout.
    return heard_of(block, "slow") | (terminals.heard(block.name, "straight") if block.aspect_bits else FALSE)


def _not_too_good(watch: Watch, name: str) -> None:
    plant, mast = watch.plant, watch.plant.masts[name]
    routes, line = plant.routes_from[name], plant.graph.signal_lines[name]
    both = two_of([relays.aspect(name, aspect.name) for aspect in mast.aspects])
    watch.never(ASPECTS, f"{name} shows two aspects at once", both, line)
    straight = [route for route in routes if _speeds(plant, route) <= {"full"}]
    watch.keep(f"full speed {name}", any_of(map(lined, straight)))
    slow = any_of(lined(route) for route in routes if "slow" in _speeds(plant, route))
    too_fast = showing(mast, lambda aspect: aspect.speed in ("medium", "full")) & slow
    no_turnout = any_of(lined(route) & _no_turnout_beyond(plant, route) for route in straight)
    too_fast |= showing(mast, lambda aspect: aspect.speed == "full") & ~no_turnout
    watch.never(ASPECTS, f"{name} shows an aspect that is too fast for its route", too_fast, line)

    no_warning = any_of(
        made & ~any_of(_next_signal(plant, route, promise) & lined(route) for route in routes)
        for promise, made in promises(mast).items()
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
