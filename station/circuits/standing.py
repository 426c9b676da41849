"""Trains that have stood for the release time (rule 26).

Such a train still holds the switches ahead of it. But an engine may be called on toward it from the other side,
and the hold that it has in one direction is no bar to its own signal in the other.
"""

import math
from collections.abc import Callable, Iterable

from station.circuits.locking import fed_from_behind
from station.circuits.names import clear, held, holding
from station.circuits.sheet import Sheet
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up

Lock = Callable[[Section], Contact]
_RESTRICTED_M_S = 6.7  # 15 mph
_MOST_TRACKS = 12  # under one train


def moving_lock(sheet: Sheet) -> Lock:
    """A section's lock, leaving out what trains that are standing on plain track hold."""

    def standing(section: Section) -> Expr:
        return _stood(sheet, section.track) if sheet.plant.is_plain(section.track) else FALSE

    known: dict[Section, Contact] = {}
    return lambda section: _lock(sheet, section, "moving", standing, known)


def lock_of_others(sheet: Sheet, signal: str) -> Lock | None:
    """A section's lock, leaving out the train at this signal. None unless its hold runs round into the route."""
    plant = sheet.plant
    backward = {post.other for post in plant.graph.posts[signal]}
    own = [s for s in plant.sections_on[plant.signals[signal].rear] if s.end in backward and plant.controlled(s.over)]
    reached = _onward_from(own)
    if not any(signal in other.over for section in reached for other in plant.sections_on[section.track]):
        return None
    # A long train stands on the tracks behind as well, with no gap.
    whole: dict[Section, Expr] = {}
    for section in (section for section in plant.sections if section in reached):
        joined = TRUE if section in own else any_of(whole.get(rear, FALSE) for rear in section.before[:1])
        if section in own or (len(section.before) == 1 and len(whole) < _MOST_TRACKS):
            whole[section] = joined & _stood(sheet, section.track)
    known = {section: held(section) for section in plant.sections if section not in reached}
    return lambda section: _lock(sheet, section, f"not-at-{signal}", lambda s: whole.get(s, FALSE), known)


def _onward_from(sections: Iterable[Section]) -> set[Section]:
    found, pending = set[Section](), list(sections)
    while pending:
        if (section := pending.pop()) not in found:
            found.add(section)
            pending += section.after
    return found


def _lock(
    sheet: Sheet, section: Section, tag: str, excused: Callable[[Section], Expr], known: dict[Section, Contact]
) -> Contact:
    name = f"{section.name}.locked-{tag}"
    if sheet.has(name):
        return up(name)
    if section not in known:
        rears = {rear: _lock(sheet, rear, tag, excused, known) for rear in section.before}
        excuse = excused(section) if section.after else FALSE
        if excuse != FALSE or any(lock != held(rear) for rear, lock in rears.items()):
            coil = fed_from_behind(sheet.plant, section, rears.__getitem__)
            coil |= holding(section) & ~excuse if section.after else FALSE
            return sheet.relay(name, coil, f"{section.way} is locked {section.heading}ward for a train that may move")
        known[section] = held(section)
    return known[section]


def standing_ms(plant: Plant, track: str, release_ms: int) -> int:
    """How long a train must be on the track to count as standing. A slow train on a long track is not."""
    speed_m_s = min(_RESTRICTED_M_S, (plant.trains.speed_m_s or math.inf) / 2)
    return release_ms + round(1000 * (plant.tracks[track].length_m or 0) / speed_m_s)


def _stood(sheet: Sheet, track: str) -> Contact:
    name, plant = f"{track}.stood", sheet.plant
    if not sheet.has(name):
        beside = map(clear, plant.graph.beside(track))
        still = all_of(other & late(other) | ~other & ~late(other) for other in beside)
        about = f"nothing has come onto {track} or left it for the release time"
        sheet.relay(name, ~clear(track) & still, about, pick_ms=standing_ms(plant, track, plant.start_up_ms))
    return up(name)
