"""The claims about tracks between sensors (rules 30 to 32).

The count is read as an indication. It is held to the sensors by arithmetic at every step, and only then allowed to say
that the track is clear.
"""

from collections.abc import Callable, Sequence
from functools import partial

from station.names import relays, terminals
from station.plan.model import ALL, RESET_HOLD_MS, Sensor
from station.relays.expr import FALSE, TRUE, Contact, Expr, any_of, late
from station.safety.watch import Watch, before, now, occupied

COUNTS = "a track between sensors is clear only when all that came in has been seen to go out"
TREADLES = "a sensor at a signal puts it to stop, even with no detection beyond"


def on(sensor: Sensor) -> Expr:
    return any_of(terminals.heads(sensor))


def was_reset(track: str) -> Contact:
    """Someone is declaring a counted track empty."""
    return now(f"reset of {track}")


def last_sign(watch: Watch, track: str, sensor: Sensor) -> Contact:
    """Of all the track's sensors, this was the last to be on."""
    if not watch.has(name := f"last sign on {track} at {sensor.name}"):
        watch.keep(name, on(sensor) | before(name) & ~any_of(map(on, watch.plant.sensors_on[track])))
    return now(name)


def claim_counts(watch: Watch) -> None:
    plant = watch.plant
    if undetected := [track for track in plant.tracks if plant.undetected(track)]:
        watch.exception(f"a train on a track with no detection, which always reads clear: {', '.join(undetected)}")
    for name, posts in plant.graph.posts.items():
        onto = ((post, end.track) for post in posts for end in plant.graph.ahead(post) if plant.undetected(end.track))
        if passing := [on(sensor) for place in onto if (sensor := plant.sensor_at(*place))]:
            breach = f"{name} shows proceed behind a train that has passed its sensor"
            watch.never(TREADLES, breach, any_of(passing) & now(f"proceed {name}"), plant.graph.signal_lines[name])
    if not (tracks := [track for track in plant.tracks if plant.counted(track)]):
        return
    watch.exception("a `reset` or an `add` on a track between sensors, which is taken on trust")
    if plant.remember_counts:
        watch.exception("a remembered count, which misses whatever is moved while the station is off")
    used = [sensor for sensor in plant.sensors.values() if plant.counted_at(sensor)]
    if single := [sensor.name for sensor in used if sensor.kind != "axles"]:
        watch.exception(f"a one-headed sensor, which sees neither direction nor a train's tail: {', '.join(single)}")
    watch.keep("scanned", TRUE)
    for sensor in used:
        _sensor(watch, sensor)
    every = _asked(watch, ALL)
    for track in tracks:
        quiet = ~any_of(map(on, plant.sensors_on[track]))
        watch.keep(f"reset of {track}", (every | _asked(watch, track)) & quiet)
        _track(watch, track, partial(_never, watch, track))


def _never(watch: Watch, track: str, what: str, circuit: Expr) -> None:
    watch.never(COUNTS, f"{track} {what}", circuit, watch.plant.graph.line_of(track))


def _asked(watch: Watch, name: str) -> Expr:
    held = watch.keep(f"reset button of {name}", terminals.reset_button(name), RESET_HOLD_MS)
    return terminals.control("reset", name) | held & ~late(held)


def _sensor(watch: Watch, sensor: Sensor) -> None:
    name = sensor.name
    untrusted = watch.keep(f"stuck {name}", on(sensor), sensor.stuck_ms) | terminals.sensor_lost(name)
    if sensor.tail_ms:
        watch.keep(f"passing {name}", on(sensor), drop_ms=sensor.tail_ms)
    if sensor.kind == "axles":
        a, b = terminals.heads(sensor)
        untrusted |= _differ(a, late(a)) & _differ(b, late(b))
        # A wheel has crossed if it goes off the head that it did not come onto.
        came_by_a = before(f"wheel at {name} came by a")
        watch.keep(came_by_a.name.removeprefix("check:"), (late(a) | late(b)) & came_by_a | ~late(a) & ~late(b) & a)
        watch.keep(f"wheel 0 at {name}", ~a & ~b & late(b) & came_by_a)
        watch.keep(f"wheel 1 at {name}", ~a & ~b & late(a) & ~came_by_a)
        if sensor.tail_ms:
            crosses = now(f"wheel 0 at {name}") | now(f"wheel 1 at {name}")
            watch.keep(f"counted at {name}", now(f"passing {name}") & (crosses | before(f"counted at {name}")))
    watch.keep(f"untrusted {name}", untrusted)


def _moves(watch: Watch, track: str, sensor: Sensor) -> tuple[Expr, Expr]:
    """Something comes in at the sensor, and something goes out."""
    plant, name = watch.plant, sensor.name
    if sensor.kind == "axles":
        first = TRUE if plant.counts_axles(track) else ~before(f"counted at {name}")
        side = sensor.between.index(track)
        return now(f"wheel {1 - side} at {name}") & first, now(f"wheel {side} at {name}") & first
    sign, due = on(sensor) & ~before(f"passing {name}"), _due(watch, track, sensor)
    return sign & ~due, sign & due


def _due(watch: Watch, track: str, sensor: Sensor) -> Expr:
    """The track held a train that came in at another end."""
    return any_of(late(relays.came_by(track, s.name)) for s in watch.plant.sensors_on[track] if s is not sensor)


def _track(watch: Watch, track: str, never: Callable[[str, Expr], None]) -> None:
    plant, at = watch.plant, watch.plant.sensors_on[track]
    known, digits, reset = relays.count_known(track), relays.count_digits(plant, track), was_reset(track)
    recalled = ~before("scanned") if plant.remember_counts else FALSE
    never("reads clear with its count not known, or not nought", ~occupied(track) & (~known | any_of(digits)))
    never("is trusted again with no reset", known & ~late(known) & ~reset & ~recalled)
    still = ~any_of(head | late(head) for sensor in at for head in terminals.heads(sensor))
    added = [terminals.control("add", track, "from", sensor.name.lower()) & still for sensor in at]
    signs = (_moves(watch, track, sensor) for sensor in at)
    moves = [(comes | by_hand, goes) for (comes, goes), by_hand in zip(signs, added, strict=True)]
    goes_on = watch.keep(f"count of {track} goes on", known & late(known) & ~reset)
    for sensor, (comes, _) in zip(at, moves, strict=True):
        name, there = sensor.name, on(sensor)
        if sensor.tail_ms:
            there = watch.keep(
                f"{name} by {track}", there | before(f"{name} by {track}") & now(f"passing {name}") & ~reset
            )
        never(f"reads clear with a train passing {name}", there & ~occupied(track))
        never(f"is still trusted though {name} has failed", known & now(f"untrusted {name}"))
        if not plant.counts_axles(track):
            came = relays.came_by(track, name)
            never(f"holds a train that never came in at {name}", came & ~late(came) & ~comes & ~recalled)
            never(f"expects a train that came in at {name}, and holds none", came & ~any_of(digits))
        if sensor.kind != "axles" and (other := sensor.beyond(track)) and plant.counted(other):
            sign = on(sensor) & ~before(f"passing {name}") & late(relays.count_known(other))
            either_way = ~_differ(_due(watch, track, sensor), _due(watch, other, sensor))
            never(f"is still trusted after a sign at {name} that could be of either track", goes_on & sign & either_way)
    never("has miscounted", goes_on & ~_adds_up(watch, track, digits, moves))


def _adds_up(watch: Watch, track: str, digits: Sequence[Contact], moves: list[tuple[Expr, Expr]]) -> Expr:
    """What it held and what came in, against what it holds and what went out. Both sums are done the long way."""
    sums = []
    for title, number, extra in (("in", [*map(late, digits)], 0), ("out", list(digits), 1)):
        ones = [move[extra] for move in moves]
        carry: Expr = watch.keep(f"{title} of {track}", any_of(ones))
        twice = any_of(one & any_of(ones[:place]) for place, one in enumerate(ones))
        total = [twice if extra else FALSE, FALSE if extra else twice]
        for place, digit in enumerate(number):
            total.append(_differ(digit, carry))
            carry = watch.keep(f"{title} of {track} carries {place}", digit & carry)
        sums.append([*total, carry])
    columns = (watch.keep(f"column {n} of {track}", _differ(*pair)) for n, pair in enumerate(zip(*sums, strict=True)))
    return ~any_of(columns)


def _differ(one: Expr, other: Expr) -> Expr:
    return one & ~other | ~one & other
