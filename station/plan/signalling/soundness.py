"""Holds a system's table against what its aspects mean, for every state of the road (rules 15 and 38)."""

from collections.abc import Iterator
from typing import NamedTuple

from station.plan.signalling.system import NEXT_SIGNAL, PROMISES, ROADS, ROUTE_SPEEDS, Aspect, Road, System


class Fault(NamedTuple):
    path: tuple[str, ...]  # of the key that is at fault
    what: str
    remedy: str


def faults(system: System) -> list[Fault]:
    """The table is judged only once its aspects are sound, since it is read through their fallbacks."""
    return [*_kinds(system), *_fallbacks(system)] or list(_table(system))


def _kinds(system: System) -> Iterator[Fault]:
    aspects = system.aspects.values()
    if not system.with_speed("stop"):
        yield Fault(("aspects",), "no aspect means stop", 'Add one with speed = "stop".')
    for aspect in aspects:
        place, first = ("aspects", aspect.name), system.with_speed(aspect.speed)
        if first and first is not aspect and not aspect.runs:
            yield Fault(place, f"{first.name} already means {aspect.speed}", "Keep one of them.")
        if not aspect.runs and (aspect.next != "unknown" or aspect.fallback):
            what = f"an aspect for {aspect.speed} tells nothing of the next signal, and falls back to stop"
            yield Fault(place, what, "Remove its next and its fallback.")
        for other in aspects:
            alike = bool(PROMISES[other.next]) == bool(PROMISES[aspect.next])
            if other.called == aspect.called and other is not aspect and not (aspect.runs and alike):
                yield Fault(
                    place,
                    f"{other.name} is called {aspect.called} too, and means something else",
                    "Give them different names.",
                )


def _fallbacks(system: System) -> Iterator[Fault]:
    for aspect in (aspect for aspect in system.aspects.values() if aspect.fallback):
        place, passed = ("aspects", aspect.name, "fallback"), set[str]()
        fallback = system.aspects[aspect.fallback or ""]
        if not fallback.no_better_than(aspect):
            what = f"a failed lamp would turn {aspect.name} into {fallback.name}, which is a better aspect"
            yield Fault(place, what, "Name one that allows no more speed, and promises no more.")
        for each in system.chain(aspect.name):
            if each.name in passed:
                yield Fault(place, f"the fallbacks come round to {each.name} again", "Let the last have none.")
                break
            passed.add(each.name)


def _table(system: System) -> Iterator[Fault]:
    told = set()
    # A distant with no column for caution tells of one signal only.
    afar = (
        road for road in ROADS if road.speed == "full" and (not road.caution or "caution" in system.table["distant"])
    )
    for row, road in (*((road.speed, road) for road in ROADS), *(("distant", road) for road in afar)):
        column = system.column(row, road)
        place, cell = ("table", row, column), system.aspects[system.table[row][column]]
        for aspect in system.chain(cell.name):
            if (lie := _untruth(aspect, road)) and place not in told:
                told.add(place)
                how = cell.name if aspect is cell else f"{cell.name} may fall back to {aspect.name}, which"
                yield Fault(place, f"{how} {lie}", "Name a more restrictive aspect.")
    for column, name in system.table["distant"].items():
        if not system.aspects[name].runs or (column == "stop" and system.aspects[name].next != "stop"):
            what = f"a distant cannot show {name} here: it is always passed, and must warn of a stop"
            yield Fault(("table", "distant", column), what, 'Name an aspect like caution, which has next = "stop".')
    for row in ROUTE_SPEEDS:
        for column, name in system.table[row].items():
            if not system.aspects[name].runs and name != system.table[row]["stop"]:
                what = f"{name} is more restrictive than what is shown with the next signal at stop"
                yield Fault(("table", row, column), what, f"Write {system.table[row]['stop']}, or a better aspect.")


def _untruth(aspect: Aspect, road: Road) -> str | None:
    """What a driver would wrongly believe."""
    if aspect.speed in ROUTE_SPEEDS and ROUTE_SPEEDS.index(aspect.speed) > ROUTE_SPEEDS.index(road.speed):
        return f"allows {aspect.speed} speed over a {road.speed} turnout"
    if aspect.next in ("unknown", "stop"):
        return None
    if road.next == "stop":
        return "gives no warning that the next signal is at stop"
    if aspect.next in NEXT_SIGNAL and NEXT_SIGNAL.index(aspect.next) > NEXT_SIGNAL.index(road.next):
        return f"gives no warning that the next signal is for {road.next} speed"
    if aspect.next == "clear" and road.caution:
        return "gives no warning that the next signal is at caution"
    return None
