"""The three-point test of a ground's resistance.

With the permanent ground X and two temporary ones, Y and Z, measure A from X to Y, B from X to Z, and C
from Y to Z. Each is the sum of two grounds, so X = (A + B - C) / 2.
"""

import re
from typing import NamedTuple

from station.errors import WordingError
from station.text import quoted

_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{0,9})?|\.[0-9]{1,9})"
_READING = re.compile(rf"{_NUMBER}(?:v?/{_NUMBER}(ma|a)?|ohms?)?")


class Grounds(NamedTuple):
    x_ohms: float
    y_ohms: float
    z_ohms: float


def parse_ohms(text: str) -> float:
    """Ohms, as in `24`, or volts over amperes, as in `6/0.25` or `6V/250mA`."""
    match = _READING.fullmatch(text.lower())
    if not match or not all(float(number) for number in match.groups()[:2] if number):
        raise WordingError(f"{quoted(text)} is not a reading", "Give ohms like 24, or volts/amperes like 6/0.25.")
    return float(match[1]) / float(match[2] or 1) * (1000 if match[3] == "ma" else 1)


def three_point(a_ohms: float, b_ohms: float, c_ohms: float) -> Grounds:
    half = (a_ohms + b_ohms + c_ohms) / 2
    grounds = Grounds(half - c_ohms, half - b_ohms, half - a_ohms)
    if min(grounds) <= 0:
        what = "one reading is as large as the other two together, which cannot be"
        raise WordingError(what, "Set the grounds at least 6 ft (2 m) apart, and measure again.")
    return grounds
