"""The master of a Modbus line on RS-485.

A reply here carries no number, and does not say which pins it is about. So a module that answers late, and has
the next request waiting, would have each reply taken for the next request's: one track's state for another's.
The master therefore remembers every request that is still owed a reply, and gives each reply to the oldest one
that it could be answering. It does not ask again while a reply that would look the same is owed. It asks
something else instead: a module answers in order, so an answer to that shows that the old one will never come.
"""

import struct
import time
from dataclasses import dataclass, field

from station.hardware.bus.modbus import (
    READ_COILS,
    REFUSED,
    SILENT,
    WRITE_COILS,
    bits_of,
    bytes_of,
    exception,
)
from station.hardware.bus.polled import Trouble
from station.hardware.bus.serial_port import SerialPort

_READ_REGISTERS = 3
_MOST_OWED = 8  # more requests than any module keeps waiting
_LEAST_WAIT_S = 0.03  # a USB adapter may hold a reply for 16 ms
_LONGEST_FRAME = 256
_GARBLED = "gives garbled answers: check its baud and parity, the line's terminators, and that no two units are alike"


@dataclass(frozen=True, eq=False)
class _Request:
    message: bytes
    reply_start: bytes  # all that ties a reply to it
    reply_size: int

    @classmethod
    def read(cls, function: int, first: int, count: int) -> "_Request":
        size = 2 * count if function == _READ_REGISTERS else (count + 7) // 8
        return cls(struct.pack(">BHH", function, first, count), bytes([function, size]), 2 + size)

    def reply_in(self, data: bytes) -> bytes | None:
        """The reply with which these bytes begin, if it could be this request's."""
        for start, size in ((self.reply_start, self.reply_size), (bytes([self.message[0] | REFUSED]), 2)):
            if data.startswith(start, 1) and data.startswith(framed(data[0], reply := data[1 : 1 + size])):
                return reply
        return None

    def others(self) -> tuple["_Request", "_Request"]:
        """Harmless requests whose replies look different. A cheap module may ignore either."""
        function, first, count = struct.unpack_from(">BHH", self.message)
        if function == WRITE_COILS:
            return self.read(READ_COILS, first, 1), self.read(_READ_REGISTERS, 0, 1)
        return self.read(function, first, 1 if count > 8 else 9), self.read(_READ_REGISTERS, 0, 1)


@dataclass
class _Unit:
    stale_s: float
    answer_s: float = 0.0  # how long it has lately taken, at worst
    misses: int = 0  # running
    owed: list[_Request] = field(default_factory=list)
    has_forgotten: bool = False  # some that were owed have been given up
    is_new: bool = True  # it may owe a reply to the station that ran before this one

    def owes_like(self, request: _Request) -> bool:
        return any(old.reply_start == request.reply_start for old in self.owed)


class RtuMaster:
    def __init__(self, port: SerialPort) -> None:
        self._port = port
        self._units: dict[int, _Unit] = {}
        self._heard = b""  # what is not yet a whole frame
        self._gap_s = max(3.5 * port.byte_s, 0.00175)  # between frames

    def join(self, address: int, stale_s: float) -> None:
        self._units[address] = _Unit(stale_s)
        least_s = min(unit.stale_s for unit in self._units.values())
        # A unit gets the long wait only once it has missed. So if all but one die together, that one stays fresh.
        self._long_s = least_s / 4
        self._short_s = min(self._long_s, max(_LEAST_WAIT_S, least_s / (3 * len(self._units))))

    def read_bits(self, unit: int, function: int, pins: range) -> list[bool]:
        return bits_of(self._ask(unit, _Request.read(function, pins.start, len(pins)))[2:], len(pins))

    def write_coils(self, unit: int, first: int, levels: list[bool]) -> None:
        head = struct.pack(">BHH", WRITE_COILS, first, len(levels))
        self._ask(unit, _Request(head + bytes_of(levels), head, len(head)))

    def close(self) -> None:
        self._port.close()

    def _ask(self, address: int, request: _Request) -> bytes:
        unit = self._units[address]
        if unit.owes_like(request):
            self._exchange(address, request.others()[unit.misses // 2 % 2], settles=request)
        reply = self._exchange(address, request, settles=request)
        if unit.has_forgotten or unit.is_new:  # that reply may have been an old one. If so, ours is still to come
            if self._drain(self._long_s if unit.has_forgotten else self._short_s):
                raise Trouble(_GARBLED)
            unit.has_forgotten = unit.is_new = False
            reply = self._exchange(address, request, settles=request)
        if reply[0] & REFUSED:
            raise exception(reply[1])
        return reply

    def _exchange(self, address: int, request: _Request, settles: _Request) -> bytes:
        """Sends one request, and waits for the reply that leaves nothing owed like `settles`."""
        unit = self._units[address]
        self._drain(self._gap_s)
        self._port.send(frame := framed(address, request.message))
        unit.owed.append(request)
        if len(unit.owed) > _MOST_OWED:
            unit.has_forgotten = True
            del unit.owed[0]
        sent_s, last = time.monotonic(), b""
        wait_s = self._long_s if unit.misses else min(self._long_s, self._short_s + 2 * unit.answer_s)
        until_s = sent_s + wait_s + (len(frame) + request.reply_size + 3) * self._port.byte_s
        while data := self._port.receive(until_s - time.monotonic()):
            for sender, reply in self._hear(data):
                if sender == address and (last := reply) and not unit.owes_like(settles):
                    unit.misses, unit.answer_s = 0, max(time.monotonic() - sent_s, 0.99 * unit.answer_s)
                    return reply
            if time.monotonic() > until_s:
                break
        unit.misses += 1
        is_garbled = bool(self._heard)
        self._drain(self._short_s / 2)  # a late reply would collide with the next request
        raise exception(last[1]) if last and last[0] & REFUSED else Trouble(_GARBLED if is_garbled else SILENT)

    def _drain(self, quiet_s: float) -> bool:
        """Stays silent until the line has been quiet that long. Returns whether anything came."""
        came, until_s = False, time.monotonic() + self._long_s
        while time.monotonic() < until_s and (data := self._port.receive(quiet_s)):
            came = True
            self._hear(data)
        self._heard = b""
        return came

    def _hear(self, data: bytes) -> list[tuple[int, bytes]]:
        """Gives each reply to the oldest request that it could be answering, and so writes off any before that."""
        heard, replies, at = self._heard + data, [], 0
        while at < len(heard):
            owed = unit.owed if (unit := self._units.get(heard[at])) else []
            for n, request in enumerate(owed):
                if reply := request.reply_in(heard[at : at + _LONGEST_FRAME]):
                    del owed[: n + 1]
                    replies.append((heard[at], reply))
                    heard, at = heard[at + len(reply) + 3 :], 0
                    break
            else:
                at += 1
        self._heard = heard[-_LONGEST_FRAME:]
        return replies


def framed(address: int, message: bytes) -> bytes:
    frame, crc = bytes([address]) + message, 0xFFFF
    for byte in frame:
        crc ^= byte
        for _bit in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")
