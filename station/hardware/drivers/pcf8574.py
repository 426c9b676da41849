"""The PCF8574 eight-pin expander, on I2C. It has no registers: a pin is either pulled low, or weakly pulled up."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.hardware.bus.cable import Cable
from station.hardware.bus.i2c import Chip, I2cDevice, SimulatedChip
from station.hardware.bus.pin_names import numbered
from station.hardware.bus.polled import Levels, Trouble, WasReset, pack, unpack
from station.hardware.model import Pin, Wire
from station.plan.table import Table

_ALL = 0xFF


@dataclass(frozen=True, kw_only=True)
class Pcf8574(I2cDevice):
    poll_ms: int = 5  # a poll is only two bytes
    kind = "pcf8574"
    board = "PCF8574 expander, or PCF8574A from address 0x38"
    addresses = (*range(0x20, 0x28), *range(0x38, 0x40))  # the second lot are the PCF8574A's
    has_bias = True
    starts_high = True

    def parse_pin(self, word: str, is_input: bool) -> int:
        return numbered(word, "P", range(8), self.name)

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.P{pin}"

    def spare_pins(self, is_input: bool) -> range:
        return range(8)

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if wire.bias == "down":
            remedy = 'Use a contact to ground, or fit a pull-down resistor of 1k and write bias = "none".'
            table.error(key, "a PCF8574 has no pull-down", remedy)
        self.check_start(wire, table, key)

    def driver(self, wires: list[Wire], cable: Cable) -> "Port":
        return Port(Chip(self), wires)

    def simulate(self) -> "SimulatedPort":
        return SimulatedPort(self)


class Port:
    def __init__(self, chip: Chip, wires: list[Wire]) -> None:
        self._chip = chip
        self._inputs = [wire for wire in wires if wire.is_input]
        self._outputs = [wire for wire in wires if not wire.is_input]
        self._low = 0

    def set_up(self, outputs: Levels) -> None:
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        low = pack(self._outputs) & ~pack(self._outputs, outputs)
        self._chip.write_byte(_ALL & ~low)
        self._low = low

    def read(self) -> Levels:
        byte = self._chip.read_byte()
        if byte & self._low:  # only these can be judged: its load may hold a high output low
            raise WasReset("its outputs were not as they had been set")
        # With its data line held low, a bus acknowledges everything and reads as every contact closed.
        if not byte and self._chip.is_bus_stuck():
            raise Trouble("cannot be reached: the bus's data line is stuck low; look for a short or a dead chip")
        return unpack(self._inputs, byte)

    def close(self) -> None:
        self._chip.close()


class SimulatedPort(SimulatedChip):
    _latch = _ALL

    def reset(self) -> None:
        self._latch = _ALL

    def level(self, pin: Pin) -> bool:
        return bool(self._latch >> int(pin) & 1) and self.field.get(pin, True)

    def read(self, register: int, count: int) -> list[int]:
        return [sum(self.level(pin) << pin for pin in range(8))]

    def write(self, register: int, data: Sequence[int]) -> None:
        self._latch = data[-1]
        for pin in range(8):
            self.driven[pin].append(self.level(pin))
