"""Turns a signal system's table into the coils of one signal's aspect relays."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import groupby
from typing import NamedTuple

from station.circuits.lamps import can_show
from station.circuits.sheet import Sheet
from station.names import relays
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import NEXT_SIGNAL, ROADS, ROUTE_SPEEDS, Aspect, Road
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of


class Outlook(NamedTuple):
    """The road ahead, as contacts. Each speed's contact is closed for that speed or a better one."""

    running: Expr  # the signal gives a train the line
    speeds: Mapping[str, Expr]  # of its route
    next: Mapping[str, Expr]  # "slow" is closed only while it is running, and the others count only with that
    no_caution: Expr


def select(sheet: Sheet, mast: Mast, outlook: Outlook) -> dict[str, Contact]:
    """Draws a relay for every aspect but the one at rest."""
    name, coils = mast.name, dict[str, Expr]()
    running = [aspect for aspect in reversed(mast.aspects) if aspect.runs]
    # The aspect that warns of a stop is what is left when no other is due.
    last = next(iter(mast.choices(Road("full"))[-1:]), None)
    for aspect in (aspect for aspect in running if aspect != last):
        tried_first = {road: _tried_before(mast, aspect, road) for road in ROADS}
        due = any_of(
            when(outlook, partial(_is, tried_first, others)) & ~any_of(can_show(mast, other) for other in others)
            for others in dict.fromkeys(tried_first.values())
            if others is not None
        )
        coils[aspect.name] = due & can_show(mast, aspect.name)
    if last:
        coils[last.name] = outlook.running & all_of(~relays.aspect(name, other) for other in coils)
    for aspect in (aspect for aspect in mast.aspects if not aspect.runs):
        coils[aspect.name] = relays.proceed(name) & ~outlook.running if mast.on_sight else FALSE
    return {aspect: sheet.relay(relays.aspect(name, aspect).name, coil, aspect) for aspect, coil in coils.items()}


def _tried_before(mast: Mast, aspect: Aspect, road: Road) -> tuple[str, ...] | None:
    """The aspects that must have a lamp out for this one to be shown on that road. None if it never is."""
    choices = mast.choices(road)
    return tuple(each.name for each in choices[: choices.index(aspect)]) if aspect in choices else None


def _is(found: Mapping[Road, object], value: object, road: Road) -> bool:
    return found[road] == value


def when(outlook: Outlook, chosen: Callable[[Road], bool]) -> Expr:
    """Closed on the chosen roads. It has no contact that makes no difference to the choice."""

    def cover(caution: bool) -> Expr:
        rows: dict[tuple[str, ...], list[str]] = {}
        for speed in ROUTE_SPEEDS:
            columns = tuple(next_ for next_ in NEXT_SIGNAL if chosen(Road(speed, next_, caution and next_ != "stop")))
            rows.setdefault(columns, []).append(speed)
        return any_of(_next(outlook, columns) & among(outlook.speeds, speeds) for columns, speeds in rows.items())

    clear, cautious = cover(False), cover(True)
    return clear if clear == cautious else outlook.no_caution & clear | ~outlook.no_caution & cautious


def _next(outlook: Outlook, columns: Collection[str]) -> Expr:
    passable = outlook.next["slow"]
    if len(columns) == len(NEXT_SIGNAL):
        return outlook.running
    at_stop = outlook.running & ~passable if "stop" in columns else FALSE
    return at_stop | passable & among({**outlook.next, "slow": TRUE}, columns)


def among(at_least: Mapping[str, Expr], speeds: Collection[str]) -> Expr:
    """Closed while the speed is one of these."""
    above = dict(zip(ROUTE_SPEEDS, [*(at_least[speed] for speed in ROUTE_SPEEDS[1:]), FALSE], strict=True))
    spans = (list(span) for wanted, span in groupby(ROUTE_SPEEDS, speeds.__contains__) if wanted)
    return any_of(at_least[span[0]] & ~above[span[-1]] for span in spans)
