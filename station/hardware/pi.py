"""Opens the Pi's own header with the library that the station file names, and with no other."""

import contextlib
import fcntl
import importlib
import os
import struct
import tempfile
from pathlib import Path
from typing import Any

from station.errors import UserError
from station.hardware.bank import Notify
from station.hardware.gpio import GpioBank
from station.hardware.model import Library, Wire

_PI_5 = "pinctrl-rp1"
_LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", _PI_5)
_GET_CHIP_INFO = 0x8044B401  # GPIO_GET_CHIPINFO_IOCTL in linux/gpio.h
_CHIP_INFO = struct.Struct("32s32sI")
_ANY_40_PIN_BOARD = 0xA02082
_MEMORY = "/dev/shm"


def open_header(library: Library, wires: list[Wire], notify: Notify) -> GpioBank:
    chip, label = find_chip()
    if library == "rpi-gpio" and label == _PI_5:
        raise UserError('RPi.GPIO does not work on a Pi 5. Write gpio = "lgpio" under [hardware].')
    try:
        return _on_lgpio(chip, wires, notify) if library == "lgpio" else _on_rpi_gpio(wires)
    except ImportError as error:
        remedy = f'In the project\'s folder, run: pip install ".[{library}]"'
        raise UserError(f"The station file asks for {library}, which does not load: {error}. {remedy}") from None
    except Exception as error:  # each GPIO library has errors of its own
        remedy = "Stop whatever else uses them; `gpioinfo` shows what does."
        raise UserError(f"{library} cannot open the Pi's pins: {error}. {remedy}") from None


def find_chip() -> tuple[int, str]:
    """The header's GPIO chip, by its label, since its number has changed between kernels."""
    refused = None
    for path in sorted(Path("/dev").glob("gpiochip[0-9]*")):
        try:
            with path.open("rb", buffering=0) as chip:
                info = fcntl.ioctl(chip, _GET_CHIP_INFO, bytes(_CHIP_INFO.size))
        except OSError as error:
            refused = f"{path}: {error.strerror}"
            continue
        label = _CHIP_INFO.unpack(info)[1].rstrip(b"\0").decode(errors="replace")
        if label in _LABELS:
            return int(path.name.removeprefix("gpiochip")), label
    if refused:
        raise UserError(f"{refused}. Join the gpio group, and log in again.")
    raise UserError("This is not a Raspberry Pi: it has no GPIO header. Add --mock for a simulated railway.")


def _on_lgpio(chip: int, wires: list[Wire], notify: Notify) -> GpioBank:
    # Importing lgpio makes a pipe in the working directory, and fails if it cannot.
    # It goes in memory, so that a full or read-only card stops neither a start nor `station safe`.
    in_memory = _MEMORY if os.access(_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=in_memory) as folder, contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # under sudo -u, the working directory may be closed to us
            here = os.open(".", os.O_PATH)
            undo.callback(os.close, here)
            undo.callback(os.fchdir, here)
        os.chdir(folder)
        lgpio = importlib.import_module("lgpio")
    pins = importlib.import_module("gpiozero.pins.lgpio")

    class Pin(pins.LGPIOPin):  # type: ignore[name-defined,misc]
        def output_with_state(self, state: bool) -> None:
            # gpiozero claims the line low and then writes it, which pulses an active-low relay.
            lgpio.gpio_claim_output(self.factory._handle, self._number, int(state))

    factory = _for_any_header(pins.LGPIOFactory)(chip=chip)
    factory.pin_class = Pin

    def release() -> None:
        factory.pins.clear()
        factory.close()

    try:
        return GpioBank(factory.pin, wires, notify, release)
    except BaseException:
        release()
        raise


def _on_rpi_gpio(wires: list[Wire]) -> GpioBank:
    """Its edge detection fails on kernels from 6.6, so these pins are only polled."""
    factory = _for_any_header(importlib.import_module("gpiozero.pins.rpigpio").RPiGPIOFactory)()
    return GpioBank(factory.pin, wires, None, factory.pins.clear)


def _for_any_header(factory: Any) -> Any:
    """The chip's label has shown that this is a Pi, so gpiozero need not know the model, nor read /proc."""
    return type(factory.__name__, (factory,), {"_get_revision": lambda self: _ANY_40_PIN_BOARD})
