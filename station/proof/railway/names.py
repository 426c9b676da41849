"""The facts that the pages of the model share."""

from station.plan.graph import End, Position, Way
from station.proof.railway.layout import Railway, named, rail
from station.relays.expr import FALSE, Contact, Expr, any_of, rewire

COLLISION = "no train that is running on a signal meets another, unless it has been called on"
DERAILMENT = "no points move under a train, or lie wrong for one that cannot stop"
BUFFER = "no driver is told that the line is clear when it ends at a buffer stop"
SLIDE = "a train that slides past a signal finds its overlap empty, and the points there set"
FLANK = "a runaway is turned aside from a signalled train, on each side road that has a switch free to do it"
LINE = "no neighbour is told anything that would bring its trains to harm"
ROAD = "no train reaches a road without warning"


def earlier(circuit: Expr) -> Expr:
    """As it stood in the last scan."""
    return rewire(circuit, lambda contact: Contact(contact.name, contact.front, late=True))


def on(way: Way) -> Contact:
    """Vehicles are on this way: a train, part of one, or several."""
    return rail(f"on {way}")


def occupied(track: str) -> Contact:
    return rail(f"occupied {track}")


def long_clear(track: str) -> Contact:
    """It has read clear for the loss-of-shunt time."""
    return rail(f"long clear {track}")


def failed(track: str) -> Contact:
    """It reads occupied with nothing on it."""
    return rail(f"failed {track}")


def enters(end: End) -> Contact:
    """A train comes onto this way, moving toward this end."""
    return rail(f"may enter {named(end)}")


def lies(switch: str, position: Position) -> Contact:
    return rail(f"{switch} is reverse") if position == "reverse" else ~rail(f"{switch} is not normal")


def moved_by_hand(switch: str) -> Contact:
    return rail(f"{switch} moved by hand")


def unlocked(switch: str) -> Contact:
    return rail(f"unlocked {switch}")


def passable(end: End) -> Contact:
    """The points lead onto this movement, and nothing is driving them away."""
    return rail(f"passable {named(end)}")


def running(railway: Railway, end: End) -> Expr:
    """The head of a train is here, with a signal's authority as far as the next. It stops for nothing else."""
    return rail(f"running {named(end)}") if end in railway.governed else FALSE


def runs_onto(railway: Railway, end: End) -> Expr:
    """Such a train is arriving here."""
    return rail(f"runs onto {named(end)}") if end in railway.governed else FALSE


def told(railway: Railway, end: End) -> Expr:
    """And that signal told its driver that the next may be passed."""
    return rail(f"told {named(end)}") if end in railway.governed else FALSE


def given(railway: Railway, end: End) -> Expr:
    """A train that cannot stop is making this movement, or is yet to."""
    return rail(f"given {named(end)}") if end in railway.governed else FALSE


def given_over(railway: Railway, switch: str) -> Expr:
    return any_of(given(railway, End(way, side)) for way in railway.ways_over[switch] for side in ("east", "west"))


def committed(signal: str) -> Contact:
    """A driver is acting on a proceed aspect of this signal, though it may have gone to stop since."""
    return rail(f"committed {signal}")


def coming(block: str) -> Contact:
    """The neighbour has given a train the line across the boundary."""
    return rail(f"coming {block}")


def coming_told(block: str) -> Contact:
    """And has told its driver that the first signal here may be passed."""
    return rail(f"coming told {block}")


def far_promise(block: str) -> Contact:
    """The neighbour's last signal is telling him so now."""
    return rail(f"far promise {block}")


def invites(signal: str) -> Contact:
    """Its lamps give a driver the line as far as the next signal."""
    return rail(f"invites {signal}")


def promises(signal: str) -> Contact:
    """They also tell him that the next may be passed."""
    return rail(f"promises {signal}")


def promised(signal: str) -> Contact:
    """The signal before this one is telling a driver that this one may be passed."""
    return rail(f"promised {signal}")


def counted_on(signal: str) -> Expr:
    """Some driver takes it that he may pass it."""
    return committed(signal) | promised(signal)


def expected(signal: str) -> Contact:
    """A driver who was told so is on his way to it."""
    return rail(f"expected {signal}")


def stopped(signal: str) -> Contact:
    """Whoever relied on it has had time to stop."""
    return rail(f"stopped {signal}")


def passes(signal: str) -> Contact:
    """The train that was relying on it goes by."""
    return rail(f"passes {signal}")


def calling_on(signal: str) -> Contact:
    """It shows restricting because a call-on was asked for. The driver goes on sight."""
    return rail(f"calling on {signal}")
