"""Point motors (rules 39 to 41). Each takes a stroke and gives a position, so the locking knows none of this.

A stroke is the relay `going`. A switch machine's is its output. Any other motor's outputs follow from it.
"""

from station.circuits.names import LETTER, READY, called
from station.circuits.panel import LOCAL
from station.circuits.sheet import Control, Input, Output, Sheet
from station.names import relays, terminals
from station.plan.graph import OTHER, POSITIONS, Position
from station.plan.model import Switch
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was

PATIENCE_MS = 15_000  # beyond the time that a supply needs to serve all of its solenoids


def waits(switch: str, position: Position) -> Contact:
    """Its stroke was accepted, and has yet to start."""
    return up(f"{switch}.waits-{position}")


def waiting(switch: str) -> Expr:
    """As the last scan left it."""
    return any_of(late(waits(switch, position)) for position in POSITIONS)


def reckoned(switch: str, position: Position) -> Contact:
    """Stands in for a contact that the switch lacks."""
    return up(f"{switch}.reckoned-{position}")


def fed(switch: Switch, position: Position) -> Contact:
    """The motor is to be driven that way. With two pins this is the output itself."""
    return up(f"{switch.name}.{'motor' if switch.motor.driver == 'two-pin' else 'fed'}-{position}")


def may_wait(switch: Switch) -> bool:
    return bool(switch.motor.supply or switch.unproved)


def its_turn(sheet: Sheet, switch: Switch) -> Expr:
    """What an accepted stroke waits for."""
    name, sharing = switch.name, sheet.plant.on_supply(switch)
    turn: Expr = TRUE
    if switch.unproved:
        # Were the old position still on disk, a crash in mid-stroke would bring it back.
        stored = Input(f"{name}.forgotten", "health", name, "no position is stored for it", rest=True, required=False)
        sheet.unstored[stored.name] = tuple(relays.stored(name, position).name for position in switch.unproved)
        turn = sheet.input(stored)
    if switch.motor.kind == "solenoid":
        # One at a time, each on a full charge (rule 39). Of those that wait, the first in the plan goes first.
        charged = up(f"{switch.motor.supply}.supply.charged")
        place = sharing.index(switch)
        if not place:
            sheet.relay(charged.name, all_of(was(f"{each.name}.recharged") for each in sharing), "it is charged")
        ahead = sharing[place - 1].name
        first = up(f"{ahead}.its-turn") & ~up(f"{ahead}.WZ") if place else charged
        turn &= sheet.relay(f"{name}.its-turn", first, "the supply is charged, and no other takes it")
    elif switch.motor.driver == "one-pin":
        # The supply moves every motor on it, so each must have somewhere to go (rule 40).
        ready = up(f"{switch.motor.supply}.supply.ready")
        if switch is sharing[0]:
            each = (any_of(late(fed(other, p)) for p in POSITIONS) | _about_to_go(other) for other in sharing)
            sheet.relay(ready.name, all_of(each), "each motor on it is in position, or has been thrown")
        turn &= ready
    return turn


def lapse(sheet: Sheet, switch: Switch) -> Expr:
    """Rule 3: no control is stored for later, so a stroke that cannot soon have its turn is given up."""
    sharing, ends = sheet.plant.on_supply(switch), FALSE
    coil = waiting(switch.name)
    if switch.motor.driver == "one-pin":
        # It waits for a person to throw the others. Each that he throws gives him the time afresh.
        thrown = up(f"{switch.motor.supply}.supply.thrown")
        if switch is sharing[0]:
            controls = (Control("throw", each.name, position) for each in sharing for position in POSITIONS)
            sheet.relay(thrown.name, any_of(up(f"{each} accepted") for each in controls), "a switch on it is thrown")
        coil, ends = coil & ~thrown, up("station.stop") | LOCAL & ~late(LOCAL) | ~LOCAL & late(LOCAL)
    time_ms = PATIENCE_MS + sum(each.motor.pulse_ms + each.motor.recharge_ms for each in sharing)
    return sheet.relay(f"{switch.name}.waits.TE", coil, "it has waited too long", pick_ms=time_ms) | ends


def _about_to_go(switch: Switch) -> Expr:
    return waiting(switch.name) & (up(f"{switch.name}.forgotten") if switch.unproved else TRUE)


def unpowered(switch: Switch) -> Expr:
    """Another motor's failure has cut the supply that this one shares."""
    power = switch.motor.power(switch.name)
    return ~was(power) if power and switch.motor.driver == "one-pin" else FALSE


def reckon(sheet: Sheet, switch: Switch, made: dict[Position, Expr], acts: dict[Position, Expr]) -> None:
    """Rule 41: where there is no contact, a whole stroke stands for one, and is remembered."""
    name = switch.name
    taken = Input(f"{name}.driven", "health", name, "its device has taken the stroke", rest=True, required=False)
    driven = sheet.input(taken) & ~unpowered(switch)
    uncontrolled = ~READY & ~any_of(late(called(name, position)) for position in POSITIONS)
    recalled = {p: relays.recalled(relays.stored(name, p)) if p in switch.unproved else FALSE for p in POSITIONS}
    for position in switch.unproved:
        other, stick = OTHER[position], reckoned(name, position)
        coil = late(relays.going(switch, position)) & driven
        timer = f"{name}.{LETTER[position]}.travel.TE"
        whole: Expr = sheet.relay(timer, coil, "the stroke has had its time", pick_ms=switch.throw_ms)
        if switch.motor.kind == "solenoid":
            whole &= ~late(fed(switch, position))
        picks = whole | uncontrolled & recalled[position] & ~recalled[other]
        sheet.relay(stick.name, (picks | late(stick)) & ~acts[other] & ~made[other], f"it is taken to lie {position}")
        sheet.kept_stick(relays.stored(name, position).name, stick & ~waits(name, other), TRUE, "that is to be stored")


def drive(sheet: Sheet, switch: Switch, starts: dict[Position, Expr], detected: dict[Position, Expr]) -> None:
    """The outputs of a solenoid, a stall motor or a servo."""
    name, motor = switch.name, switch.motor
    for position in POSITIONS:
        output = fed(switch, position)
        if motor.holds:
            # A start drives it only toward where it is known to lie, which moves nothing (rule 40).
            stays = late(output) & ~up(f"{name}.OR") & ~unpowered(switch)
            coil = relays.going(switch, position) | detected[position] | stays
        else:
            timer = f"{name}.{LETTER[position]}.pulse.TE"
            over = sheet.relay(timer, late(output), "the pulse is over", pick_ms=motor.pulse_ms)
            coil = (starts[position] & ~detected[position] | late(output)) & ~over
        coil &= called(name, position) & ~terminals.overload(name)
        if motor.driver == "two-pin":
            sheet.output(Output(output.name, "motor", name, f"motor to {position}"), coil)
        else:
            sheet.relay(output.name, coil, f"motor to {position}")
    if not motor.holds:
        sheet.relay(f"{name}.recharged", ~_either(switch), "it has not fired lately", pick_ms=motor.recharge_ms)
    if power := motor.power(name):
        about = "servo: on is reverse" if motor.kind == "servo" else "which way the motor goes: on is reverse"
        sheet.output(Output(f"{name}.motor", "direction", name, about), called(name, "reverse"))
        _power(sheet, switch, power)


def _either(switch: Switch) -> Expr:
    return any_of(fed(switch, position) for position in POSITIONS)


def _power(sheet: Sheet, switch: Switch, power: str) -> None:
    if switch.motor.kind == "servo":
        sheet.output(Output(power, "pulses", switch.name, "the servo is driven", required=False), _either(switch))
    elif switch.motor.driver == "polarity":
        sheet.output(Output(power, "motor", switch.name, "power to the motor"), _either(switch))
    elif switch is (sharing := sheet.plant.on_supply(switch))[0]:
        names = ", ".join(each.name for each in sharing)
        on = sheet.output(
            Output(power, "motor", power, f"power to the motors of {names}"), all_of(map(_either, sharing))
        )
        cure = "throw each that is unknown, within 15 s of the last. One that has failed must go the other way"
        sheet.alarm(power, READY & ~on, f"{power} is off, so none of {names} can move: {cure}")


def frog(sheet: Sheet, switch: Switch) -> None:
    """A frog of the wrong polarity is a short circuit, so it changes in mid-travel, or is dead meanwhile."""
    name = switch.name
    there: dict[Position, Expr] = {position: relays.in_position(name, position) for position in POSITIONS}
    if switch.motor.frog == "isolated":
        for position in POSITIONS:
            sheet.output(
                Output(f"{name}.frog-{position}", "frog", name, f"feeds the frog for {position}"), there[position]
            )
    elif switch.motor.frog == "switched":
        half_ms = (switch.motor.pulse_ms or switch.throw_ms) // 2
        for position in POSITIONS:
            timer, going = f"{name}.{LETTER[position]}.half.TE", relays.going(switch, position)
            there[position] |= sheet.relay(timer, going, "the points are half way", pick_ms=half_ms)
        output = Output(f"{name}.frog", "frog", name, "frog polarity: on is reverse")
        sheet.output(output, (there["reverse"] | was(output.name)) & ~there["normal"])
