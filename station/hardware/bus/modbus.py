"""Modbus input and relay modules, whatever carries their messages."""

import re
import socket
import struct
import threading
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from station.errors import WordingError
from station.hardware.bus.polled import Levels, PolledDevice, Trouble, WasReset, pack, unpack
from station.hardware.device import Counterpart, Device
from station.hardware.model import Pin, Wire
from station.plan.table import Table
from station.text import quoted

READ_COILS, READ_INPUTS, WRITE_COILS = 1, 2, 15
REFUSED = 0x80  # added to the function's code in a reply
SILENT = "does not answer: check its power, its cable and its unit number"
_MOST_BITS = 1968  # in one request
_READ_ACROSS = 16  # a gap this narrow is cheaper to read than to skip
_USUAL_PINS = 32  # inputs, and as many coils
_EXCEPTIONS = {
    1: "it cannot do what was asked; check that it has discrete inputs and coils",
    2: "it has no such pin; check the pin numbers, which count from zero",
    3: "it will not take so many pins at once; check the pin numbers",
    4: "it has failed inside; turn it off and on, and replace it if that does not help",
    5: "it is still at work on an earlier request",
    6: "it is busy; give it a longer poll, and see that nothing else is talking to it",
    10: "the gateway has no path to this unit; check the gateway's set-up",
    11: "the gateway answers, but the module behind it does not; check that module's power, cable and unit number",
}


def exception(code: int) -> Trouble:
    return Trouble(f"gives Modbus exception {code}: {_EXCEPTIONS.get(code, 'see its manual')}")


@dataclass(frozen=True, kw_only=True)
class ModbusDevice(PolledDevice):
    bus: str  # a host, or a serial port
    address: int
    size_is_known = False

    @property
    def extra(self) -> str:
        return "modbus"

    @property
    def place(self) -> str:
        return f"{self.cable}, unit {self.address}"

    def parse_pin(self, word: str, is_input: bool) -> int:
        wanted = "input" if is_input else "coil"
        if not (match := re.fullmatch(rf"{wanted} ?([0-9]{{1,5}})", word.lower())) or int(match[1]) > 65535:
            what = f"{quoted(word)} is not a Modbus {wanted}"
            raise WordingError(what, f"Use {wanted}0, {wanted}1 and so on, counting from zero.")
        return int(match[1])

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.{'input' if is_input else 'coil'}{pin}"

    def spare_pins(self, is_input: bool) -> range:
        return range(_USUAL_PINS)

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if not (wire.is_input or wire.safe or wire.active_high):
            remedy = "Wire it to the normally open contact, and leave active out."
            table.warn(key, f"{wire.name} is on while {self.name} starts or has no power", remedy)


class Master(Protocol):
    """Gives only the reply to the request just made, or raises `Trouble`."""

    def read_bits(self, unit: int, function: int, pins: range) -> Sequence[bool]: ...

    def write_coils(self, unit: int, first: int, levels: list[bool]) -> None: ...

    def close(self) -> None: ...


class Module:
    def __init__(self, master: Master, unit: int, wires: list[Wire]) -> None:
        self._master, self._unit = master, unit
        self._inputs = [wire for wire in wires if wire.is_input]
        self._coils = [wire for wire in wires if not wire.is_input]
        self._input_runs = _runs(self._inputs, _READ_ACROSS)
        self._coils_to_write = _runs(self._coils, 1)  # never a coil that is not ours
        self._coils_to_read = _runs(self._coils, _READ_ACROSS)
        self._written: Levels = {}

    def set_up(self, outputs: Levels) -> None:
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        bits = pack(self._coils, outputs)
        for run in self._coils_to_write:
            self._master.write_coils(self._unit, run.start, [bool(bits >> pin & 1) for pin in run])
        self._written = outputs

    def read(self) -> Levels:
        inputs = self._bits(READ_INPUTS, self._input_runs)
        if unpack(self._coils, self._bits(READ_COILS, self._coils_to_read)) != self._written:
            raise WasReset("its relays were not as they had been set")
        return unpack(self._inputs, inputs)

    def close(self) -> None:
        self._master.close()

    def _bits(self, function: int, runs: list[range]) -> int:
        levels = 0
        for run in runs:
            bits = self._master.read_bits(self._unit, function, run)
            levels |= sum(bit << pin for pin, bit in zip(run, bits, strict=True))
        return levels


def _runs(wires: Iterable[Wire], widest_step: int) -> list[range]:
    runs: list[range] = []
    for pin in sorted(wire.number for wire in wires):
        if runs and pin - runs[-1][-1] <= widest_step and pin - runs[-1].start < _MOST_BITS:
            runs[-1] = range(runs[-1].start, pin + 1)
        else:
            runs.append(range(pin, pin + 1))
    return runs


def bytes_of(levels: Sequence[bool]) -> bytes:
    """A count of bytes and then the bits, lowest first, as Modbus sends them."""
    count = (len(levels) + 7) // 8
    return bytes([count]) + sum(level << n for n, level in enumerate(levels)).to_bytes(count, "little")


def bits_of(data: bytes, count: int) -> list[bool]:
    return [bool(data[n // 8] >> n % 8 & 1) for n in range(count)]


class SimulatedModule(Counterpart):
    """It has 64 inputs and 64 coils, and serves on a thread of its own."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.coils: dict[Pin, bool] = {}
        self.exception = 0  # to give in place of every answer
        self._closing, self._closed = socket.socketpair()  # the second becomes readable when it is time to stop
        self._thread = threading.Thread(target=self.serve, args=(self._closed,), daemon=True)
        self._thread.start()

    @abstractmethod
    def serve(self, closed: socket.socket) -> None: ...

    def level(self, pin: Pin) -> bool:
        return self.coils.get(pin, False)

    def reset(self) -> None:
        self.coils = {}

    def close(self) -> None:
        self.awake.set()
        self._closing.close()
        self._thread.join()
        self._closed.close()

    def answer(self, request: bytes) -> bytes:
        """Both are without the unit and the checksum."""
        function, first, count = struct.unpack_from(">BHH", request)
        pins = range(first, first + count)
        code = 1 if function not in (READ_COILS, READ_INPUTS, WRITE_COILS) else 2 if pins.stop > 64 else 0
        if code := self.exception or code:
            return bytes([function | REFUSED, code])
        if function != WRITE_COILS:
            levels = self.field if function == READ_INPUTS else self.coils
            return bytes([function]) + bytes_of([levels.get(pin, False) for pin in pins])
        for pin, level in zip(pins, bits_of(request[6:], count), strict=True):
            self.coils[pin] = level
            self.driven[pin].append(level)
        return request[:5]
