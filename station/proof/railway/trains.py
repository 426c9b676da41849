"""Trains. They have no names and no lengths, so the model holds any number of them, of any length.

All that is kept is which ways have vehicles on them, and where the heads are of those that run on a signal's authority.
A train grows at one end and shrinks at the other whenever it pleases. So it may stop, reverse, couple or leave cars.
It may also be put on the rails anywhere, or lifted off, as on a model railway.
"""

from station.plan.graph import End, Way, ends_of
from station.proof.railway.layout import Railway, named, rail
from station.proof.railway.names import (
    coming,
    coming_told,
    earlier,
    enters,
    given,
    on,
    passable,
    passes,
    promises,
    running,
    told,
)
from station.relays.expr import FALSE, TRUE, Contact, Expr, any_of

_ON_SIGHT = (
    "Every other move is made on sight, and keeps out of the way of a train that is running on a signal."
    " That includes setting back, a call-on, and coming in at the plan's edge."
)


def draw(railway: Railway) -> None:
    graph, inside = railway.plan.graph, set(railway.tracks)
    for track in railway.tracks:
        ends = graph.ends(track)
        goes_on = railway.choose(f"go on over {track}") if any(end in railway.governed for end in ends) else FALSE
        for end in ends:
            arrives = railway.choose(f"enter {named(end)}")
            behind = _beside(railway, end.other, inside)
            railway.rule_out(arrives & ~earlier(passable(end)))
            railway.rule_out(arrives & earlier(behind) & ~behind)
            railway.odd("trains put on by hand", arrives & ~behind)
            under_signal = _head(railway, end, goes_on) if end in railway.governed else FALSE
            near = railway.near(end)
            railway.rule_out(arrives & ~under_signal & any_of(given(railway, other) for other in near), _ON_SIGHT)
            railway.events.append((arrives & ~under_signal, f"A train comes onto {track}, heading {end.side}."))
            if under_signal != FALSE:
                railway.events.append((under_signal, f"The train runs on to {track}."))
            if any(rear in graph.signal_after for rear in graph.behind(end)):
                railway.odd("signals passed at stop", arrives & ~under_signal)
            railway.odd("needless moves", arrives)
        for way in graph.ways[track]:
            _vehicles(railway, way, inside)


def _beside(railway: Railway, end: End, inside: set[str]) -> Expr:
    """There are vehicles just beyond this end, or there may be since the model stops here."""
    graph = railway.plan.graph
    tied = (on(other.way) if other.track in inside else TRUE for other in graph.joints[end])
    return TRUE if graph.is_edge(end) else any_of(tied)


def leaves_by(end: End) -> Contact:
    """The last vehicle leaves this way, by this end."""
    return rail(f"may leave {named(end)}")


def _vehicles(railway: Railway, way: Way, inside: set[str]) -> None:
    arrives, leaves = any_of(map(enters, ends_of(way))), FALSE
    for end in ends_of(way):
        leaves |= railway.choose(f"leave {named(end)}")
        beyond = _beside(railway, end, inside)
        railway.rule_out(leaves_by(end) & (arrives | ~earlier(on(way))))
        lifted_off = leaves_by(end) & ~(earlier(beyond) & beyond)
        if railway.signalled:
            railway.odd("trains taken off by hand", lifted_off)
        else:  # it would seem to have gone on over the road
            railway.rule_out(lifted_off, "No train is lifted off the rails at a crossing.")
        railway.odd("needless moves", leaves_by(end))
    railway.keep(on(way), arrives | earlier(on(way)) & ~leaves)
    railway.rule_out(leaves & any_of(running(railway, end) for end in ends_of(way)))
    railway.events.append((leaves, f"The last vehicle leaves {way.track}."))


def _head(railway: Railway, end: End, goes_on: Expr) -> Expr:
    """Returns a contact that closes as a train arrives on a signal's authority, which it may give up at any time."""
    graph = railway.plan.graph
    led, informed = FALSE, FALSE
    if block := railway.entries.get(end):
        led, informed = earlier(coming(block.name)), earlier(coming_told(block.name))
    for rear in graph.behind(end):
        if signal := graph.signal_after.get(rear):
            led |= passes(signal)
            informed |= passes(signal) & earlier(promises(signal))
        else:
            led |= earlier(running(railway, rear))
            informed |= earlier(told(railway, rear))
    arrives = railway.keep(rail(f"runs onto {named(end)}"), enters(end) & led)
    stays = earlier(running(railway, end)) & ~any_of(map(enters, graph.ahead(end)))
    here = railway.keep(rail(f"running {named(end)}"), goes_on & (arrives | stays))
    railway.keep(rail(f"told {named(end)}"), here & (arrives & informed | ~arrives & earlier(told(railway, end))))
    return arrives
