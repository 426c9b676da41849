"""What a signal engineer knows of how the locking keeps pace with the trains.

These may read routes and relays, as the railway itself may not, because each is proved before it is used. They lean on
the run-time watcher where they can, since it says what the circuits are for and not how they are drawn.
"""

from collections import defaultdict
from collections.abc import Iterator

from station.plan.graph import End, ends_of
from station.plant.model import Plant
from station.plant.routes import Section
from station.proof.lemmas import Hints
from station.proof.railway.detection import mimicking, seems_gone, seems_past, ways_off
from station.proof.railway.layout import Railway
from station.proof.railway.names import (
    calling_on,
    committed,
    given,
    invites,
    long_clear,
    on,
    passable,
    running,
    stopped,
    told,
)
from station.proof.railway.points import sham_arrival
from station.proof.railway.reading import fast_aspects
from station.proof.trains.block_hints import FromAfar, block_hints, outlasts
from station.proof.trains.margin_hints import margin_hints
from station.proof.trains.motor_hints import motor_hints
from station.relays.expr import FALSE, TRUE, Expr, any_of, up
from station.safety.watch import STARTED, may_lie, now


def hints_for_trains(plant: Plant, railway: Railway) -> Hints:
    hints, afar = Hints(plant), FromAfar(railway)
    for source in (_drivers, _forewarned, _loops):
        source(hints, railway)
    _heads(hints, railway, afar)
    _locks(hints, railway, afar)
    block_hints(hints, railway, afar)
    margin_hints(hints, railway)
    motor_hints(hints)
    return hints


def _drivers(hints: Hints, railway: Railway) -> None:
    plant = hints.plant
    for name in plant.signals:
        hints.timer_leads(stopped(name).name, now(f"long at stop {name}").name)
        hints.implies(now(f"past {name}"), seems_past(name))
        hints.implies(up(f"{name}.control.call-on"), calling_on(name))
    for name in plant.controlled(list(plant.signals)):
        hints.implies(committed(name), now(f"seen {name}") | outlasts(hints, stopped(name), STARTED))
        for first in plant.first_sections[name]:
            spanning = _relied_on(plant, name, first) & ~now(f"proceed {name}") & now(f"spanning {first.name}")
            hints.implies(spanning, mimicking(name, first.end))
            if len(first.signals) > 1:  # the watcher does not say whose the route is
                hints.implies(now(f"seen {name}"), up(f"{name}.route.asked"))
    # Since the start, a signal has shown proceed only over switches whose positions are known.
    known: dict[Section, Expr] = {}
    for section in (section for section in plant.sections if plant.controlled(section.over)):
        coil = any_of(_relied_on(plant, name, section) for name in plant.controlled(section.signals))
        coil |= any_of(known[rear] & may_lie(section.turn(rear.after)) for rear in section.before)
        known[section] = hints.ghost(f"relied on {section.name}", coil)
        hints.implies(known[section], passable(section.end))
        if section.after and not any(railway.seen(onward.end) for onward in section.after):
            gone = (seems_gone(section.end, sensor.name) for sensor in ways_off(railway, section.end))
            hints.implies(now(f"spanning {section.name}"), any_of(gone))


def _relied_on(plant: Plant, signal: str, first: Section) -> Expr:
    return committed(signal) & now(f"seen {signal}") & may_lie(first.turn(plant.first_sections[signal]))


def _forewarned(hints: Hints, railway: Railway) -> None:
    """Where a driver can have been told that the next signal is clear."""
    plant = hints.plant
    routes = [route for route in plant.routes if fast_aspects(plant.masts[route.signal])]
    routes += (route for inroads in plant.inroads.values() for route in inroads)
    places = set[End]()
    for route in routes:
        slow = any(lie == "reverse" and plant.switches[name].speed == "slow" for name, lie in route.switches.items())
        runs = route.signal in plant.signals and plant.masts[route.signal].runs_over("slow")
        places.update(() if slow and not runs else route.ends)
    for end in railway.governed:
        hints.implies(told(railway, end), running(railway, end))
        hints.implies(railway.paths["expecting"][end], TRUE if end in places else FALSE)


def _heads(hints: Hints, railway: Railway, afar: FromAfar) -> None:
    plant, graph = hints.plant, hints.plant.graph
    sections: dict[End, list[Section]] = defaultdict(list)
    for section in plant.sections:
        sections[section.end].append(section)
    for way in plant.fouled_by:
        hints.implies(on(way), any_of(map(passable, ends_of(way))))
    for end in railway.governed:
        hints.implies(running(railway, end), on(end.way) & passable(end))
        hints.implies(given(railway, end), may_lie(plant.powered(end.way)))
        head, ahead = running(railway, end) & ~afar.head(end), railway.paths["ahead"][end] & ~afar.ahead(end)
        if not sections[end]:
            hints.implies(head | ahead, FALSE)
        elif end not in graph.signal_after:
            routed = {onward.end for section in sections[end] for onward in section.after}
            hints.implies(head | ahead, ~any_of(passable(each) for each in graph.ahead(end) if each not in routed))
        if locked := [section for section in sections[end] if plant.controlled(section.over)]:
            hints.implies(ahead & STARTED, any_of(now(f"reserved {section.name}") for section in locked))
            if all(section.after for section in locked):
                hints.implies(head, any_of(now(f"train {section.name}") for section in locked))
            for section in locked:
                gone = now(f"vacant {end.track} for {plant.release_over_ms(section)} ms")
                hints.timer_leads(long_clear(end.track).name, gone.name)


def _loops(hints: Hints, railway: Railway) -> None:
    """Round a loop, the watcher lets a signal clear against more than the circuits do."""
    plant = hints.plant
    for name in plant.controlled(list(plant.signals)):
        for end in railway.run_from(post.other for post in plant.graph.posts[name]):
            for section in (s for s in plant.sections_on[end.track] if name in s.over and s.end != end):
                hints.implies(invites(name) & now(f"signalled {section.name}"), ~given(railway, end))


def _locks(hints: Hints, railway: Railway, afar: FromAfar) -> None:
    """What the circuits take for the standing train is no other train, unless a failure has misled them."""
    plant = hints.plant
    for name, switch in plant.switches.items():
        for signal in plant.automatic_guard(switch).signals if switch.lock else ():
            for timer in (f"{signal}.TE", f"{name}.lock.TE"):
                hints.implies(~now(f"proceed {signal}"), outlasts(hints, stopped(signal), up(timer)))
        if not switch.lock or not (track := switch.lock.releasing_track):
            continue
        at_stop = ~any_of(now(f"proceed {signal}") for signal in plant.signals_over(switch))
        for end in plant.graph.ends(track):
            train = f"{name}.train.{end.side}"
            real = up(train) & ~sham_arrival(name)
            hints.implies(real & up(f"{train}.own-route") & at_stop, ~railway.paths["ahead"][end] | afar.ahead(end))
            for other in _toward(railway, name):
                hints.implies(real & up(f"{train}.on-{other.track}"), ~given(railway, other))


def _toward(railway: Railway, switch: str) -> Iterator[End]:
    ways = set(railway.ways_over[switch])
    return (end for end in railway.governed if any(each.way in ways for each in railway.run_from([end])))
