"""Writes the relay circuits that a signal engineer would draw for a plant. One module is one page."""

from station.circuits import (
    arms,
    aspect,
    boundary,
    counting,
    crossing,
    distant,
    emergency,
    fouling,
    hand,
    holds,
    lamps,
    locking,
    overlap,
    overrun,
    panel,
    remedies,
    selector,
    signal,
    station,
    switch,
    track,
    traffic,
    vanish,
)
from station.circuits.sheet import Sheet
from station.plant.model import Plant

# A page that adds conditions to another's circuits comes before it.
PAGES = (
    station.draw,
    selector.draw,
    counting.draw,
    track.draw,
    holds.draw,
    vanish.draw,
    overrun.draw,
    fouling.draw,
    overlap.draw_locks,
    arms.draw,
    hand.draw,
    lamps.draw,
    traffic.draw,
    boundary.draw_claims,
    emergency.draw,
    switch.draw,
    locking.draw,
    overlap.draw,
    boundary.draw,
    signal.draw,
    aspect.draw,
    distant.draw,
    crossing.draw,
    panel.draw,
    remedies.draw,
)

# These are most of the work, and have no terminal of their own.
_INNER_PAGES = (vanish.draw, overrun.draw, locking.draw, overlap.draw, signal.draw, remedies.draw)


def draw_terminals(plant: Plant) -> Sheet:
    """Enough to check the wiring by. It cannot be run."""
    sheet = Sheet(plant)
    for draw in (page for page in PAGES if page not in _INNER_PAGES):
        if draw is aspect.draw:
            aspect.draw(sheet, terminals_only=True)
        else:
            draw(sheet)
    return sheet


def draw_circuits(plant: Plant) -> Sheet:
    sheet = Sheet(plant)
    for draw in PAGES:
        draw(sheet)
    sheet.draw_resets()
    return sheet
