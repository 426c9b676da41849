"""A string of WS2812 pixels, on the data pin of SPI. Each shows the colour of whichever of its lamps is lit."""

import errno
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

from station.errors import WordingError
from station.hardware.bus.access import refusal
from station.hardware.bus.cable import Cable
from station.hardware.bus.pin_names import numbered, refuse_input
from station.hardware.bus.polled import Levels, PolledDevice, Trouble
from station.hardware.device import Counterpart
from station.hardware.model import Pin, Wire
from station.plan.table import Table, as_text
from station.text import quoted

# Most restrictive first: that is the one shown if two lamps of a pixel are lit.
COLOURS = {
    "red": "#ff0000",
    "purple": "#8000ff",
    "blue": "#0000ff",
    "yellow": "#ff9000",
    "amber": "#ff7000",
    "lunar": "#b0c0ff",
    "white": "#ffffff",
    "green": "#00ff30",
}
ORDERS = ("grb", "rgb", "brg", "bgr", "gbr", "rbg")
SPEED_HZ = 6_400_000  # a byte then lasts as long as one of a pixel's bits
ZERO, ONE = 0xC0, 0xF0
_REST_S = 0.0003  # ends a frame
_IN_ONE_TRANSFER = 170  # unless the kernel is told otherwise
_BYTES = [bytes(ONE if value >> bit & 1 else ZERO for bit in range(7, -1, -1)) for value in range(256)]
_BIGGER = "add spidev.bufsiz=32768 to /boot/firmware/cmdline.txt, and reboot"
_MODELS: dict[str, "SimulatedPixels"] = {}  # each on a bus of its own, which no station file can name


class Spi(Protocol):
    def transfer(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Ws2812(PolledDevice):
    pixels: int
    spi: str = "/dev/spidev0.0"
    order: str = "grb"
    brightness: int = 25  # per cent
    colours: dict[str, str] = field(default_factory=dict)  # by a word of a lamp's name, or by its terminal
    poll_ms: int = 100  # nothing can be read back, so a poll sends the frame again
    kind = "ws2812"
    board = "string of WS2812 pixels"
    example = "pixels = 30"

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        table.require("pixels", "30")
        pixels, chosen = table.integer("pixels", 1024, 1, 1024), table.table("colours")
        if pixels > _IN_ONE_TRANSFER and "pixels" in table:
            table.warn("pixels", f"the kernel sends only {_IN_ONE_TRANSFER} at once", f"On the Pi, {_BIGGER}.")
        return cls(
            name,
            pixels=pixels,
            spi=f"/dev/spidev{table.integer('bus', 0, 0, 255)}.0",
            order=table.choice("order", ORDERS, "grb"),
            brightness=table.integer("brightness", 25, 1, 100),
            colours={key.lower(): chosen.convert(key, _colour, "#000000") for key in chosen},
        ).timed(table)

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        return [f"pixels = {min(1024, max(1, sum(map(_is_lamp, wires))))}"]

    @property
    def extra(self) -> str:
        return "pixels"

    @property
    def cable(self) -> str:
        return self.spi

    @property
    def place(self) -> str:
        return self.spi

    @property
    def header_pins(self) -> dict[int, str]:
        return dict.fromkeys(range(7, 12), "the SPI bus") if self.spi == "/dev/spidev0.0" else {}

    def parse_pin(self, word: str, is_input: bool) -> int:
        refuse_input(is_input, "a string of pixels")
        return numbered(word, "pixel", range(self.pixels), self.name)

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.pixel{pin}"

    def spare_pins(self, is_input: bool) -> range:
        return range(0 if is_input else self.pixels)

    def pins_for(self, wire: Wire) -> range:
        return range(self.pixels if _is_lamp(wire) else 0)

    def may_share(self, wire: Wire, other: Wire) -> bool:
        return wire.kind == other.kind == "lamp" and wire.owner == other.owner

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if wire.kind == "motor" or wire.power:
            table.error(key, "a pixel cannot work a motor", "Use a pin of another device.")
        elif not (_is_lamp(wire) or wire.kind in ("panel", "hand") or wire.name == "alarm"):
            table.warn(key, f"{wire.name} is not a lamp, and a pixel can only show it", "Use a pin of another device.")
        if not wire.active_high:
            table.error(key, "a pixel is lit when its lamp is on", "Remove active.")

    def review(self, wires: list[Wire], table: Table) -> None:
        words = {word for wire in wires for word in _words(wire)}
        for key in self.colours.keys() - words - COLOURS.keys():
            table.table("colours").error(key, "no lamp here has this name", f"Use one of {', '.join(COLOURS)}.")

    def colour(self, wire: Wire) -> tuple[int, bytes]:
        """How restrictive it is, least for most, and its bytes in the order of sending."""
        words, known = _words(wire), COLOURS | self.colours
        usual = next(word for word in words if word in COLOURS)
        red_green_blue = bytes.fromhex(next(known[word] for word in words if word in known)[1:])
        parts = (red_green_blue["rgb".index(letter)] for letter in self.order)
        return list(COLOURS).index(usual), bytes(-(-part * self.brightness // 100) for part in parts)

    def driver(self, wires: list[Wire], cable: Cable) -> "Pixels":
        return Pixels(self, wires)

    def simulate(self) -> "SimulatedPixels":
        return SimulatedPixels(self)


def _is_lamp(wire: Wire) -> bool:
    return not wire.is_input and wire.kind in ("lamp", "flasher") and not wire.servo


def _colour(value: Any) -> str:
    text = as_text(value).strip().lower()
    if not re.fullmatch(r"#[0-9a-f]{6}", colour := COLOURS.get(text, text)) or colour == "#000000":
        raise WordingError(f"{quoted(value)} is not a colour", 'Write it like "#ffa000", or like "red".')
    return colour


def _words(wire: Wire) -> list[str]:
    """What may give a lamp its colour, best first."""
    name = wire.name.lower()
    lamp = name.rpartition(".")[2]
    return [name, lamp, wire.colour, *lamp.split("-"), "red" if wire.safe else "white"]


class Pixels:
    def __init__(self, device: Ws2812, wires: list[Wire]) -> None:
        from periphery import SPI

        self._device, self._open_spi = device, SPI
        self._spi: Spi | None = None
        self._lamps = sorted(((*device.colour(wire), wire.number, wire.name) for wire in wires), reverse=True)
        self._frame = b""

    def set_up(self, outputs: Levels) -> None:
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        lit = {pixel: colour for _, colour, pixel, name in self._lamps if outputs[name]}
        colours = b"".join(lit.get(pixel, bytes(3)) for pixel in range(self._device.pixels))
        self._frame = b"\0" + b"".join(_BYTES[value] for value in colours)  # the line may not have been low

    def read(self) -> Levels:
        path = self._device.spi
        try:
            self._spi = self._spi or _MODELS.get(path) or self._open_spi(path, 0, SPEED_HZ)
            self._spi.transfer(self._frame)
        except OSError as error:
            self.close()
            known = {errno.ENOENT: "there is no such bus; turn on SPI with raspi-config", errno.EMSGSIZE: _BIGGER}
            why = known.get(error.errno or 0) or refusal(path, error) or error.strerror
            raise Trouble(f"cannot be reached: {why}") from None
        time.sleep(_REST_S)
        return {}

    def close(self) -> None:
        spi, self._spi = self._spi, None
        if spi and self._device.spi not in _MODELS:
            spi.close()


class SimulatedPixels(Counterpart):
    """It reads each bit from how long the line is high, as a pixel does. Only the bus can fail where it shows."""

    shows_reset = False

    def __init__(self, device: Ws2812) -> None:
        self._bus = f"simulated-spi-{id(self):x}"
        super().__init__(replace(device, spi=self._bus))
        self.colours: dict[Pin, tuple[int, int, int]] = {}  # red, green and blue
        _MODELS[self._bus] = self

    def transfer(self, data: bytes) -> None:
        self.awake.wait()
        if not self.answers:
            raise OSError(errno.EIO, "Input/output error")
        bits = "".join("01"[byte.bit_count() / SPEED_HZ > 0.55e-6] for byte in data if byte)
        for pixel in range(len(bits) // 24):
            green, red, blue = int(bits[24 * pixel :][:24], 2).to_bytes(3)
            self.colours[pixel] = red, green, blue
            self.driven[pixel].append(self.level(pixel))

    def level(self, pin: Pin) -> bool:
        return any(self.colours.get(pin, ()))

    def reset(self) -> None:
        self.colours = {}

    def close(self) -> None:
        self.awake.set()
        _MODELS.pop(self._bus, None)
