"""What a train that has stood for the release time no longer bars (rule 26)."""

from station.names import relays
from station.plant.routes import Section
from station.relays.expr import FALSE, Contact, Expr, any_of, late
from station.safety.watch import Watch, before, may_lie, now, vacant


def stood(watch: Watch, track: str) -> Contact:
    return watch.timer(f"stood on {track}", ~vacant(track), watch.plant.start_up_ms)


def pressing(watch: Watch, section: Section) -> Contact:
    """It is reserved, and not merely by cars that stand on plain track."""
    plant, name = watch.plant, f"pressing {section.name}"
    if not plant.is_plain(section.track) or not (section.after or any(plant.is_plain(s.track) for s in section.before)):
        return now(f"reserved {section.name}")
    if watch.has(name):
        return now(name)
    coil = any_of(may_lie(section.turn(plant.first_sections[s])) & now(f"seen {s}") for s in section.signals)
    coil |= any_of(may_lie(section.turn(rear.after)) & pressing(watch, rear) for rear in section.before)
    if section.after:
        coil |= now(f"holding {section.name}") & ~stood(watch, section.track)
    return watch.keep(name, coil)


def in_the_way(watch: Watch, signalled: Section, other: Section, behind: dict[str, set[Section]]) -> Expr:
    """The other section's train bars a proceed aspect over this one. An overrun is allowed one scan to show.

    `behind` has what the train at each signal holds in the other direction.
    """
    plant, reserved = watch.plant, before(f"reserved {other.name}")
    excused = FALSE
    if (moving := late(pressing(watch, other))) != reserved:
        excused = ~moving & any_of(relays.aspect(signal, "restricting") for signal in signalled.over)
    for signal in (signal for signal in signalled.over if other in behind[signal]):
        excused |= now(f"proceed {signal}") & late(stood(watch, plant.signals[signal].rear))
    return reserved & ~excused


def held_behind(watch: Watch, signal: str) -> set[Section]:
    plant, facing = watch.plant, watch.plant.signals[signal]
    found = [section for section in plant.sections_on[facing.rear] if section.heading != facing.heading]
    seen = set(found)
    for section in found:
        found += (onward for onward in section.after if onward not in seen)
        seen.update(section.after)
    return seen
