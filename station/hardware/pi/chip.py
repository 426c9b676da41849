"""What the kernel says of the header's GPIO chip, whichever library works it."""

import fcntl
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from station.errors import UserError
from station.hardware.bus.access import refusal

PI_5 = "pinctrl-rp1"
_MODULES = {"pinctrl-bcm2835": "pinctrl_bcm2835", "pinctrl-bcm2711": "pinctrl_bcm2835", PI_5: "pinctrl_rp1"}
_COMPATIBLE = (b"brcm,bcm2835-gpio", b"brcm,bcm2711-gpio", b"raspberrypi,rp1-gpio")
_DEV, _SYS = Path("/dev"), Path("/sys")
# From linux/gpio.h.
_GET_CHIP_INFO, _CHIP_INFO = 0x8044B401, struct.Struct("32s32sI")
_GET_LINE_INFO, _LINE_INFO = 0xC100B405, struct.Struct("32s32sIIQ176x")
_USED = 1


@dataclass(frozen=True)
class Chip:
    path: Path
    label: str

    @property
    def number(self) -> int:
        return int(self.path.name.removeprefix("gpiochip"))

    def holder(self, pin: int) -> str | None:
        """The name under which a program or a driver has the pin, if one has."""
        with suppress(OSError), self.path.open("rb", buffering=0) as chip:
            info = fcntl.ioctl(chip, _GET_LINE_INFO, _LINE_INFO.pack(b"", b"", pin, 0, 0))
            _, holder, _, _, flags = _LINE_INFO.unpack(info)
            return (_text(holder) or "the kernel") if flags & _USED else None
        return None

    @property
    def keeps_outputs(self) -> bool | None:
        """Whether an output is still driven once its program has let go. None if the kernel does not say."""
        try:
            return (_SYS / "module" / _MODULES[self.label] / "parameters/persist_gpio_outputs").read_text()[0] == "Y"
        except OSError:
            return None


def find_chip() -> Chip:
    """By its label, since its number has changed between kernels."""
    refused = None
    for path in sorted(_DEV.glob("gpiochip[0-9]*")):
        try:
            with path.open("r+b", buffering=0) as chip:
                info = fcntl.ioctl(chip, _GET_CHIP_INFO, bytes(_CHIP_INFO.size))
        except OSError as error:
            if _is_the_header(path):
                refused = refused or refusal(path, error) or f"{path}: {error.strerror}"
            continue
        if (label := _text(_CHIP_INFO.unpack(info)[1])) in _MODULES:
            return Chip(path.resolve(), label)
    if refused:
        raise UserError(f"The Pi's pins cannot be opened: {refused}.")
    raise UserError("This is not a Raspberry Pi: it has no GPIO header. Add --mock for a simulated railway.")


def _is_the_header(path: Path) -> bool:
    """For a chip that will not open, and so cannot be asked its label. A Pi has several."""
    try:
        compatible = (_SYS / "bus/gpio/devices" / path.name / "of_node/compatible").read_bytes()
    except OSError:
        return False
    return any(name in compatible for name in _COMPATIBLE)


def _text(data: bytes) -> str:
    return "".join(filter(str.isprintable, data.decode(errors="replace")))
