"""The claims about what a driver sees."""

from station.names import relays, terminals
from station.plan.signalling.mast import Mast
from station.plant.aspects import unlit_lamps
from station.plant.routes import Route
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, late, rewire
from station.safety.interlocking import lined
from station.safety.watch import Watch, before, now, passable, showing, vacant

LAMPS = "the lamps show the signal's aspect, and a failed lamp never gives a better one"
ARMS = "nothing is moved or signalled where an arm that has stuck off could send a train"


def claim_lamps(watch: Watch) -> None:
    plant = watch.plant
    for mast in plant.masts.values():
        _watch_failures(watch, mast)
    for name, mast in plant.masts.items():
        line = plant.graph.mast_lines[name]
        watch.never(LAMPS, f"the lamps of {name} do not show its aspect", _wrongly_lit(watch, mast), line)
        if mast.indicators:
            watch.never(LAMPS, f"the indicator of {name} does not show its route", _misdirects(watch, mast), line)
        if mast.ramp:
            breach = f"the ramp of {name} is live with the signal at stop"
            watch.never(LAMPS, breach, terminals.ramp(name) & ~now(f"proceed {name}"), line)
        if mast.proved_lamps:
            in_part = any_of(
                relays.aspect(name, aspect.name) & _out(mast, lamp.name)
                for aspect in mast.aspects
                for lamp in mast.lamps.get(aspect.name, ())
            )
            watch.never(LAMPS, f"{name} shows a proceed aspect with one of its lamps out", in_part, line)
        if mast.proved_lamps or mast.proved_arms:
            watch.never(LAMPS, f"the signal in rear of {name} is not downgraded", _too_good_in_rear(watch, mast), line)
        if mast.proved_arms and not mast.distant:
            watch.never(ARMS, f"the arm of {name} has stuck, and is not guarded against", _exposed(watch, mast), line)


def _watch_failures(watch: Watch, mast: Mast) -> None:
    name = mast.name
    for lamp in mast.proved_lamps if mast.proving == "lit" else ():
        terminal = terminals.lamp(name, lamp)
        dark = ~terminals.lamp_whole(name, lamp) & ~terminals.control("reset", name)
        fed = rewire(terminal | watch.flashing(terminal), late)
        long_dark = watch.keep(f"long dark {name} {lamp}", fed & dark, mast.proving_ms(lamp))
        watch.keep(f"out {name} {lamp}", long_dark | before(f"out {name} {lamp}") & dark)
    for arm in mast.proved_arms:
        on = terminals.arm(name, arm, "on") & ~terminals.arm(name, arm, "off")
        overdue = watch.keep(f"overdue {name} {arm}", ~late(terminals.lamp(name, arm)) & ~on, mast.arm_ms)
        release_ms = watch.plant.timing.release_ms if mast.distant else watch.plant.signals[name].release_ms
        long_on = watch.keep(f"long on {name} {arm}", on, release_ms)
        watch.keep(f"stuck {name} {arm}", overdue | before(f"stuck {name} {arm}") & ~long_on)
        if len(mast.proved_arms) > 1:
            slack = late(terminals.lamp(name, arm)) & ~terminals.arm(name, arm, "off")
            in_part = watch.keep(f"slack {name} {arm}", slack, mast.arm_ms) & now(f"proceed {name}")
            watch.never(LAMPS, f"{name} stays off with its {arm} still on", in_part, watch.plant.graph.mast_lines[name])


def _out(mast: Mast, lamp: str) -> Expr:
    if lamp not in mast.proved_lamps:
        return FALSE
    return now(f"out {mast.name} {lamp}") if mast.proving == "lit" else ~terminals.lamp_whole(mast.name, lamp)


def _stuck(mast: Mast) -> Expr:
    return any_of(now(f"stuck {mast.name} {arm}") for arm in mast.proved_arms)


def _watched(mast: Mast) -> Expr:
    return ~all_of(map(vacant, mast.lit_by)) if mast.lit_by else TRUE


def _wrongly_lit(watch: Watch, mast: Mast) -> Expr:
    """A lamp is on that should be off, or off that should be on; or is wanted though it was said to need no pin."""
    name, unlit = mast.name, unlit_lamps(watch.plant, mast)
    faults = [showing(mast, lambda aspect: aspect.name not in mast.lamps)]
    for lamp in (*mast.lamp_names, *mast.spare_lamps):
        terminal = terminals.lamp(name, lamp)
        for flashes, lit in ((False, terminal), (True, watch.flashing(terminal))):
            aspects = [aspect for aspect, lamps in mast.lamps.items() if (lamp, flashes) in lamps]
            due = any_of(~now(f"proceed {name}") if a == mast.rest.name else relays.aspect(name, a) for a in aspects)
            faults.append(lit | due if lamp in unlit else lit & ~due | ~lit & due & _watched(mast))
    return any_of(faults)


def _misdirects(watch: Watch, mast: Mast) -> Expr:
    name, wrong = mast.name, FALSE
    for lamp, tracks in mast.indicators.items():
        its = any_of(lined(route) for route in watch.plant.routes_from[name] if route.ends[-1].track in tracks)
        lit = terminals.lamp(name, lamp)
        wrong |= lit & ~(its & now(f"proceed {name}"))
        wrong |= its & passable(mast) & (~lit & _watched(mast) | _out(mast, lamp))
    return wrong


def _too_good_in_rear(watch: Watch, mast: Mast) -> Expr:
    plant, graph = watch.plant, watch.plant.graph

    def meets(route: Route) -> bool:
        passed = (*graph.posts[route.signal], *route.ends[:-1])
        return mast.name in (route.exit, *map(graph.distant_after.get, passed))

    any_out = any_of(_out(mast, lamp) for lamp in mast.proved_lamps)
    unseen = any_of(_out(mast, lamp.name) for lamp in mast.lamps[mast.rest.name][:1]) | _stuck(mast)
    too_good = FALSE
    for route in filter(meets, plant.routes):
        rear = plant.masts[route.signal]
        better = any_of(relays.aspect(rear.name, aspect.name) for aspect in rear.promising)
        too_good |= lined(route) & (any_out & better | unseen & passable(rear))
    return too_good


def _exposed(watch: Watch, mast: Mast) -> Expr:
    plant = watch.plant
    tracks = dict.fromkeys(track for route in plant.routes_from[mast.name] for track in route.tracks)
    signalled = any_of(now(f"signalled {section.name}") for track in tracks for section in plant.sections_on[track])
    switches = (switch for track in tracks for switch in plant.switches_on[track] if switch.kind == "power")
    return _stuck(mast) & (signalled | any_of(now(f"moves {switch.name}") for switch in switches))
