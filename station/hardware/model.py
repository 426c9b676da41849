"""One terminal and its pin. Plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Bias = Literal["up", "down", "none"]
Pin = int | str  # whatever tells a device's inputs apart, or its outputs: a number, or the device's own name for it

PI = ""  # the device name of the Pi's own header
NO_PIN = -1


@dataclass(frozen=True)
class Wire:
    name: str
    is_input: bool
    safe: bool = False  # an input's restrictive value; an output's value when the station is not running
    device: str = PI
    pin: Pin = NO_PIN
    active_high: bool = True  # the level at which the terminal is on
    bias: Bias = "none"
    high_if_broken: bool = False  # an input's level with its wire off
    debounce_ms: int = 0
    rest: bool = False
    required: bool = True
    kind: str = ""
    owner: str = ""
    about: str = ""

    @property
    def number(self) -> int:
        """Its pin, on a device whose pins are numbered."""
        return int(self.pin)

    def level(self, value: bool) -> bool:
        """The level for a value, and equally the value for a level."""
        return value == self.active_high

    @property
    def safe_level(self) -> bool:
        return self.level(self.safe)


def some(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
