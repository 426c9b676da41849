"""The PCA9685 sixteen-channel servo board, on I2C. A channel works a servo, or is simply on or off for a lamp."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from station.hardware.bus.cable import Cable
from station.hardware.bus.i2c import Chip, I2cDevice, SimulatedChip
from station.hardware.bus.pin_names import numbered, refuse_input
from station.hardware.bus.polled import Levels, PolledBank, WasReset
from station.hardware.device import Cables, Notify
from station.hardware.model import Pin, Wire
from station.plan.table import Table

MODE1, MODE2, CHANNEL0, PRESCALE = 0x00, 0x01, 0x06, 0xFE
RESTART, AUTO_INCREMENT, SLEEP, ALL_CALL = 0x80, 0x20, 0x10, 0x01  # in MODE1
TOTEM_POLE = 0x04  # in MODE2
FULLY = 0x10  # in the high byte of a channel's time for on, or for off. Off wins
CHANNELS = range(16)
_FIFTY_HZ = 121
_COUNT_US = (_FIFTY_HZ + 1) / 25  # the clock is of 25 MHz
_ON, _OFF = (0, FULLY, 0, 0), (0, 0, 0, FULLY)


@dataclass(frozen=True, kw_only=True)
class Pca9685(I2cDevice):
    poll_ms: int = 100
    kind = "pca9685"
    board = "PCA9685 servo board"
    addresses = (*range(0x40, 0x70), *range(0x71, 0x78))  # every such chip answers to 0x70 when it starts

    def parse_pin(self, word: str, is_input: bool) -> int:
        refuse_input(is_input, "a PCA9685")
        return numbered(word, "channel", CHANNELS, self.name)

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.channel{pin}"

    def spare_pins(self, is_input: bool) -> Sequence[int]:
        return () if is_input else CHANNELS

    @property
    def servo_pins(self) -> range:
        return CHANNELS

    def check(self, wire: Wire, table: Table, key: str) -> None:
        self.check_start(wire, table, key)

    def driver(self, wires: list[Wire], cable: Cable) -> "Board":
        return Board(Chip(self), wires)

    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> "ServoBank":
        cable = self.join(cables)
        return ServoBank(self, self.driver(wires, cable), wires, cable, notify)

    def simulate(self) -> "SimulatedBoard":
        return SimulatedBoard(self)


class Board:
    def __init__(self, chip: Chip, wires: list[Wire]) -> None:
        self.widths_us = {wire.name: wire.safe_width_us for wire in wires if wire.servo}
        self._chip, self._wires = chip, sorted(wires, key=lambda wire: wire.safe)  # a stop lamp goes out last
        self._written: dict[int, tuple[int, ...]] = {}

    def set_up(self, outputs: Levels) -> None:
        # Only a sleeping chip takes a rate. One that has it is left awake, or its lamps would blink.
        if self._chip.read(PRESCALE, 1) != [_FIFTY_HZ]:
            self._chip.write(MODE1, SLEEP | AUTO_INCREMENT)
            self._chip.write(PRESCALE, _FIFTY_HZ)
        self._chip.write(MODE1, self._chip.read(MODE1, 1)[0] & SLEEP | AUTO_INCREMENT)
        self._chip.write(MODE2, TOTEM_POLE)
        self._written = {}
        self.write(outputs)  # first, so that it does not wake to what another program left
        if self._chip.read(MODE1, 1)[0] & SLEEP:
            self._chip.write(MODE1, AUTO_INCREMENT)
            time.sleep(0.0005)  # for its clock to start
            self._written = {}
            self.write(outputs)  # a channel that was put to sleep starts again only when it is written

    def write(self, outputs: Levels) -> None:
        for wire in self._wires:
            times = _pulses(self.widths_us[wire.name]) if wire.servo else _ON if outputs[wire.name] else _OFF
            if self._written.get(wire.number) != times:
                self._written.pop(wire.number, None)
                self._chip.write(CHANNEL0 + 4 * wire.number, *times)
                self._written[wire.number] = times

    def read(self) -> Levels:
        mode1, mode2 = self._chip.read(MODE1, 2)
        if (mode1 & ~RESTART, mode2) != (AUTO_INCREMENT, TOTEM_POLE):
            raise WasReset("it had lost its set-up")
        for half in (CHANNELS[:8], CHANNELS[8:]):  # a transfer holds 32 bytes
            if used := [channel for channel in half if channel in self._written]:
                data = self._chip.read(CHANNEL0 + 4 * used[0], 4 * (used[-1] - used[0] + 1))
                if any(tuple(data[4 * (n - used[0]) :][:4]) != self._written[n] for n in used):
                    raise WasReset("its channels were not as they had been set")
        return {}

    def close(self) -> None:
        self._chip.close()


def _pulses(width_us: int | None) -> tuple[int, ...]:
    return _OFF if width_us is None else (0, 0, *round(width_us / _COUNT_US).to_bytes(2, "little"))


class ServoBank(PolledBank):
    driver: Board

    def position(self, wire: Wire, width_us: int | None) -> int:
        self.driver.widths_us[wire.name] = width_us
        return self._ask_for({})


class SimulatedBoard(SimulatedChip):
    def __init__(self, device: Pca9685) -> None:
        super().__init__(device)
        self.reset()

    def reset(self) -> None:
        self.registers = [SLEEP | ALL_CALL, TOTEM_POLE, 0, 0, 0, 0, *[0, 0, 0, FULLY] * 16, *[0] * 184, 30, 0]

    def width_us(self, pin: Pin) -> float:
        """For how long in each period the channel is high."""
        on_low, on_high, off_low, off_high = self.registers[CHANNEL0 + 4 * int(pin) :][:4]
        if self.registers[MODE1] & SLEEP or off_high & FULLY:
            return 0
        counts = 4096 if on_high & FULLY else (off_low - on_low + 256 * (off_high - on_high)) % 4096
        return counts * (self.registers[PRESCALE] + 1) / 25

    def level(self, pin: Pin) -> bool:
        return self.width_us(pin) > 0

    def read(self, register: int, count: int) -> list[int]:
        return [self.registers[register + n * self._step] for n in range(count)]

    def write(self, register: int, data: Sequence[int]) -> None:
        for n, value in enumerate(data):
            if register != PRESCALE or self.registers[MODE1] & SLEEP:
                self.registers[register + n * self._step] = value
        if not self.registers[MODE1] & SLEEP or any(self.driven.values()):
            for pin in CHANNELS:
                self.driven[pin].append(self.level(pin))

    @property
    def _step(self) -> int:
        return 1 if self.registers[MODE1] & AUTO_INCREMENT else 0
