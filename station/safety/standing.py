"""What a train that has stood for the release time no longer bars (rule 26)."""

from collections.abc import Iterator

from station.plan.graph import End
from station.plant.routes import Section
from station.relays.expr import FALSE, Contact, Expr, any_of, late
from station.safety.neighbours import inroads
from station.safety.watch import Watch, before, may_lie, now, restricting, vacant


def stood(watch: Watch, track: str) -> Contact:
    return watch.timer(f"stood on {track}", ~vacant(track), watch.plant.start_up_ms)


def watch_standing(watch: Watch) -> None:
    """Follows the reservations that remain when cars standing on plain track are left out."""
    plant = watch.plant
    opposed = {section.end.other for section in plant.sections} | {end.other for end in _inward(watch)}
    opposed.update(post for name, signal in plant.signals.items() if signal.overlap for post in plant.graph.posts[name])
    needed: set[Section] = set()
    for section in reversed(plant.sections):
        if plant.controlled(section.over) and (section.end in opposed or needed.intersection(section.after)):
            needed.add(section)
    for section in (section for section in plant.sections if section in needed):
        cars = section.after and plant.is_plain(section.track)
        if not cars and not any(watch.has(f"pressing {rear.name}") for rear in section.before):
            continue
        coil = any_of(may_lie(section.turn(plant.first_sections[s])) & now(f"seen {s}") for s in section.signals)
        coil |= any_of(may_lie(section.turn(rear.after)) & pressing(watch, rear) for rear in section.before)
        if section.after:
            coil |= now(f"holding {section.name}") & ~(stood(watch, section.track) if cars else FALSE)
        watch.keep(f"pressing {section.name}", coil)
        watch.exception("a call-on toward a train that has stood short of its route's end, and might move on")


def _inward(watch: Watch) -> Iterator[End]:
    return (end for block in watch.plant.blocks.values() for path in inroads(watch.plant, block) for end in path)


def pressing(watch: Watch, section: Section) -> Contact:
    """It is reserved, and not merely by standing cars."""
    name = f"pressing {section.name}"
    return now(name if watch.has(name) else f"reserved {section.name}")


def in_the_way(watch: Watch, signalled: Section, other: Section, behind: dict[str, set[Section]]) -> Expr:
    """The other section's train bars a proceed aspect over this one. An overrun is allowed one scan to show.

    `behind` has what the train at each signal holds in the other direction.
    """
    plant, reserved = watch.plant, before(f"reserved {other.name}")
    excused = FALSE
    if other.end == signalled.end.other and (moving := late(pressing(watch, other))) != reserved:
        excused = ~moving & any_of(restricting(plant.masts[signal]) for signal in signalled.over)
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
