"""Signal heads: which lamps show each aspect."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from station.errors import WordingError
from station.plan.table import Table
from station.text import check_name

# From the most restrictive to the least.
ASPECTS = ("stop", "stop-and-proceed", "restricting", "approach", "approach-medium", "medium-clear", "clear")
PROCEED = ASPECTS[2:]


class Lamp(NamedTuple):
    name: str
    flashing: bool = False


@dataclass(frozen=True)
class Head:
    name: str
    aspects: dict[str, tuple[Lamp, ...]]  # an aspect that it lacks gives way to a more restrictive one

    def shown_by(self, automatic: bool) -> dict[str, tuple[Lamp, ...]]:
        """The aspects of one signal, with its most restrictive under "stop"."""
        at_rest = self.aspects.get("stop-and-proceed" if automatic else "stop", self.aspects["stop"])
        return {"stop": at_rest, **{a: self.aspects[a] for a in PROCEED if a in self.aspects}}


def _lamp(text: str) -> Lamp:
    *how, name = text.lower().split() or [""]
    if how not in ([], ["flashing"]):
        raise WordingError("this is not one lamp", 'Write it like "green" or "flashing yellow".')
    return Lamp(check_name(name), bool(how))


def _head(name: str, **aspects: str) -> Head:
    return Head(name, {key.replace("_", "-"): tuple(map(_lamp, text.split(","))) for key, text in aspects.items()})


# Restricting flashes the red: a red with a yellow would read as approach if the red lamp failed.
ONE_HEAD = _head(
    "colour-light",
    stop="red",
    restricting="flashing red",
    approach="yellow",
    approach_medium="yellow",
    medium_clear="yellow",
    clear="green",
)
STANDARD = (
    ONE_HEAD,
    _head(
        "colour-light-2",
        stop="top-red, bottom-red",
        restricting="top-red, bottom-yellow",
        approach="top-yellow, bottom-red",
        approach_medium="top-yellow, bottom-green",
        medium_clear="top-red, bottom-green",
        clear="top-green, bottom-red",
    ),
    _head(
        "colour-light-3",
        stop="top-red, middle-red, bottom-red",
        restricting="top-red, middle-red, bottom-yellow",
        approach="top-yellow, middle-red, bottom-red",
        approach_medium="top-yellow, middle-green, bottom-red",
        medium_clear="top-red, middle-green, bottom-red",
        clear="top-green, middle-red, bottom-red",
    ),
    _head(
        "position-light",
        stop="upper-horizontal",
        stop_and_proceed="upper-horizontal, marker",
        restricting="upper-horizontal, lower-falling",
        approach="upper-rising",
        approach_medium="upper-rising, lower-vertical",
        medium_clear="upper-horizontal, lower-vertical",
        clear="upper-vertical",
    ),
    _head("dwarf", stop="horizontal", restricting="falling"),
    _head("colour-dwarf", stop="red", restricting="yellow"),
)
# A lamp's terminal is SIGNAL.LAMP, so it cannot have the name of the signal's other terminals and relays.
_TERMINALS = ("ramp", "lamp", "lever", "signal-lever", "dark", "taken", "signal-condition", "out-of-service")


def read_heads(root: Table) -> dict[str, Head]:
    """The standard heads, in both spellings of colour, and the file's own."""
    heads = {name: head for head in STANDARD for name in (head.name, head.name.replace("colour", "color"))}
    for name, table in root.tables("heads").items():
        if name.lower() in heads:
            table.error("", f"{name} is a standard head", "Choose another name.")
        aspects = {a: tuple(dict.fromkeys(lamp for lamp, _ in table.items(a, _lamp))) for a in ASPECTS if a in table}
        for aspect in ASPECTS:
            table.raw(aspect)  # so that a misspelt one is offered the right spelling
        sound = table.require("stop", '["red"]') and _is_sound(aspects, table)
        heads[name] = Head(name, aspects) if sound else ONE_HEAD
    return heads


def _is_sound(aspects: dict[str, tuple[Lamp, ...]], table: Table) -> bool:
    faults = []
    for aspect, lamps in aspects.items():
        names = [lamp.name for lamp in lamps]
        if not lamps:
            faults.append((aspect, "an aspect needs a lamp", "List its lamps, or leave the aspect out."))
        if len(set(names)) < len(names):
            faults.append((aspect, "a lamp cannot be both steady and flashing", "Keep one."))
        if aspect not in PROCEED and any(lamp.flashing for lamp in lamps):
            faults.append((aspect, "its lamps must be steady", "A stopped controller cannot flash them."))
        if taken := [name for name in names if name in (*ASPECTS, *_TERMINALS) or name.endswith("-ok")]:
            faults.append((aspect, f"{taken[0]} has another meaning", "Name a lamp by its colour or place."))
    if "approach" not in aspects and aspects.keys() & PROCEED != {"restricting"}:
        faults.append(("", "approach is missing", "Add it, or give restricting as the only proceed aspect."))
    for worse, better in combinations(aspects, 2):
        if better in PROCEED and set(aspects[better]) == set(aspects[worse]):
            faults.append((better, f"it looks the same as {worse}", "Leave it out, or give it other lamps."))
    for key, what, remedy in faults:
        table.error(key, what, remedy)
    return not faults


def false_proceed(head: Head) -> str | None:
    """How a failed lamp could turn one of its aspects into a better one, if it could (rule 15)."""
    for worse, better in combinations(head.aspects, 2):
        if better in PROCEED and set(head.aspects[better]) < set(head.aspects[worse]):
            out = next(lamp.name for lamp in head.aspects[worse] if lamp not in head.aspects[better])
            return f"with its {out} lamp out, {worse} could read as {better}"
    return None
