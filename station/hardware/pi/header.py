"""The 40-pin header, which is the same on every Pi that has one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Literal, Self

from station.errors import UserError, WordingError
from station.extras import how_to_install
from station.hardware.device import Bank, Cables, Device, Notify, Terminals
from station.hardware.model import PI, POLL_WITHOUT_EDGES_MS, Pin, Wire
from station.hardware.pi.bank import LineBank, Unclaimed
from station.hardware.pi.pwm import PINS, Pwm
from station.plan.table import Table
from station.text import quoted

if TYPE_CHECKING:
    from station.hardware.pi.chip import Chip

Library = Literal["gpiod", "lgpio", "rpi-gpio"]
_LIBRARIES: tuple[Library, ...] = ("gpiod", "lgpio", "rpi-gpio")

# The position on the header of each GPIO number.
POSITION = (
    *(27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33),
    *(8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13),
)
FIXED_PULL_UP = (2, 3)
_HIGH_AT_BOOT = (*range(9), 14)  # 14 is the serial console's transmitter, which idles high
_LOW_AT_BOOT = tuple(range(9, 28))
# GPIO 2 and 3, 7 to 11, and 14 and 15 are left for I2C, SPI and the serial line.
_SPARE_OUTPUTS = (12, 13, *range(16, 28))
_SPARE_INPUTS = (4, 5, 6, *_SPARE_OUTPUTS)
_INTERFACES = {"spi": "SPI", "i2c": "I2C", "onewire": "1-Wire", "w1": "1-Wire"}  # by how their holders' names begin


@dataclass(frozen=True)
class Header(Terminals):
    name: str = PI
    library: Library | None = None  # as the file says
    has_bias = True

    @classmethod
    def from_table(cls, hardware: Table) -> Self:
        return cls(library=hardware.choice("gpio", _LIBRARIES, "gpiod") if "gpio" in hardware else None)

    @property
    def title(self) -> str:
        return "the Pi's GPIO header"

    @property
    def extra(self) -> str:
        return self.library or "gpiod"

    def parse_pin(self, word: str, is_input: bool) -> int:
        if not (match := re.fullmatch(r"(?:gpio|bcm)? ?([0-9]{1,6})", word.lower())) or int(match[1]) >= len(POSITION):
            remedy = "Give its GPIO number, from 2 to 27, and not its position on the header."
            raise WordingError(f"the Pi has no pin {quoted(word)}", remedy)
        return int(match[1])

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"GPIO{pin}"

    def spare_pins(self, is_input: bool) -> tuple[int, ...]:
        return _SPARE_INPUTS if is_input else _SPARE_OUTPUTS[::-1]

    @property
    def servo_pins(self) -> tuple[int, ...]:
        return PINS

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if wire.is_input and wire.pin in FIXED_PULL_UP and wire.bias != "up":
            table.error(key, f"GPIO{wire.pin} has a fixed pull-up", "Use a contact to ground, or another pin.")
        is_on_at_boot = wire.pin in (_HIGH_AT_BOOT if wire.active_high else _LOW_AT_BOOT)
        if is_on_at_boot and not (wire.is_input or wire.safe or wire.power):
            pins = "12, 13, or 16 to 27" if wire.active_high else "4 to 6"
            remedy = f"Use GPIO {pins} or an expander, or feed it through the heartbeat relay."
            table.warn(key, f"{wire.name} can be on while the Pi boots", remedy)

    def place_of(self, wire: Wire) -> str:
        return self.pin_name(wire.pin, wire.is_input)

    def sample_ms(self, devices: Iterable[Device]) -> int:
        return POLL_WITHOUT_EDGES_MS if self.library == "rpi-gpio" else 0

    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> Bank:
        from station.hardware.pi import chip as chips
        from station.hardware.pi.libraries import Gpiod, Lgpio, RpiGpio

        chip = chips.find_chip()
        # A Pi that was set up for the first release has lgpio alone.
        library = self.library or ("lgpio" if not _has_gpiod() and find_spec("lgpio") else "gpiod")
        if library == "rpi-gpio" and chip.label == chips.PI_5:
            raise UserError("RPi.GPIO does not work on a Pi 5. Remove gpio from under [hardware].")
        try:
            lines = Gpiod(chip) if library == "gpiod" else Lgpio(chip) if library == "lgpio" else RpiGpio(chip)
        except ImportError as error:
            remedy = how_to_install(library)
            raise UserError(f"The Pi's pins need {library}, which does not load: {error}. {remedy}") from None
        except Exception as error:  # each library has errors of its own
            raise UserError(f"{library} cannot open {chip.path}: {error}. Try another gpio under [hardware].") from None
        try:
            bank = LineBank(lines, wires, notify, [] if library == "rpi-gpio" else _afterwards(chip, wires))
        except Unclaimed as error:
            raise UserError("\n".join(_why(chip, library, *each) for each in error.failures.items())) from None
        try:  # last, so that the other outputs are safe whatever becomes of it
            bank.servos = Pwm(wire for wire in wires if wire.servo)
        except UserError:
            bank.close()
            raise
        return bank


def _has_gpiod() -> bool:
    """Version 2, that is. Raspberry Pi OS Bookworm comes with version 1, which is another thing and no package."""
    return bool((found := find_spec("gpiod")) and found.submodule_search_locations)


def _why(chip: "Chip", library: Library, wire: Wire, error: Exception) -> str:
    pin = f"GPIO{wire.pin} ({wire.name})"
    if not (holder := chip.holder(wire.number)):
        remedy = "It needs /dev/gpiomem, or root." if library == "rpi-gpio" else "`gpioinfo` shows what has each pin."
        return f"{pin} cannot be had through {library}: {str(error).rstrip('.')}. {remedy}"
    if interface := next((name for start, name in _INTERFACES.items() if holder.startswith(start)), None):
        return f"{pin} is busy: {interface} has it. Turn that off with `sudo raspi-config`, or use another pin."
    return f"{pin} is busy: {quoted(holder)} has it. Stop that, or use another pin."


def _afterwards(chip: "Chip", wires: list[Wire]) -> list[str]:
    outputs = [wire for wire in wires if not (wire.is_input or wire.servo)]
    if not outputs or (keeps := chip.keeps_outputs):
        return []
    lifted = (wire for wire in outputs if wire.pin in FIXED_PULL_UP and not wire.safe_level)
    return [
        f"This kernel {'may let' if keeps is None else 'lets'} go of the Pi's own outputs when no program has them.",
        "Then only a weak pull holds each toward its safe level, and a stop lamp needs the heartbeat relay.",
        *(f"GPIO{wire.pin} is always pulled up, which is NOT safe for {wire.name}." for wire in lifted),
    ]
