"""The MCP23017 sixteen-pin expander, on I2C."""

import re
from collections.abc import Sequence

from station.errors import WordingError
from station.hardware.bus.cable import Cable
from station.hardware.bus.i2c import Chip, I2cDevice, SimulatedChip
from station.hardware.bus.polled import Levels, WasReset, pack, unpack
from station.hardware.model import Pin, Wire
from station.plan.table import Table
from station.text import quoted

OUTPUT_ONLY = (7, 15)  # as inputs, GPA7 and GPB7 can corrupt the I2C bus

# Port A's registers. With IOCON.BANK clear, as after a reset, port B's follows each.
IODIR, IPOL, GPINTEN, DEFVAL, IOCON, GPPU, GPIO, OLAT = 0x00, 0x02, 0x04, 0x06, 0x0A, 0x0C, 0x12, 0x14
IOCON_IF_BANKED = 0x05
_ALL = 0xFFFF
_MARK = 0x5AA5  # kept in a register that we have no other use for, so that every reset shows


class Mcp23017(I2cDevice):
    kind = "mcp23017"
    board = "MCP23017 expander"
    addresses = range(0x20, 0x28)
    has_bias = True

    def parse_pin(self, word: str, is_input: bool) -> int:
        if not (match := re.fullmatch(r"(?:gp)?([ab])([0-7])", word.lower())):
            raise WordingError(f"an MCP23017 has no pin {quoted(word)}", "Use GPA0 to GPA7, or GPB0 to GPB7.")
        pin = 8 * "ab".index(match[1]) + int(match[2])
        if is_input and pin in OUTPUT_ONLY:
            raise WordingError("GPA7 and GPB7 can upset the I2C bus as inputs", "Keep them for outputs.")
        return pin

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        port, bit = divmod(int(pin), 8)
        return f"{self.name}.GP{'AB'[port]}{bit}"

    def spare_pins(self, is_input: bool) -> list[int]:
        either = [pin for pin in range(16) if pin not in OUTPUT_ONLY]
        return either if is_input else [*OUTPUT_ONLY, *either]

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if wire.bias == "down":
            remedy = 'Use a contact to ground, or fit a pull-down resistor and write bias = "none".'
            table.error(key, "an MCP23017 has no pull-down", remedy)

    def driver(self, wires: list[Wire], cable: Cable) -> "Expander":
        return Expander(Chip(self), wires)

    def simulate(self) -> "SimulatedExpander":
        return SimulatedExpander(self)


class Expander:
    def __init__(self, chip: Chip, wires: list[Wire]) -> None:
        self._chip = chip
        self._inputs = [wire for wire in wires if wire.is_input]
        self._outputs = [wire for wire in wires if not wire.is_input]
        self._latch = 0
        driven = pack(self._outputs) | sum(1 << pin for pin in OUTPUT_ONLY)
        unbiased = pack(wire for wire in self._inputs if wire.bias == "none")
        # In the order of writing: the pins turn into outputs last.
        self._set_up = {
            IPOL: 0,
            GPINTEN: 0,
            GPPU: _ALL & ~driven & ~unbiased,
            DEFVAL: _MARK,
            IODIR: _ALL & ~driven,
        }

    def set_up(self, outputs: Levels) -> None:
        # Another program may have left the registers in their other layout.
        self._chip.write(IOCON_IF_BANKED, 0)
        self._chip.write(IOCON, 0)
        self.write(outputs)
        for register, value in self._set_up.items():
            self._put(register, value)

    def write(self, outputs: Levels) -> None:
        self._put(OLAT, latch := pack(self._outputs, outputs))
        self._latch = latch

    def read(self) -> Levels:
        # One transfer, so that the inputs are vouched for by the set-up that was read with them.
        data = self._chip.read(IODIR, OLAT + 2)
        for register, value in (*self._set_up.items(), (OLAT, self._latch)):
            if data[register] | data[register + 1] << 8 != value:
                raise WasReset("it had lost its set-up")
        return unpack(self._inputs, data[GPIO] | data[GPIO + 1] << 8)

    def close(self) -> None:
        self._chip.close()

    def _put(self, register: int, value: int) -> None:
        self._chip.write(register, value & 0xFF, value >> 8)


class SimulatedExpander(SimulatedChip):
    """It has both layouts of the registers, and finds them by their order and not by the driver's addresses."""

    _ORDER = ("IODIR", "IPOL", "GPINTEN", "DEFVAL", "INTCON", "IOCON", "GPPU", "INTF", "INTCAP", "GPIO", "OLAT")

    def __init__(self, device: Mcp23017) -> None:
        super().__init__(device)
        self.reset()

    def reset(self) -> None:
        self.registers = {name: [0xFF if name == "IODIR" else 0] * 2 for name in self._ORDER}

    def bit(self, name: str, pin: Pin) -> bool:
        port, bit = divmod(int(pin), 8)
        return bool(self.registers[name][port] >> bit & 1)

    def level(self, pin: Pin) -> bool:
        if not self.bit("IODIR", pin):
            return self.bit("OLAT", pin)
        return self.field.get(pin, self.bit("GPPU", pin)) != self.bit("IPOL", pin)

    def read(self, register: int, count: int) -> list[int]:
        def byte(name: str | None, port: int) -> int:
            if name == "GPIO":
                return sum(self.level(8 * port + n) << n for n in range(8))
            return self.registers[name][port] if name else 0

        return [byte(*self._decode(register, n)) for n in range(count)]

    def write(self, register: int, data: Sequence[int]) -> None:
        for n, value in enumerate(data):
            name, port = self._decode(register, n)
            if name == "IOCON":
                self.registers[name] = [value, value]
            elif name:
                self.registers["OLAT" if name == "GPIO" else name][port] = value
            for pin in range(16):
                if not self.bit("IODIR", pin):
                    self.driven[pin].append(self.level(pin))

    def _decode(self, register: int, n: int) -> tuple[str | None, int]:
        control = self.registers["IOCON"][0]
        address = register if control & 0x20 else register + n  # SEQOP stops the address from moving on
        port, index = divmod(address, 16) if control & 0x80 else divmod(address, 2)[::-1]
        return (self._ORDER[index] if index < len(self._ORDER) else None), port
