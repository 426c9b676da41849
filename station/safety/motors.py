"""The claims about point motors' outputs (rules 39 to 41), and what is known of points that lack a contact."""

from station.names import relays, terminals
from station.plan.graph import OTHER, POSITIONS, Position
from station.plan.model import Switch
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up
from station.safety.watch import Watch, before, now

MOTORS = "a motor is driven only for a stroke, or toward where it lies; and a coil for one pulse, in its turn"


def driven(switch: Switch, position: Position) -> Contact:
    """The outputs are pushing the points that way."""
    if switch.motor.driver == "two-pin":
        return terminals.motor(switch.name, position)
    return now(f"driven {switch.name} {position}")


def claim_motors(watch: Watch) -> None:
    for switch in (switch for switch in watch.plant.switches.values() if switch.kind == "power"):
        if power := switch.motor.power(switch.name):
            reverse = terminals.direction(switch.name)
            for position, steered in zip(POSITIONS, (~reverse, reverse), strict=True):
                watch.keep(f"driven {switch.name} {position}", up(power) & steered)
        if switch.unproved:
            _reckoning(watch, switch)
        if switch.motor.kind != "machine":
            _outputs(watch, switch)
        if switch.motor.kind == "solenoid":
            _coils(watch, switch)


def _never(watch: Watch, switch: Switch, what: str, circuit: Expr) -> None:
    line = min(watch.plant.graph.line_of(track) for track in switch.tracks)
    watch.never(MOTORS, f"switch {switch.name} {what}", circuit, line)


def _rises(contact: Contact) -> Expr:
    return contact & ~late(contact)


def _reckoning(watch: Watch, switch: Switch) -> None:
    name = switch.name
    lacks = f"no contact for {switch.unproved[0]}" if switch.contacts else "no contacts"
    watch.exception(f"switch {name} has {lacks}, so it is taken to lie where it was last thrown")
    for position in switch.unproved:
        going, push, other = relays.going(switch, position), driven(switch, position), OTHER[position]
        if switch.motor.kind == "solenoid":
            push = watch.keep(f"kicked {name} {position}", going & (push | before(f"kicked {name} {position}")))
        whole = watch.keep(f"travelled {name} {position}", late(push), switch.throw_ms)
        known = whole | relays.recalled(relays.stored(name, position)) | before(f"reckoned {name} {position}")
        contradicted = now(f"lies {name} {other}") | (watch.detected(name, other) if switch.contacts else FALSE)
        watch.keep(f"reckoned {name} {position}", known & ~contradicted)
        leaves = _rises(relays.going(switch, other))
        _never(watch, switch, f"moves while it is still stored as {position}", leaves & ~terminals.forgotten(name))


def _outputs(watch: Watch, switch: Switch) -> None:
    """The other claims judge each stroke, so it remains to show that the outputs do nothing but serve one."""
    name = switch.name
    for position in POSITIONS:
        push, going = driven(switch, position), relays.going(switch, position)
        there = watch.detected(name, position) if switch.motor.holds else FALSE
        _never(watch, switch, f"is driven {position} with no stroke", _rises(push) & ~_rises(going) & ~there)
        _never(watch, switch, f"is driven {position} against its last control", push & ~now(f"lies {name} {position}"))
        failed = terminals.overload(name) | late(going) & ~going & ~watch.detected(name, position)
        if switch.motor.holds:
            _never(watch, switch, f"is held toward {position} after its stroke has failed", push & failed)


def _coils(watch: Watch, switch: Switch) -> None:
    name, motor = switch.name, switch.motor
    coils = [driven(switch, position) for position in POSITIONS]
    watch.keep(f"rested {name}", ~any_of(coils), motor.recharge_ms)
    for position, coil in zip(POSITIONS, coils, strict=True):
        over = watch.keep(f"pulse over {name} {position}", late(coil), motor.pulse_ms)
        _never(watch, switch, f"has its {position} coil left on", coil & (over | terminals.overload(name)))

    # A chain along the supply, so that this grows with the number of coils and not with its square.
    sharing, fires = watch.plant.on_supply(switch), any_of(map(_rises, coils))
    place, charged = sharing.index(switch), now(f"charged {motor.supply}")
    if not place:
        watch.keep(f"charged {motor.supply}", all_of(before(f"rested {each.name}") for each in sharing))
    taken = now(f"firing up to {sharing[place - 1].name}") if place else FALSE
    watch.keep(f"firing up to {name}", taken | fires)
    _never(watch, switch, "fires with another, or before its supply has recharged", fires & (taken | ~charged))
