"""One terminal and its pin. Plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Bias = Literal["up", "down", "none"]
Pin = int | str  # whatever tells a device's inputs apart, or its outputs: a number, or the device's own name for it

PI = ""  # the device name of the Pi's own header
NO_PIN = -1
POLL_WITHOUT_EDGES_MS = 5  # of pins whose library reports none


@dataclass(frozen=True)
class Servo:
    """The pulse widths at the two ends of its travel. There are 50 pulses a second."""

    off_us: int = 1400  # close to the middle, so that nothing is strained before `commission` has found the ends
    on_us: int = 1600
    sweep_ms: int = 1_000
    hold: bool = False  # the pulses go on once it is there; most servos then hum

    def width_us(self, on: bool) -> int:
        return self.on_us if on else self.off_us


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
    pulse_ms: int = 0  # a coil's: it burns if it is on for much longer
    servo: Servo | None = None  # it is given positions, and never levels
    colour: str = ""  # a lamp's, if its head says
    aspects: tuple[int, int] = (0, 0)  # on a signal decoder, its numbers for the aspect at rest and for this one
    follows: str = ""  # the relay that works it, if it is no output of the logic's
    power: str = ""  # if this only steers a motor, the terminal without which that cannot move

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

    @property
    def safe_width_us(self) -> int | None:
        """A servo's. An arm or a gate goes to its safe end, but points get no pulses, and so stay (rule 40)."""
        return self.servo.width_us(self.safe) if self.servo and not self.power else None


def some(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
