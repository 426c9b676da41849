"""The railway itself: trains, points and detection, and the accidents that can befall them.

It is built from the plan's joints and the file's own values, and sees the interlocking only at its terminals. It knows
no route, section, approach or lock, so a fault in deriving those cannot be repeated here.
"""

from station.plan.model import Plan
from station.proof.railway import (
    counts,
    detection,
    drivers,
    neighbours,
    overlaps,
    paths,
    points,
    roads,
    runaways,
    trains,
)
from station.proof.railway.layout import Railway, Terminals


def signalled_railway(plan: Plan, terminals: Terminals) -> Railway:
    """The whole plan, with trains that run on its signals and trains that move on sight."""
    railway = Railway(plan, terminals, list(plan.tracks), signalled=True)
    for page in (drivers, paths, trains, detection, points, neighbours, overlaps, runaways):
        page.draw(railway)
    return railway


def railway_at_road(plan: Plan, terminals: Terminals, name: str) -> Railway:
    """One crossing's tracks. No signal holds a train here, so the warning is proved without leaning on any."""
    crossing = plan.crossings[name]
    railway = Railway(plan, terminals, [*crossing.islands, *crossing.approaches], signalled=False)
    for page in (points, detection, trains):
        page.draw(railway)
    roads.draw(railway, crossing)
    return railway


def counted_railway(plan: Plan, terminals: Terminals) -> Railway:
    """The tracks between sensors, with trains that go where they please."""
    railway = Railway(plan, terminals, list(filter(plan.counted, plan.tracks)), signalled=False)
    counts.draw(railway)
    return railway
