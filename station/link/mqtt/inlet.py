"""Reads the broker's stream ahead of paho, and takes the QoS 0 messages out of it.

paho makes three system calls and a dozen objects for each message, and holds one of any size whole. A runaway
client can outrun that, and a `cancel` then waits behind the backlog. So the messages, whose framing is all
there is to them, are split here in bulk. paho still gets every other packet, and runs the session.
"""

from collections.abc import Callable

READ_BYTES = 8_192  # at a turn of the event loop: about a hundred controls, so the scan never waits long
MAX_PACKET_BYTES = 4_000_000  # of a longer message, only this much is kept, for its reader to refuse
_LONG_READ_BYTES = 262_144
_PUBLISH_QOS_0, _RETAINED = 0x30, 0x01


class Inlet:
    def __init__(
        self,
        receive: Callable[[int], bytes],
        deliver: Callable[[str, bytes, bool], None],
        read_again: Callable[[], object],
    ) -> None:
        """`read_again` must make paho read once more, though the socket may have nothing new."""
        self._receive, self._deliver, self._read_again = receive, deliver, read_again
        self._unsplit, self._others = bytearray(), bytearray()
        self._missing_bytes = self._skip_bytes = 0

    def recv(self, size: int) -> bytes:
        """In place of the socket's."""
        if not self._others:
            wanted = min(_LONG_READ_BYTES, max(READ_BYTES, self._missing_bytes, self._skip_bytes))
            if not (data := self._receive(wanted)):
                return b""
            skipped = min(self._skip_bytes, len(data))
            self._skip_bytes -= skipped
            self._unsplit += data[skipped:]
            self._split()
            if not self._others:
                raise BlockingIOError
        taken = bytes(self._others[:size])
        del self._others[:size]
        if self._others:
            self._read_again()
        return taken

    def _split(self) -> None:
        data, at = self._unsplit, 0
        self._missing_bytes = 0
        while header := _header(data, at):
            body, length = header
            end = body + min(length, MAX_PACKET_BYTES)
            if end > len(data):
                self._missing_bytes = end - len(data)
                break
            if data[at] & ~_RETAINED == _PUBLISH_QOS_0:
                payload = body + 2 + int.from_bytes(data[body : body + 2])
                if payload > end:
                    raise ConnectionError("the broker sent a malformed message")
                topic = data[body + 2 : payload].decode(errors="replace")
                self._deliver(topic, bytes(data[payload:end]), bool(data[at] & _RETAINED))
            elif length > MAX_PACKET_BYTES:
                raise ConnectionError("the broker sent an oversized packet")
            else:
                self._others += data[at:end]
            self._skip_bytes = max(0, body + length - len(data))
            at = min(body + length, len(data))
        del data[:at]


def _header(data: bytearray, at: int) -> tuple[int, int] | None:
    """Where the packet's body starts and its length, once its header is all here (MQTT 3.1.1, 2.2.3)."""
    length = 0
    for count, byte in enumerate(data[at + 1 : at + 5]):
        length |= (byte & 127) << 7 * count
        if byte < 128:
            return at + 2 + count, length
        if count == 3:
            raise ConnectionError("the broker sent a malformed length")
    return None
