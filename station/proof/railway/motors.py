"""What a motor's outputs do to its points, and what must be taken on trust where a contact is lacking."""

from station.plan.graph import POSITIONS, Position
from station.plan.model import Switch
from station.proof.railway.layout import RESTART, Railway, rail
from station.proof.railway.names import earlier, lies
from station.relays.expr import Contact, Expr, any_of

_FAITH = (
    "Points that lack a contact go over at every whole stroke, and once they have been thrown nothing else moves them."
)


def driven(switch: str, position: Position) -> Contact:
    return rail(f"{switch} driven {position}")


def had_its_time(switch: str, position: Position) -> Contact:
    """It has been driven that way for a whole pulse, or a whole stroke."""
    return rail(f"{switch} has had time for {position}")


def thrown(switch: str) -> Contact:
    """Ever."""
    return rail(f"{switch} has been thrown")


def on_disk(switch: str, position: Position) -> Contact:
    return rail(f"{switch} is stored as {position}")


def drive(railway: Railway, switch: Switch) -> None:
    name, motor, outputs = switch.name, switch.motor, railway.terminals.steady
    first, second = motor.outputs(name)
    for position, own in zip(POSITIONS, (first, second), strict=True):
        push: Expr = outputs[own]
        if motor.driver != "two-pin":  # the one says which way, and the other gives power
            own, push = second, (outputs[first] if position == "reverse" else ~outputs[first]) & outputs[second]
        step = f"expect {name} motor off" if motor.kind == "machine" else f"expect {own} off"
        railway.blame.append((railway.keep(driven(name, position), push), step))


def trust(railway: Railway, switch: Switch, moved_by_hand: Expr) -> None:
    """Rule 41. The disk is modelled too: it lags, it may lose what it has, and a restart can come at any moment."""
    name = switch.name
    railway.keep(thrown(name), any_of(driven(name, position) for position in POSITIONS) | earlier(thrown(name)))
    railway.rule_out(moved_by_hand & earlier(thrown(name)), _FAITH)
    for position in switch.unproved:
        time_ms, there = switch.motor.pulse_ms or switch.throw_ms, lies(name, position)
        whole = railway.keep(had_its_time(name, position), earlier(driven(name, position)), time_ms, lasting=False)
        railway.rule_out(whole & ~there, _FAITH)

        stored, (to_store, recalled) = on_disk(name, position), railway.terminals.kept[f"{name}.stored-{position}"]
        railway.keep(stored, (to_store | earlier(stored)) & railway.choose(f"the disk hold {name} {position}"))
        read = RESTART & earlier(stored)
        railway.rule_out(recalled & ~read | read & ~recalled)
        railway.rule_out(railway.terminals.inputs[f"{name}.forgotten"] & earlier(stored))
