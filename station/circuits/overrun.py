"""A train that passes a signal at stop, where it may not stop and proceed (rule 25).

The sign of one is a fresh occupancy just beyond the signal, with a train just behind it, that no other movement
accounts for. Route locking then takes that train up, and its locks put other signals to stop.
"""

from collections.abc import Iterable

from station.circuits.names import JUST_LOST, READY, clear, clear_for, entered, held, steered
from station.circuits.sheet import Sheet
from station.names import relays
from station.names.relays import in_position
from station.names.terminals import track_relay
from station.plan.graph import OTHER, End, Position
from station.plan.model import Signal
from station.plant.model import Plant
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was


def overruns(signal: str) -> Contact:
    """For one scan: a train has passed the signal at stop."""
    return up(f"{signal}.train.overruns")


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    expected = _expected_from_outside(plant)
    for signal in (signal for signal in plant.signals.values() if signal.mast.rest.speed == "stop"):
        name, firsts = signal.name, plant.first_sections[signal.name]
        tracks = dict.fromkeys(first.track for first in firsts)
        beyond = any_of(
            entered(track)
            & any_of(steered(first, firsts) for first in firsts if first.track == track)
            & ~_another_movement(plant, signal, track, expected)
            & ~_waved_in(plant, track)
            for track in tracks
        )
        at_the_signal = beyond & _may_have_held(plant, signal.rear) & ~late(relays.proceed(name))
        coil = (at_the_signal | _one_track_on(sheet, signal, expected)) & ~JUST_LOST
        passes = sheet.relay(overruns(name).name, coil, f"a train is passing {name} at stop")
        long_gone = all_of(clear_for(sheet, track, signal.release_ms) for track in tracks)
        key = f"{name}.overrun"
        stands = was(f"alarm:{key}") & ~long_gone & ~sheet.reset(name)
        sheet.alarm(key, passes | stands, f"a train has passed {name} at stop, or the track beyond it has failed")


def _may_have_held(plant: Plant, track: str) -> Expr:
    """A train may have been on it until now. With no detection there is no telling."""
    return TRUE if plant.undetected(track) else ~late(clear(track))


def _one_track_on(sheet: Sheet, signal: Signal, expected: set[End]) -> Expr:
    """If the first track had failed, or was expecting another train, the overrun shows only on the second."""
    plant, firsts, signs = sheet.plant, sheet.plant.first_sections[signal.name], []
    for first in (first for first in firsts if first.after and not signal.automatic):
        name = f"{first.name}.unsignalled-from-{signal.name}"
        coil = ~clear(first.track) & ~late(held(first)) & (~clear(signal.rear) & READY | was(name))
        sheet.relay(name, coil, f"a train at {signal.name} may have come onto {first.track}")
        onward = any_of(
            steered(second, first.after)
            & entered(second.track)
            & ~_another_movement(plant, signal, second.track, expected, second.turn(first.after))
            for second in first.after
        )
        signs.append(
            was(name) & steered(first, firsts) & ~track_relay(first.track) & onward & ~_waved_in(plant, first.track)
        )
    return any_of(signs)


def _waved_in(plant: Plant, track: str) -> Expr:
    """No signal leads over a hand switch reversed, so a crew that has been given its lock must pass one at stop."""
    locked = (switch.name for switch in plant.switches_on[track] if switch.lock)
    return any_of(relays.free(name) & in_position(name, "reverse") for name in locked)


def _another_movement(
    plant: Plant, signal: Signal, track: str, expected: set[End], lies: Iterable[tuple[str, Position]] = ()
) -> Expr:
    """A train that had leave to come onto the track, with the switches lying so, was beside it."""
    graph, found, against = plant.graph, FALSE, {(name, OTHER[position]) for name, position in lies}
    for end in (end for end in graph.ends(track) if against.isdisjoint(end.way.switches)):
        rears = [rear.track for rear in graph.behind(end) if graph.signal_after.get(rear) != signal.name]
        beside = (
            any_of(_may_have_held(plant, rear) for rear in dict.fromkeys(rears))
            if not graph.is_edge(end.other)
            else TRUE
        )
        found |= beside & _leave_for(plant, end, expected)
    return found


def _leave_for(plant: Plant, end: End, expected: set[End]) -> Expr:
    sections = [section for section in plant.sections_on[end.track] if section.end == end]
    by_hand = [name for name, lie in end.way.switches if lie == "reverse" and plant.switches[name].kind == "hand"]
    if by_hand:
        return all_of(in_position(name, "reverse") for name in by_hand)
    leave = any_of(late(held(section)) for section in sections if plant.controlled(section.over))
    # An automatic signal, or a neighbour's, locks no route here. Its leave is the block's direction.
    blocks = [name for name, routes in plant.inroads.items() if any(end in route.ends for route in routes)]
    leave |= any_of(was(f"{name}.tx-grant") for name in blocks)
    if any(not plant.controlled(section.over) for section in sections):
        within = (block for block in plant.blocks.values() if end.track in block.tracks)
        leave |= all_of(was(f"{block.name}.{block.heading_of(end)}") for block in within)
    return TRUE if end in expected and not blocks else leave


def _expected_from_outside(plant: Plant) -> set[End]:
    """The movements that lead up to a signal with no route over them, as from the plan's edge."""
    routed = {section.end for section in plant.sections}
    found, pending = set[End](), list(plant.graph.signal_after)
    while pending:
        if (end := pending.pop()) not in found and end not in routed:
            found.add(end)
            pending += plant.graph.behind(end)
    return found
