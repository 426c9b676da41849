"""A whole signal head on one pin: a pixel that takes each lamp's colour, or a decoder that is sent each aspect."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from station.errors import WordingError
from station.hardware.model import Wire, some
from station.hardware.wiring import Wiring
from station.names import relays
from station.plan.signalling.mast import Mast
from station.plan.table import Table
from station.text import find_name

HEAD = "head"  # after a signal's name and a dot, in `[wiring]`
_NUMBERS = range(32)


def with_colour(wire: Wire, masts: Mapping[str, Mast]) -> Wire:
    """As its head is drawn, for a lamp whose name does not say."""
    mast = masts.get(wire.owner) if wire.kind == "lamp" and not wire.is_input else None
    lenses = mast.head.look.get(wire.name.rpartition(".")[2]) if mast else None
    return replace(wire, colour=lenses[0].colour) if lenses else wire


def aspect_wires(mast: Mast, head: Wire, options: Table) -> list[Wire]:
    """One on the head's pin for each aspect but the one at rest, which is shown while none of them is on."""
    rest, *others = mast.lamps
    given = options.table("aspects")
    numbers: dict[str, int] = {}

    def read(word: str, number: Any) -> None:
        # One table may serve for every signal, though some lack an aspect.
        aspect = find_name(word, dict.fromkeys([*mast.system.aspects, "stop"]), "aspect")
        if type(number) is not int or number not in _NUMBERS:
            raise WordingError("this must be a whole number from 0 to 31", "See the decoder's leaflet.")
        numbers[aspect] = number

    for word in given:
        given.convert(word, lambda number, word=word: read(word, number), None)  # type: ignore[misc]
    at_rest = numbers.get(rest, numbers.get(mast.system.stop.name, numbers.get("stop", 0)))
    wires, missing = [], []
    for aspect in others:
        alike = (numbers[other] for other in (aspect, *others) if other in numbers and _alike(mast, aspect, other))
        if (number := next(alike, None)) is None:
            missing.append(aspect)
        wire = replace(head, name=f"{mast.name}.shows-{aspect}", about=f"aspect {number}, for {aspect}")
        # Each is its own owner: one command breaks the old aspect and makes the new.
        relay = relays.aspect(mast.name, aspect).name
        wires.append(replace(wire, owner=wire.name, aspects=(at_rest, number or 0), follows=relay))
    if missing:
        remedy = (
            f'Give the numbers from the decoder\'s leaflet, like {{ pin = "...", aspects = {{ {missing[0]} = 1 }} }}'
        )
        options.error("aspects", f"{mast.name} has no number for {some(missing)}", remedy)
    elif lost := [wire for wire in wires if wire.aspects[1] == at_rest]:
        what = f"{some([wire.name for wire in lost])} will look the same as {rest}"
        options.warn("aspects", what, f"See that the decoder shows {rest} for {at_rest}.")
    return wires


def _alike(mast: Mast, one: str, other: str) -> bool:
    return set(mast.lamps[one]) == set(mast.lamps[other])


def review_heads(wiring: Wiring, masts: Iterable[Mast], table: Table) -> None:
    pins = {wire.name: (wire.device, wire.pin) for wire in wiring.wires if not wire.is_input}
    for mast in masts:
        for aspect, lamps in mast.lamps.items():
            lit = [pins[name] for lamp in lamps if (name := f"{mast.name}.{lamp.name}") in pins]
            if len(set(lit)) < len(lit):
                what = f"{mast.name} lights two lamps of one pixel for {aspect}, and only the more restrictive is seen"
                table.warn("", what, "Give the lamps that are lit together a pixel each.")
                break
