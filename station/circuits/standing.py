"""Trains that have stood for the release time (rule 26).

Such a train still holds the switches ahead of it. But an engine may be called on toward it from the other side,
and the hold that it has in one direction is no bar to its own signal in the other.
"""

from collections.abc import Callable, Iterable

from station.circuits.locking import fed_from_behind
from station.circuits.names import clear, held, holding
from station.circuits.sheet import Sheet
from station.plant.routes import Section
from station.relays.expr import Contact, all_of, late, up

Lock = Callable[[Section], Contact]


def moving_lock(sheet: Sheet) -> Lock:
    """A section's lock, leaving out what trains that are standing on plain track hold."""

    def plain(section: Section) -> bool:
        return sheet.plant.is_plain(section.track)

    return lambda section: _lock(sheet, section, "moving", plain, plain)


def lock_of_others(sheet: Sheet, signal: str) -> Lock | None:
    """A section's lock, leaving out the train at this signal. None unless its hold runs round into the route."""
    plant = sheet.plant
    backward = {post.other for post in plant.graph.posts[signal]}
    own = [s for s in plant.sections_on[plant.signals[signal].rear] if s.end in backward and plant.controlled(s.over)]
    reached = _onward_from(own)
    if not any(signal in other.over for section in reached for other in plant.sections_on[section.track]):
        return None
    return lambda section: _lock(sheet, section, f"not-at-{signal}", own.__contains__, reached.__contains__)


def _onward_from(sections: Iterable[Section]) -> set[Section]:
    found, pending = set[Section](), list(sections)
    while pending:
        if (section := pending.pop()) not in found:
            found.add(section)
            pending += section.after
    return found


def _lock(
    sheet: Sheet, section: Section, tag: str, excused: Callable[[Section], bool], within: Callable[[Section], bool]
) -> Contact:
    name = f"{section.name}.locked-{tag}"
    if sheet.has(name):
        return up(name)
    if not within(section):
        return held(section)
    rears = {rear: _lock(sheet, rear, tag, excused, within) for rear in section.before}
    coil = fed_from_behind(sheet.plant, section, rears.__getitem__)
    if section.after and excused(section):
        coil |= holding(section) & ~_stood(sheet, section.track)
    elif all(lock == held(rear) for rear, lock in rears.items()):
        return held(section)
    elif section.after:
        coil |= holding(section)
    return sheet.relay(name, coil, f"{section.way} is locked {section.heading}ward for a train that may be moving")


def _stood(sheet: Sheet, track: str) -> Contact:
    name, plant = f"{track}.stood", sheet.plant
    if not sheet.has(name):
        beside = map(clear, plant.graph.beside(track))
        still = all_of(other & late(other) | ~other & ~late(other) for other in beside)
        about = f"nothing has come onto {track} or left it for the release time"
        sheet.relay(name, ~clear(track) & still, about, pick_ms=plant.start_up_ms)
    return up(name)
