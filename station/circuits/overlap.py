"""Overlaps (rule 28): a route also needs, and holds, the first tracks beyond its exit signal.

An overlap is made of that signal's own first sections, so the onward route shares it and is no rival.
"""

from collections.abc import Callable
from functools import partial

from station.circuits.names import READY, clear, held, overlapped, steered
from station.circuits.sheet import Sheet
from station.circuits.standing import moving_lock, standing_ms
from station.circuits.traffic import taken
from station.circuits.vanish import no_train
from station.names.relays import in_position, proceed
from station.plan.graph import BACK
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import TRUE, Contact, Expr, all_of, any_of, late, up


def available(plant: Plant, signal: str | None) -> Expr:
    """The signal's overlap, if it has one, is lined and free of other routes."""
    return up(f"{signal}.overlap.available") if signal in plant.overlaps else TRUE


def vacant(plant: Plant, signal: str | None) -> Expr:
    """It is clear as well. A call-on does without this, since its driver is ready to stop."""
    return up(f"{signal}.overlap.vacant") if signal in plant.overlaps else TRUE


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
            automatic = (
                s for s in plant.sections_on[section.track] if s.end != section.end and not plant.controlled(s.over)
            )
            for rival in (*plant.rivals(section), *automatic):
                sheet.require("section", rival.name, ~late(lock))


def _wanted(sheet: Sheet, name: str) -> Contact:
    """From when a route is set up to the signal until its train has passed on, or has stood there."""
    plant, signal = sheet.plant, sheet.plant.signals[name]
    lasts = [s for s in plant.sections_on[signal.rear] if s.exit == name and plant.controlled(s.over)]
    # A long train that stands at the signal still has its tail on the tracks behind.
    moving = moving_lock(sheet)
    routed = any_of(moving(last) | held(last) & clear(signal.rear) for last in lasts)
    more_to_come = any_of(
        [*(moving(rear) for s in lasts for rear in s.before), *(proceed(n) for s in lasts for n in s.signals)]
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
    plant = sheet.plant
    for name in plant.overlaps:
        words = f"the overlap of {name} cannot be had:"
        for tag, each in (("available", partial(_free, sheet)), ("vacant", lambda s: no_train(plant, [s.track]))):
            coil = _from(sheet, name, plant.first_sections[name], tag, each)
            sheet.relay(f"{name}.overlap.{tag}", coil, f"its overlap is {tag}", down=words)


def _from(sheet: Sheet, signal: str, fork: list[Section], tag: str, each: Callable[[Section], Expr]) -> Expr:
    """Closed if `each` is, over the overlap as it is lined. Where the switches lead off its tracks, it ends."""
    overlap, branches = sheet.plant.overlaps[signal], []
    if not any(section in overlap for section in fork):
        return TRUE
    for section in fork:
        name = f"{section.name}.{tag}-for-{signal}"
        if section in overlap and not sheet.has(name):
            coil = each(section) & _from(sheet, signal, section.after, tag, each)
            sheet.relay(name, coil, f"the overlap is {tag} from {section.way} on")
        branches.append(steered(section, fork) & (up(name) if section in overlap else TRUE))
    return any_of(branches)


def _free(sheet: Sheet, section: Section) -> Expr:
    plant, rivals = sheet.plant, sheet.plant.rivals(section)
    # An automatic signal's sections are nobody's rivals, but they may be held as its overlap.
    against = {*rivals, *(other for other in plant.sections_on[section.track] if other.end == section.end.other)}
    overlaps = (overlapped(name, s) for name, each in plant.overlaps.items() for s in each if s in against)
    locks = [*map(held, rivals), *overlaps]
    # Automatic signals and neighbours lock no route, so a block's direction stands for theirs.
    blocks = (block for block in plant.blocks.values() if section.track in block.tracks and not block.one_way)
    locks += (taken(block, BACK[block.heading_of(section.end)]) for block in blocks)
    coil = all_of(in_position(*lie) for lie in plant.powered(section.way)) & ~any_of(map(late, locks))
    return coil & sheet.conditions("track", section.track) & sheet.conditions("way", str(section.way))
