"""Points follow their motors, or a hand. They may stick anywhere, and their detectors may go dead."""

from station.plan.graph import OTHER, POSITIONS, End, Position, Way, ends_of
from station.plan.model import Switch
from station.proof.railway import motors
from station.proof.railway.layout import Railway, rail
from station.proof.railway.names import (
    DERAILMENT,
    committed,
    earlier,
    failed,
    given,
    given_over,
    invites,
    lies,
    long_clear,
    moved_by_hand,
    occupied,
    on,
    passable,
    running,
    unlocked,
)
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of

_BY_HAND = "Nobody throws unlocked points by hand under a train, or in front of one that cannot stop."
_DETECTORS = "Lamps, motors and gates do as they are told. An input may go dead, but is never falsely made."
_SHAM = "Nobody asks for a lock when a failure has made its releasing track look as though a train had come onto it."
_SEALED = "Whoever uses a sealed release has seen that no train is on the switch's own tracks."


def draw(railway: Railway) -> None:
    railway.assume(_DETECTORS)
    for name in railway.ways_over:
        _switch(railway, railway.plan.switches[name])
    for end in railway.ends:
        railway.keep(passable(end), _set_for(railway, end.way) | _trailed(railway, end))


def _driven(railway: Railway, switch: Switch, position: Position) -> Expr:
    """At a road the points may do anything while no train is on them, so the motors are left out."""
    return motors.driven(switch.name, position) if switch.kind == "power" and railway.signalled else FALSE


def held_at(railway: Railway, switch: str, position: Position) -> Expr:
    """It lies so, and nothing is driving it away."""
    return lies(switch, position) & ~_driven(railway, railway.plan.switches[switch], OTHER[position])


def _set_for(railway: Railway, way: Way) -> Expr:
    return all_of(held_at(railway, *lie) for lie in way.switches)


def _trailed(railway: Railway, end: End) -> Expr:
    """A train pushes through a spring switch from behind, where the points lead it nowhere else."""
    graph, way = railway.plan.graph, end.way
    sprung = [name for name, _ in way.switches if railway.plan.switches[name].kind == "spring"]
    fork = [other.way for rear in graph.behind(end) for other in graph.ahead(rear)]
    trailing = [name for name in sprung if not any(name in dict(way.against(other)) for other in fork)]
    if not trailing:
        return FALSE
    others = way._replace(switches=tuple(lie for lie in way.switches if lie[0] not in trailing))
    return _set_for(railway, others) & all_of(lies(name, "normal") | lies(name, "reverse") for name in trailing)


def _switch(railway: Railway, switch: Switch) -> None:
    name, terminals = switch.name, railway.terminals
    under = any_of(map(on, railway.ways_over[name]))
    if switch.kind == "power" and railway.signalled:
        motors.drive(railway, switch)

    normal, reverse = lies(name, "normal"), lies(name, "reverse")
    railway.keep(~normal, railway.choose(f"{name} be off normal"))
    railway.keep(reverse, ~normal & railway.choose(f"{name} be reverse"))
    by_hand = FALSE
    for position in POSITIONS:
        there = lies(name, position)
        to, fro = (earlier(_driven(railway, switch, each)) for each in (position, OTHER[position]))
        by_hand |= there & ~earlier(there) & ~to | ~there & earlier(there) & ~fro
        railway.events.append((there & ~earlier(there), f"Switch {name} now lies {position}."))
        rods = ("", *(f"-{number}" for number in range(2, switch.detectors + 1)))
        for rod in rods if position in switch.contacts else ():
            made = terminals.inputs[f"{name}.{position}{rod}"]
            railway.rule_out(made & ~there)
            railway.odd("dead detectors", there & ~made)
    moved = railway.keep(moved_by_hand(name), by_hand)
    railway.rule_out(moved & (under | earlier(under | given_over(railway, name))), _BY_HAND)
    if switch.kind == "power" and railway.signalled:
        railway.odd("cranked points", moved)
        _power(railway, switch, under)
        if switch.unproved:
            motors.trust(railway, switch, moved)
    elif switch.lock and railway.signalled:
        _locked(railway, switch)


def _line(railway: Railway, switch: Switch) -> int:
    return railway.plan.graph.way_lines[railway.ways_over[switch.name][0]]


def _power(railway: Railway, switch: Switch, under: Expr) -> None:
    name, terminals = switch.name, railway.terminals
    moving = any_of(_driven(railway, switch, position) & ~lies(name, position) for position in POSITIONS)
    if switch.emergency_release:
        operated = terminals.inputs[f"{name}.release"] | terminals.controls[f"release {name}"]
        ways = (way for track in switch.tracks for way in railway.plan.graph.ways[track])
        railway.rule_out(operated & any_of(map(on, ways)), _SEALED)
        railway.odd("sealed releases", operated)
    railway.never(DERAILMENT, f"switch {name} moves under a train", moving & under, _line(railway, switch))


def _locked(railway: Railway, switch: Switch) -> None:
    """A crew trusts its lock, so a release in front of a train is as bad as a stroke."""
    name, graph = switch.name, railway.plan.graph
    released = railway.keep(unlocked(name), railway.terminals.steady[f"{name}.unlock"])
    over = [end for way in railway.ways_over[name] for end in ends_of(way)]
    in_front = any_of(given(railway, end) & ~running(railway, end) for end in over)
    if switch.lock and (track := switch.lock.releasing_track):
        facing = (s for s in railway.plan.signals.values() if set(over).intersection(railway.beyond(s.name)))
        in_front &= ~any_of(running(railway, end) for end in graph.ends(track) if set(over) & {*graph.ahead(end)})
        in_front &= ~any_of(committed(s.name) & ~invites(s.name) for s in facing if s.rear == track)
        railway.assume("A crew that unlocks a switch from its releasing track looks out for its own train.")
        railway.rule_out(released & ~earlier(released) & _sham(railway, name, track), _SHAM)
    what = f"the lock of switch {name} is released in front of a train that cannot stop"
    railway.never(DERAILMENT, what, released & in_front, _line(railway, switch))
    railway.blame.append((released, f"expect {name}.unlock off"))


def sham_arrival(switch: str) -> Contact:
    """A failure has made it look as though a train came onto the switch's releasing track from the one beside it."""
    return rail(f"sham arrival {switch}")


def _sham(railway: Railway, switch: str, track: str) -> Contact:
    plan = railway.plan
    beside = [(~earlier(long_clear(other)), earlier(occupied(other))) for other in plan.graph.beside(track)]
    misleads = any_of(seems & (failed(track) | ~there) for seems, there in beside)
    if any(block.edge and block.edge.track == track for block in plan.blocks.values()):
        misleads |= failed(track)
    onset = earlier(long_clear(track)) & misleads
    return railway.keep(sham_arrival(switch), ~long_clear(track) & (onset | earlier(sham_arrival(switch))))
