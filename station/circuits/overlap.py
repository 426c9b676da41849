"""Overlaps (rule 28): a route also needs, and holds, the first tracks beyond its exit signal.

An overlap is made of that signal's own first sections, so the onward route shares it and is no rival.
"""

from station.circuits.names import READY, clear, held, overlapped, steered
from station.circuits.sheet import Sheet
from station.circuits.standing import standing_ms
from station.circuits.vanish import no_train
from station.names.relays import in_position, proceed
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import TRUE, Contact, Expr, all_of, any_of, late, up


def available(plant: Plant, signal: str | None) -> Expr:
    """The signal's overlap, if it has one, is lined, clear and free of other routes."""
    return up(f"{signal}.overlap.available") if signal in plant.overlaps else TRUE


def draw_locks(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, overlap in plant.overlaps.items():
        wanted = _wanted(sheet, name)
        sheet.indicate(("overlaps", name), [(wanted, "held")], "free")
        for section in overlap:
            fed = any_of(steered(section, s.after) & overlapped(name, s) for s in section.before if s in overlap)
            if name in section.signals:
                fed |= steered(section, plant.first_sections[name]) & wanted
            lock = sheet.relay(overlapped(name, section).name, fed, f"{section.way} is held as the overlap of {name}")
            for rival in plant.rivals(section):
                sheet.require("section", rival.name, ~late(lock))


def _wanted(sheet: Sheet, name: str) -> Contact:
    """From when a route is set up to the signal until its train has passed on, or has stood there."""
    plant, signal = sheet.plant, sheet.plant.signals[name]
    lasts = [s for s in plant.sections_on[signal.rear] if s.exit == name and plant.controlled(s.over)]
    routed = any_of(map(held, lasts))
    more_to_come = any_of(
        [*(held(rear) for s in lasts for rear in s.before), *(proceed(n) for s in lasts for n in s.signals)]
    )
    wanted, there = up(f"{name}.overlap.wanted"), ~no_train(plant, [signal.rear])
    time_ms = standing_ms(plant, signal.rear, signal.release_ms)
    stood = sheet.relay(
        f"{name}.overlap.TE", ~clear(signal.rear) & ~more_to_come, "the train has had time to stop", pick_ms=time_ms
    )
    sheet.countdowns.append((f"{name} overlap", stood.name, wanted))
    words = f"it is in the overlap of {name}"
    # Rule 4: a train that is found there at a start may still be running up to the signal.
    coil = routed | there & (late(wanted) | ~READY) & ~stood
    return sheet.relay(wanted.name, coil, "a train may slide past it", up=[Phrase(words, timer=stood.name)])


def draw(sheet: Sheet) -> None:
    """Comes after every page that adds to a track's conditions."""
    for name, overlap in sheet.plant.overlaps.items():
        coil = _from(sheet, name, sheet.plant.first_sections[name], overlap)
        words = f"the overlap of {name} cannot be had:"
        sheet.relay(f"{name}.overlap.available", coil, "its overlap is lined, clear and free", down=words)


def _from(sheet: Sheet, signal: str, fork: list[Section], overlap: tuple[Section, ...]) -> Expr:
    """Where the switches lead off the listed tracks, the overlap ends."""
    if not any(section in overlap for section in fork):
        return TRUE
    return any_of(steered(s, fork) & (_section(sheet, signal, s, overlap) if s in overlap else TRUE) for s in fork)


def _section(sheet: Sheet, signal: str, section: Section, overlap: tuple[Section, ...]) -> Contact:
    plant, name = sheet.plant, f"{section.name}.free-for-{signal}"
    if sheet.has(name):
        return up(name)
    rivals = plant.rivals(section)
    locks = [*map(held, rivals), *(overlapped(n, s) for n, each in plant.overlaps.items() for s in each if s in rivals)]
    coil = all_of(in_position(*lie) for lie in plant.powered(section.way)) & no_train(plant, [section.track])
    coil &= sheet.conditions("track", section.track) & sheet.conditions("way", str(section.way))
    coil &= ~any_of(map(late, locks)) & _from(sheet, signal, section.after, overlap)
    return sheet.relay(name, coil, f"the overlap is lined, clear and free from {section.way} on")
