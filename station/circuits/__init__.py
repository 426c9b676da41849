"""Writes the relay circuits that a signal engineer would draw for a plant. One module is one page."""

from station.circuits import (
    aspect,
    crossing,
    emergency,
    hand,
    holds,
    lamps,
    locking,
    panel,
    selector,
    signal,
    station,
    switch,
    track,
    traffic,
)
from station.circuits.sheet import Sheet
from station.plant.model import Plant

# A page that adds conditions to another's circuits comes before it.
PAGES = (
    station,
    selector,
    track,
    holds,
    hand,
    lamps,
    traffic,
    emergency,
    switch,
    locking,
    signal,
    aspect,
    crossing,
    panel,
)


def draw_circuits(plant: Plant) -> Sheet:
    sheet = Sheet(plant)
    for page in PAGES:
        page.draw(sheet)
    sheet.draw_resets()
    return sheet
