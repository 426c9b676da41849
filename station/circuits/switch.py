"""Power switches: control, detection, detector and route locking, stroke timing and overload."""

from itertools import product

from station.circuits import motors
from station.circuits.boundary import nothing_sent, unclaimed
from station.circuits.emergency import key, window
from station.circuits.names import LETTER, READY, called, held, locked, protect
from station.circuits.sheet import Control, Input, Output, Sheet
from station.circuits.vanish import no_train
from station.names import relays
from station.names.relays import in_position
from station.plan.graph import OTHER, POSITIONS, Position
from station.plan.model import Switch
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up, was

_LEAST_OVERRUN_MS = 500  # a fast model switch still needs time for its detector to settle


def draw(sheet: Sheet) -> None:
    facing = _facing_nowhere(sheet)
    for switch in sheet.plant.switches.values():
        if switch.kind == "power":
            _power_switch(sheet, switch, facing.get(switch.name, FALSE))


def _power_switch(sheet: Sheet, switch: Switch, facing_a_train: Expr) -> None:
    plant, name = sheet.plant, switch.name
    made = detection(sheet, switch)
    detected = made | {position: motors.reckoned(name, position) for position in switch.unproved}
    was_there = made | {position: late(motors.reckoned(name, position)) for position in switch.unproved}
    trip = Input(f"{name}.overload", "overload", name, "motor overload", restrictive=True, required=False)
    overload = sheet.input(trip, on=f"the overload input of switch {name} is tripped")

    # LR: detector locking and route locking (rule 6). Only the emergency release excuses a track.
    vacant = no_train(plant, switch.tracks) | window(switch)
    no_route = all_of(~locked(track) for track in switch.tracks) & ~facing_a_train & sheet.conditions("unheld", name)
    offered = [(block.name, track) for track in switch.tracks for block in plant.blocks_reading(track)]
    none_sent = all_of(nothing_sent(plant, *place) | unclaimed(*place) for place in offered)
    about = f"switch {name} is free"
    free = sheet.relay(relays.free(name).name, READY & vacant & no_route & none_sent, about, down=_why_locked(switch))
    may_move = late(free) & vacant & none_sent & ~overload & sheet.conditions("switch", name)

    # A control already in effect is accepted and changes nothing (rule 3), unless its stroke failed.
    accepted: dict[Position, Expr] = {}
    for position in POSITIONS:
        in_effect = late(called(name, position))
        permit = in_effect & (~was(f"{name}.OR") | was_there[position]) | ~in_effect & may_move
        accepted[position] = sheet.control(Control("throw", name, position), "switch", permit)
    if offered or motors.may_wait(switch):
        ours = all_of(unclaimed(*place) for place in offered) & motors.its_turn(sheet, switch)
        accepted = _in_its_turn(sheet, switch, accepted, may_move, ours)
    starts = {position: accepted[position] & ~late(called(name, position)) for position in POSITIONS}
    stroke = sheet.relay(f"{name}.WZ", any_of(starts.values()), "a stroke is ordered")
    in_line = motors.waiting(name) & ~stroke if motors.may_wait(switch) else FALSE  # it counts as moving (rule 39)
    if switch.unproved:
        motors.reckon(sheet, switch, made, accepted)

    going = {position: relays.going(switch, position) for position in POSITIONS}
    failing = FALSE
    for position in POSITIONS:
        last, other = called(name, position), called(name, OTHER[position])
        # NWS, RWS: the last control. While starting up, the detected position is adopted (rule 4).
        adopt = ~READY & ~late(other) & detected[position]
        coil = accepted[position] | late(last) & ~accepted[OTHER[position]] | adopt
        words = f"switch {name} is not lined {OTHER[position]}"
        sheet.relay(last.name, coil, f"the last control was {position}", up=words)
        sheet.book.selectors.add(last.name)

        # NWP, RWP: in position only when the detectors agree with that control (rule 8).
        motor = going[position]
        astray = [
            *([Phrase(f"switch {name} is about to be thrown", in_line)] if in_line != FALSE else []),
            Phrase(f"switch {name} is not lined {position}", other),
            Phrase(f"switch {name} is still moving", motor),
            Phrase(f"switch {name} has had no control since the start: give `throw {name} {position}`", ~last),
            Phrase(f"switch {name} is not detected {position}"),
        ]
        coil = last & detected[position] & ~in_line
        there = sheet.relay(in_position(name, position).name, coil, f"it lies {position}", down=astray)

        # The motor sticks through one stroke. Nothing but a control starts it (rule 7).
        running = (starts[position] | late(motor)) & last & ~(there if in_line == FALSE else detected[position])
        if switch.motor.kind == "machine":
            sheet.output(Output(motor.name, "motor", name, f"motor to {position}"), running & ~up(f"{name}.OR"))
        else:
            sheet.relay(motor.name, running & ~up(f"{name}.OR"), f"it is on its way to {position}")
        limit_ms = switch.throw_ms + max(switch.throw_ms // 2, _LEAST_OVERRUN_MS)
        overrun = sheet.relay(f"{name}.{LETTER[position]}TE", late(motor), "the stroke overran", pick_ms=limit_ms)
        failing |= late(motor) & ~detected[position] & (overrun | overload | motors.unpowered(switch))
    if switch.motor.kind != "machine":
        motors.drive(sheet, switch, starts, detected)
    motors.frog(sheet, switch)

    # OR: a failed stroke cuts the motor until the opposite control is given (rule 7).
    words = f"switch {name} did not finish its stroke; throw it the other way to reset it"
    cut_out = sheet.relay(f"{name}.OR", (failing | was(f"{name}.OR")) & ~stroke, "motor cut out", up=words)
    sheet.alarm(f"{name}.stroke", cut_out, words)
    lies = [in_position(name, position) for position in POSITIONS]
    lost = READY & ~any_of([*lies, *going.values(), cut_out, in_line])
    words = "is not known to lie either way: throw it" if switch.unproved else "has lost its point detection"
    sheet.alarm(f"{name}.detection", lost, f"switch {name} {words}")

    sheet.indicate(("switches", name, "position"), list(zip(lies, POSITIONS, strict=True)), "unknown", "switch")
    queued = [(motors.waits(name, p), p) for p in POSITIONS if motors.may_wait(switch)]
    sheet.indicate(("switches", name, "motor"), [*queued, *((going[p], p) for p in POSITIONS)], "off")
    sheet.indicate(("switches", name, "locked"), [(free, False)], True)
    sheet.explains(name, *lies, free, *going.values())


def _in_its_turn(
    sheet: Sheet, switch: Switch, accepted: dict[Position, Expr], may_move: Expr, ours: Expr
) -> dict[Position, Expr]:
    """The stroke waits for its motor (rule 39), or until a neighbour's route over it has been taken back (rule 16)."""
    name, acts, abandoned = switch.name, {}, FALSE
    lapsed = motors.lapse(sheet, switch) if motors.may_wait(switch) else FALSE
    for position in POSITIONS:
        waited = was(f"{name}.waits-{position}") & ~accepted[OTHER[position]]
        wanted = (accepted[position] & ~late(called(name, position)) | waited & ~lapsed) & may_move
        words = f"switch {name} is about to be thrown"
        waits = sheet.relay(f"{name}.waits-{position}", wanted & ~ours, f"{words} {position}", up=words)
        for track in switch.tracks:
            protect(sheet, track, ~waits)
        acts[position] = wanted & ours
        abandoned |= waited & (~may_move | lapsed)
    stands = was(f"alarm:{name}.not-thrown") & ~any_of(accepted.values())
    why = "it became locked first" + ", or its turn did not come" * motors.may_wait(switch)
    sheet.alarm(f"{name}.not-thrown", abandoned | stands, f"switch {name} was not thrown, since {why}")
    return acts


def _why_locked(switch: Switch) -> list[Phrase]:
    name, words = switch.name, f"switch {switch.name} is locked"
    if not switch.emergency_release:
        return [Phrase(f"{words}:")]
    return [
        Phrase(f"{words}, and its emergency release is used up:", up(f"{name}.release.used")),
        Phrase(f"{words} until its emergency release has timed", key(switch) & ~window(switch), f"{name}.release.TE"),
        Phrase(f"{words}:"),
    ]


def detection(sheet: Sheet, switch: Switch) -> dict[Position, Expr]:
    """Closed when every detector is made for that position and none for the other (rules 1 and 8)."""
    name = switch.name
    made: dict[Position, list[Contact]] = {position: [] for position in POSITIONS}
    for number, position in product(range(1, switch.detectors + 1), switch.contacts):
        terminal = f"{name}.{position}" + (f"-{number}" if number > 1 else "")
        about = f"points detected {position}"
        made[position].append(sheet.input(Input(terminal, "detector", name, about, rest=position == "normal")))
    if switch.unproved:
        return {position: all_of(made[position]) if made[position] else FALSE for position in POSITIONS}
    both = any_of(normal & reverse for normal, reverse in zip(*made.values(), strict=True))
    sheet.alarm(f"{name}.detectors", both, f"switch {name} is detected both normal and reverse")
    return {position: all_of(made[position]) & ~any_of(made[OTHER[position]]) for position in POSITIONS}


def _facing_nowhere(sheet: Sheet) -> dict[str, Expr]:
    """A lock that reaches a fork whose switches lead nowhere stops short of them, so it must hold them itself."""
    plant = sheet.plant
    forks: list[tuple[Expr, list[Section]]] = [(held(s), s.after) for s in plant.sections if len(s.after) > 1]
    forks += [(up(f"{name}.route.held"), fork) for name, fork in plant.first_sections.items() if len(fork) > 1]
    holds: dict[str, Expr] = {}
    for lock, fork in forks:
        turns = [section.turn(fork) for section in fork]
        # The branches exclude one another, so they cover every lie just when their shares add up to one.
        if sum(2.0 ** -len(turn) for turn in turns) < 1:
            for name in dict.fromkeys(name for turn in turns for name, _ in turn):
                holds[name] = holds.get(name, FALSE) | lock
    return holds
