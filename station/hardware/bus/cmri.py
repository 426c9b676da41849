"""The host's end of a C/MRI line.

Its frames have no checksum and no number, and a node can be asked for nothing but its inputs. So a reply counts
only if it is whole and of the right length, and the outputs are sent again and again.
"""

import re
import time

from station.hardware.bus.polled import Dated, Levels, Trouble, WasReset, pack, unpack
from station.hardware.bus.questions import Questions
from station.hardware.bus.serial_port import SerialPort
from station.hardware.model import Wire

REFRESH_S = 0.5  # how long noise, or a restart that is too quick to see, can leave an output wrong
_FIRST_ADDRESS = ord("A")
_START, _END = b"\xff\xff\x02", b"\x03"
# Inside a frame nothing starts another: ArduinoCMRI does not escape 02, so FF FF 02 can be data.
_FRAME = re.compile(rb"\xff\xff\x02(.)(.)((?:\x10.|[^\x10\x03])*)\x03", re.DOTALL)
_LONGEST_FRAME = 520
_MISSES_BEFORE_SET_UP = 2
_SILENT = "does not answer: check its power, its cable, its address and its baud"
_GARBLED = "gives garbled answers: check its baud, the line's terminators, and that no two nodes have one address"


def frame(address: int, letter: bytes, data: bytes = b"") -> bytes:
    escaped = re.sub(rb"[\x02\x03\x10]", lambda found: b"\x10" + found[0], data)
    return _START + bytes([_FIRST_ADDRESS + address]) + letter + escaped + _END


class Frames:
    """Finds them in bytes that come in any pieces."""

    def __init__(self) -> None:
        self.rest = b""

    def hear(self, data: bytes) -> list[tuple[int, bytes, bytes]]:
        """Each one's address, letter and data."""
        self.rest, found = (self.rest + data)[-8 * _LONGEST_FRAME :], []
        while (start := self.rest.find(_START)) >= 0 and (match := _FRAME.match(self.rest, start)):
            unescaped = re.sub(rb"\x10(.)", rb"\1", match[3], flags=re.DOTALL)
            found.append((match[1][0] - _FIRST_ADDRESS, match[2], unescaped))
            self.rest = self.rest[match.end() :]
        return found


class Line:
    def __init__(self, port: SerialPort) -> None:
        self.questions: dict[int, Questions] = {}  # by address
        self._port, self._frames = port, Frames()
        self._sent_by_s = 0.0  # the port takes bytes faster than the wire does
        self._is_new = True

    def send(self, data: bytes) -> None:
        if self._is_new:
            # A host that died may have left a node inside a frame, and ours would then go to its outputs.
            self._port.send(_END * 2)
            self._is_new = False
            time.sleep(0.005 + 2 * self._port.byte_s)  # a cpNode throws away what follows too closely
        self._port.send(data)
        self._sent_by_s = max(self._sent_by_s, time.monotonic()) + len(data) * self._port.byte_s

    def poll(self, address: int, reply_bytes: int) -> bytes:
        questions = self.questions[address]

        def question() -> bytes:
            self._frames.rest = b""
            self.send(frame(address, b"P"))
            until_s = self._sent_by_s + questions.wait_s + (6 + 2 * reply_bytes) * self._port.byte_s
            trouble = _SILENT
            while time.monotonic() < until_s and (data := self._port.receive(until_s - time.monotonic())):
                if (reply := self._hear(data).get(address)) is not None:
                    self._sent_by_s = 0.0
                    return reply
                trouble = _GARBLED
            raise Trouble(trouble)

        self._hear(self._port.receive(0))
        return questions.ask(question)

    def close(self) -> None:
        self._port.close()

    def _hear(self, data: bytes) -> dict[int, bytes]:
        replies = {}
        for address, letter, reply in self._frames.hear(data):
            if letter == b"R" and address in self.questions:
                self.questions[address].answered()
                replies[address] = reply
        return replies


class Node:
    """`input_bytes` is None if the file does not say how many the node has."""

    def __init__(
        self, line: Line, address: int, wires: list[Wire], set_up: bytes, input_bytes: int | None, output_bytes: int
    ) -> None:
        self._line, self._address, self._set_up = line, address, frame(address, b"I", set_up)
        self._inputs = [wire for wire in wires if wire.is_input]
        self._outputs = [wire for wire in wires if not wire.is_input]
        self._input_bytes, self._output_bytes = input_bytes, output_bytes
        self._least_bytes = (pack(self._inputs).bit_length() + 7) // 8
        self._last_bytes: int | None = None
        self._transmit = b""
        self._refresh_s, self._repeat = 0.0, False
        self._misses, self._has_just_missed = 0, False

    def set_up(self, outputs: Levels) -> None:
        self._line.send(self._set_up)
        self._misses, self._transmit = 0, b""
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        # Always all of them: a short frame leaves rubbish on the rest.
        data = pack(self._outputs, outputs).to_bytes(self._output_bytes, "little")
        if data and (transmit := frame(self._address, b"T", data)) != self._transmit:
            self._transmit = transmit
            self._refresh()
            self._repeat = True

    def read(self) -> Levels:
        # A node that has restarted may say nothing until it is told again what it is.
        is_suspect = self._misses >= _MISSES_BEFORE_SET_UP
        if is_suspect and self._has_just_missed:
            self._line.send(self._set_up)
        self._has_just_missed = False
        if time.monotonic() >= self._refresh_s:
            self._refresh()
        if self._repeat:  # at its next turn, in case noise has spoilt a stop lamp
            self._refresh_s, self._repeat = 0.0, False
        try:
            reply = self._line.poll(self._address, self._input_bytes or self._last_bytes or self._least_bytes)
        except Trouble:
            self._misses, self._refresh_s = self._misses + 1, 0.0
            self._has_just_missed = True
            raise
        self._misses = 0
        if is_suspect:
            raise WasReset("it did not answer until it was set up again")
        self._check_length(len(reply))
        levels = unpack(self._inputs, int.from_bytes(reply, "little"))
        return Dated(levels, self._line.questions[self._address].as_of_s)

    def close(self) -> None:
        self._line.close()

    def _refresh(self) -> None:
        self._refresh_s = time.monotonic() + REFRESH_S
        if self._transmit:
            self._line.send(self._transmit)

    def _check_length(self, size: int) -> None:
        """A byte that is lost or gained would put one track's state in another's place."""
        last, self._last_bytes = self._last_bytes, size
        if size < self._least_bytes or self._input_bytes not in (None, size):
            wanted = 8 * (self._input_bytes or self._least_bytes)
            raise Trouble(f"has {8 * size} inputs where {wanted} were expected: check node, and its size, in the file")
        if self._input_bytes is None and last not in (None, size):
            raise Trouble(_GARBLED)
