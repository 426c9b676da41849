"""Servos on the Pi's own PWM pins, through the kernel's files.

The chip makes the pulses, so they do not jitter with the load, and a servo stays where it is if the program dies.
"""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from station.errors import UserError
from station.hardware.model import Pin, Wire

CHIPS = Path("/sys/class/pwm")
PINS = (18, 19, 12, 13)
PERIOD_US = 20_000
_UDEV_S = 2.0  # a new channel's files belong to root until udev has given them to their group
# By the end of the chip's address, since its number has changed between kernels, and a Pi 5's fan has one too.
_CHANNELS: dict[str, dict[Pin, int]] = {
    "20c000.pwm": {12: 0, 18: 0, 13: 1, 19: 1},
    "98000.pwm": {12: 0, 13: 1, 18: 2, 19: 3},  # a Pi 5
}


class Pwm:
    def __init__(self, wires: Iterable[Wire]) -> None:
        self._folders: dict[Pin, Path] = {}
        for wire in wires:
            chip, channel = _find(wire)
            if (folder := chip / f"pwm{channel}") in self._folders.values():
                raise UserError(
                    f"GPIO{wire.pin} ({wire.name}) shares its PWM channel with another servo. Use 18 and 19."
                )
            self._folders[wire.pin] = folder
            try:
                self._open(wire, chip, channel)
            except OSError as error:
                remedy = "This user must be in the group gpio, and no other program may have the channel."
                raise UserError(f"GPIO{wire.pin} ({wire.name}) cannot send pulses: {error}. {remedy}") from None

    def position(self, wire: Wire, width_us: int | None) -> None:
        """Disabling the channel could cut a pulse short, which a servo would take for a position."""
        (self._folders[wire.pin] / "duty_cycle").write_text(str(1000 * (width_us or 0)))

    def _open(self, wire: Wire, chip: Path, channel: int) -> None:
        folder = self._folders[wire.pin]
        if not folder.exists():
            (chip / "export").write_text(str(channel))
        deadline_s = time.monotonic() + _UDEV_S
        files = [folder / name for name in ("period", "duty_cycle", "enable")]
        while not all(os.access(file, os.W_OK) for file in files) and time.monotonic() < deadline_s:
            time.sleep(0.02)
        (folder / "period").write_text(str(1000 * PERIOD_US))
        self.position(wire, wire.safe_width_us)
        (folder / "enable").write_text("1")


def _find(wire: Wire) -> tuple[Path, int]:
    for chip in sorted(CHIPS.glob("pwmchip*")):
        for address, channels in _CHANNELS.items():
            if (chip / "device").resolve().name.endswith(address):
                return chip, channels[wire.pin]
    overlay = "dtoverlay=pwm-2chan" + ",pin=12,func=4,pin2=13,func2=4" * (wire.pin in (12, 13))
    remedy = f"Add {overlay} to /boot/firmware/config.txt, and restart the Pi."
    raise UserError(f"GPIO{wire.pin} ({wire.name}) cannot send a servo's pulses, since PWM is off. {remedy}")
