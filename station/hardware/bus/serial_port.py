"""A serial port that says what is wrong with it. It is opened when first used, and again after it has gone."""

import errno
import importlib
import json
import os
import select
import termios
from pathlib import Path
from typing import Any

from station.errors import WordingError
from station.hardware.bus.access import refusal
from station.hardware.bus.polled import Trouble
from station.plan.table import Table, as_text
from station.text import quoted

PARITIES = ("none", "even", "odd")
ON_THE_HEADER = ("/dev/serial0", "/dev/ttyS0", "/dev/ttyAMA0")
_ADAPTERS = [f"/dev/ttyUSB{n}" for n in range(4)]
_MINI_UART = "215040.serial/"  # its address, which ends alike on every Pi that has one
_SYSFS = Path("/sys/class/tty")


def read_path(table: Table, otherwise: str) -> str:
    def path(value: Any) -> str:
        if not (text := as_text(value)).startswith("/") or not text.isprintable():
            raise WordingError(f"{quoted(value)} is not a serial port", 'Write it like "/dev/ttyUSB0".')
        return text

    table.require("serial", '"/dev/ttyUSB0"')
    return table.convert("serial", path, otherwise)


def to_try(path: str | None) -> list[str]:
    """As TOML, where a new device might go: on the line that its kind has, or else on an adapter of its own."""
    return [f"serial = {json.dumps(each, ensure_ascii=False)}" for each in ([path] if path else _ADAPTERS)]


def header_pins(path: str) -> dict[int, str]:
    return dict.fromkeys((14, 15), "the serial line") if path in ON_THE_HEADER else {}


class SerialPort:
    def __init__(self, path: str, baud: int, parity: str = "none", stop_bits: int = 1) -> None:
        self._path, self._baud, self._parity = path, baud, parity
        self._library = importlib.import_module("serial")
        self._port: Any = None
        self._stop_bits = stop_bits
        self.is_usb = False
        self.raised_dtr = False  # in opening, which restarts an Arduino
        self.byte_s = 11 / baud

    def send(self, data: bytes) -> None:
        port = self._open()
        try:
            port.write(data)
        except OSError as error:
            raise self._gone() from error

    def receive(self, wait_s: float) -> bytes:
        """Whatever has come, as soon as anything has."""
        port = self._open()
        try:
            return bytes(port.read(4096)) if select.select([port], [], [], max(0.0, wait_s))[0] else b""
        except OSError as error:
            raise self._gone() from error

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def _gone(self) -> Trouble:
        self.close()
        return Trouble(f"cannot be reached: {self._path} has stopped working; see if its adapter was unplugged")

    def _open(self) -> Any:
        if self._port is None:
            try:
                if not (fault := self._unfit()):
                    form = {"parity": self._parity[0].upper(), "stopbits": self._stop_bits}
                    self._port = self._library.Serial(
                        self._path, self._baud, **form, timeout=0, write_timeout=1, exclusive=True
                    )
                    self._keep_dtr()
                    return self._port
            except OSError as error:
                fault = self._refused(error)
            except (ValueError, termios.error):
                fault = f"{self._path} will not take baud = {self._baud} with parity {self._parity}; choose others"
            raise Trouble(f"cannot be reached: {fault}")
        return self._port

    def _keep_dtr(self) -> None:
        """Left to drop, it would restart an Arduino each time that the station did."""
        settings = termios.tcgetattr(self._port)
        self.is_usb = Path(os.path.realpath(self._path)).name.startswith(("ttyACM", "ttyUSB", "ttyCH"))
        self.raised_dtr = self.is_usb and bool(settings[2] & termios.HUPCL)
        if self.raised_dtr:
            settings[2] &= ~termios.HUPCL
            termios.tcsetattr(self._port, termios.TCSANOW, settings)

    def _unfit(self) -> str | None:
        """The ways in which a port opens well, and then garbles all that is said."""
        name = Path(os.path.realpath(self._path)).name
        consoles = _SYSFS / "console" / "active"
        if consoles.exists() and name in consoles.read_text().split():
            return f"{self._path} is the serial console; run `sudo raspi-config nonint do_serial_cons 1`, and reboot"
        if self._parity != "none" and _MINI_UART in os.path.realpath(_SYSFS / name):
            cure = "add dtoverlay=disable-bt to /boot/firmware/config.txt, and use /dev/serial0"
            return f"{self._path} is the Pi's mini-UART, which has no parity; {cure}"
        return None

    def _refused(self, error: OSError) -> str:
        if error.errno == errno.ENOENT:
            cure = "plug in its adapter, or look for its name in /dev/serial/by-id"
            cure = "turn on the serial port with raspi-config" if self._path in ON_THE_HEADER else cure
            return f"there is no {self._path}; {cure}"
        if error.errno in (errno.EBUSY, errno.EAGAIN):
            return f"another program has {self._path}; `sudo fuser -v {self._path}` names it"
        if error.errno in (None, errno.ENOTTY, errno.EISDIR):  # pyserial gives no number when it cannot set a port up
            return f"{self._path} is not a serial port; check serial in the station file"
        return refusal(self._path, error) or f"{self._path}: {os.strerror(error.errno or 0)}"
