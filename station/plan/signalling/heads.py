"""Reads a head: which lamps show each aspect. A system's file and a station's file write them alike."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any

from station.errors import WordingError
from station.plan.signalling.system import ROUTE_SPEEDS, Head, Lamp, Lens, System
from station.plan.table import Table, as_text
from station.text import check_name

COLOURS = ("green", "yellow", "red", "lunar", "white")
_PLACE = re.compile(r"-?\d(\.\d{1,2})?,-?\d(\.\d{1,2})?")
# A lamp's terminal and an aspect's relay are both SIGNAL.NAME, as are the signal's other terminals and relays.
_TAKEN = re.compile(r"ramp|lamp|lever|signal-lever|dark|taken|signal-condition|out-of-service|.*-ok")


def is_taken(name: str) -> bool:
    return bool(_TAKEN.fullmatch(name))


def read_head(name: str, table: Table, system: System, own: bool, as_distant: bool = False) -> Head | None:
    """None if it is faulty. `as_distant`: no stop signal has it, so it needs no stop aspect."""
    aspects, alike = _aspects(table, system)
    names = list(dict.fromkeys(lamp.name for lamps in aspects.values() for lamp in lamps))
    head = Head(
        name,
        aspects,
        looks_ahead=table.integer("looks_ahead", Head.looks_ahead, 0, 2),
        arms=table.some_of("arms", names, "output"),
        optional=table.some_of("optional", names, "lamp"),
        every_signal=table.flag("every_signal"),
        look={lamp: table.table("look").convert(lamp, _lenses, ()) for lamp in names if lamp in table.table("look")},
        own=own,
    )
    sound = True
    if not as_distant and "distant" in table:
        head = replace(head, distant=read_head(name, table.table("distant"), system, own, as_distant=True))
        sound = head.distant is not None
    rest = system.table["distant"]["stop"] if as_distant else system.stop.name
    if not table.require(rest, '["yellow"]' if as_distant else '["red"]'):
        return None
    faults = [*_lamp_faults(head, system, rest), *_aspect_faults(head, system, alike, as_distant)]
    for key, what, remedy in faults:
        table.error(key, what, remedy)
    return head if sound and not faults else None


def _aspects(table: Table, system: System) -> tuple[dict[str, tuple[Lamp, ...]], dict[str, str]]:
    """Each one's lamps; and those that are written as the name of another, which they look like."""
    written = {name: value for name in system.aspects if (value := table.raw(name)) is not None}
    listed = [name for name, value in written.items() if isinstance(value, list)]
    alike = {name: value for name, value in written.items() if isinstance(value, str) and value in listed}
    lamps = {
        name: tuple(dict.fromkeys(lamp for lamp, _ in table.items(name, _lamp)))
        for name in written
        if name not in alike
    }
    return {name: lamps[alike.get(name, name)] for name in written}, alike


def _lamp(text: str) -> Lamp:
    *how, name = text.lower().split() or [""]
    if how not in ([], ["flashing"]):
        raise WordingError("this is not one lamp", 'Write it like "green" or "flashing yellow".')
    return Lamp(check_name(name), bool(how))


def _lenses(value: Any) -> tuple[Lens, ...]:
    colour, *places = as_text(value).lower().split() or [""]
    if colour not in COLOURS or not 0 < len(places) <= 8 or not all(map(_PLACE.fullmatch, places)):
        remedy = f'Write one of {", ".join(COLOURS)}, and then where each lens is, like "white 0,1 1,0".'
        raise WordingError("this is not a colour and a place", remedy)
    return tuple(Lens(colour, *map(float, place.split(","))) for place in places)


def _lamp_faults(head: Head, system: System, rest: str) -> Iterator[tuple[str, str, str]]:
    for name, lamps in head.aspects.items():
        aspect, names = system.aspects[name], [lamp.name for lamp in lamps]
        at_rest = name == rest or aspect.speed == "stop-and-proceed"
        if not lamps and not (at_rest and head.arms):
            yield name, "an aspect needs a lamp", "List its lamps, or leave the aspect out."
        if len(set(names)) < len(names):
            yield name, "a lamp cannot be both steady and flashing", "Keep one."
        if at_rest and any(lamp.flashing for lamp in lamps):
            yield name, "its lamps must be steady", "A stopped controller cannot flash them."
        if any(lamp.name in head.arms and (lamp.flashing or at_rest) for lamp in lamps):
            yield name, "an arm cannot flash, and is at rest when its output is off", "Leave the arm out here."
        if taken := [lamp for lamp in names if lamp in system.aspects or is_taken(lamp)]:
            yield name, f"{taken[0]} has another meaning", "Name a lamp by its colour or place."
        left = {lamp for lamp in lamps if lamp.name not in head.optional}
        if len(left) < len(lamps) and (aspect.speed != "restricted" or not left.issubset(head.aspects[rest])):
            what = f"without its optional lamps, {name} would not read as {rest}"
            yield "optional", what, "List only the lamps that a call-on adds."


def _aspect_faults(
    head: Head, system: System, alike: dict[str, str], as_distant: bool
) -> Iterator[tuple[str, str, str]]:
    aspects = system.aspects
    if not as_distant:
        first = system.table["full"]["stop" if head.looks_ahead else "full"]
        on_sight = system.with_speed("restricted")
        shunts = on_sight and on_sight.name in head.aspects
        runs = any(aspect.name in head.aspects for aspect in system.reached_from(*ROUTE_SPEEDS))
        if first not in head.aspects and (runs or not shunts):
            otherwise = f", or give {on_sight.name} as the only proceed aspect" if on_sight else ""
            yield "", f"{first} is missing", f"Add it{otherwise}."
    for name, other in alike.items():
        if not aspects[other].no_better_than(aspects[name]) or aspects[name].runs != aspects[other].runs:
            yield name, f"a driver would take it for {other}", "Name a more restrictive aspect of the same kind."
    for one, other in combinations((name for name in head.aspects if name not in alike), 2):
        held = {aspects[one].speed, aspects[other].speed} == {"stop", "stop-and-proceed"}
        if not held and set(head.aspects[one]) == set(head.aspects[other]):
            yield other, f"it looks the same as {one}", "Leave it out, or give it other lamps."


def false_proceed(
    lamps: dict[str, tuple[Lamp, ...]], system: System, proved: Collection[str]
) -> tuple[str, str] | None:
    """A lamp that is not proved, and how its loss would turn one of these aspects into a better one (rule 15)."""
    for worse, better in permutations(lamps, 2):
        if set(lamps[better]) < set(lamps[worse]) and not system.aspects[better].no_better_than(system.aspects[worse]):
            lost = [lamp.name for lamp in lamps[worse] if lamp not in lamps[better]]
            if not any(lamp in proved for lamp in lost):
                return lost[0], f"{worse} could read as {better}"
    return None
