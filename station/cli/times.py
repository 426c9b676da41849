"""Turns a template of `station new` into one for a railway of another size.

The main times come from a table. All else keeps its proportions, so that trains still have room to stop, and the
template's scenario tells the same story. This reads only the templates' own plain style, never a user's file.
"""

import math
import re
import tomllib
from collections.abc import Iterator
from functools import partial

from station.plan.load import length_m
from station.plan.sizes import SIZES, Size
from station.plan.tables.crossings import speed_m_s
from station.text import format_duration, parse_duration_ms

_ABOUT = {
    "release": "long enough for any train that saw a proceed aspect to stop",
    "throw": "how long the points take to move",
    "loss_of_shunt": "a track must read clear this long before it counts as clear",
    "stick_time": "how long a train may take to leave, before the warning starts again",
    "least_warning": "a shorter warning is an alarm",
    "gate_delay": "from the first flash until the gates start down",
    "gate_travel": "how long they take to fall",
    "least_gates_down": "they must be down this long before the train",
}
_QUANTITY = re.compile(r'(\w+) = "([0-9.]+ ([a-z/]+))"( +#)?')
_WAIT = re.compile(r"\bwait ([0-9.]+ [a-z]+)")


def size_of(template: str) -> Size:
    release = tomllib.loads(template).get("timing", {}).get("release", SIZES["full-size"].timing["release"])
    return min(SIZES.values(), key=lambda s: abs(parse_duration_ms(s.timing["release"]) - parse_duration_ms(release)))


def resized(template: str, size: Size) -> str:
    own = size_of(template)
    if own is size:
        return template
    metres, seconds = size.metres / own.metres, size.seconds / own.seconds

    def scaled(found: re.Match[str]) -> str:
        key, text, unit, comment = found.groups()
        if key in size.timing:
            text = size.timing[key]
        elif key in ("length", "braking"):
            text = f"{round(length_m(text) * metres, 2):g} m"
        elif key in ("speed", "top_speed"):
            speed = speed_m_s(text) * metres / seconds
            text = f"{speed * 100:.0f} cm/s" if speed < 1 else f"{speed / speed_m_s('1 mph'):.0f} mph"
        elif unit in ("ms", "s", "min"):
            text = format_duration(round(parse_duration_ms(text) * seconds))
        setting = f'{key} = "{text}"'
        return f"{setting:{len(found[0]) - 2}} #" if comment else setting

    text = _QUANTITY.sub(scaled, template)
    if "[timing]" not in text:
        first = re.search(r"(?m)^(#.*\n)*\[|\Z", text)
        at = first.start() if first else len(text)
        text = f"{text[:at]}[timing]\n\n{text[at:]}"
    text = _filled(text, "timing", {k: v for k, v in size.timing.items() if k != "throw" or re.search(r"\[\w+N", text)})
    for name, crossing in tomllib.loads(text).get("crossings", {}).items():
        text = _filled(text, f"crossings.{name}", size.crossing | (size.gates if crossing.get("gates") else {}))
    return text


def _filled(text: str, title: str, times: dict[str, str]) -> str:
    """With those of the times that the table lacks, at its end."""

    def more(table: re.Match[str]) -> str:
        lacking = {key: f'{key} = "{time}"' for key, time in times.items() if f"\n{key} =" not in table[0]}
        return table[0] + "".join(f"{setting:27} # {_ABOUT[key]}\n" for key, setting in lacking.items())

    return re.sub(rf"(?m)^\[{re.escape(title)}\].*\n(.+\n)*", more, text)


def retold(scenario: str, own: Size, size: Size) -> Iterator[str]:
    """With its waits in proportion; and then with longer ones, since the main times are not quite so."""
    for slack in (1, 1.1, 1.25, 1.5, 2, 2.5, 4):
        yield _WAIT.sub(partial(_wait, size.seconds / own.seconds * slack), scenario)


def _wait(share: float, wait: re.Match[str]) -> str:
    time_ms = parse_duration_ms(wait[1]) * share
    return f"wait {format_duration(math.ceil(time_ms / 500) * 500)}"
