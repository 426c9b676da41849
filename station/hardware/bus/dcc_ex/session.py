"""Talks to a DCC-EX command station, over a serial port or TCP.

It obeys commands in order, and answers few of them. So each batch ends with `<#>`, whose answer shows that the
batch was heard. A thread of its own listens, since a sensor's change comes unasked.
"""

import re
import select
import socket
import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from station.hardware.bus.polled import Gone, NotYet, Trouble
from station.hardware.bus.questions import Questions

# A diagnostic or a line of its display may quote a message, brackets and all, so those are passed over whole.
_MESSAGE = re.compile(rb'<\*[^\n]*?(?:\*>|\n)|<@[^\n]*?(?:">|\n)|<([^*@<>][^<>]*)>')
_BATCH_BYTES = 48  # an Arduino holds 64 while it is busy
_BOOT_S = 2.0
_SILENT = "does not answer: check its power and its cable, and that it runs DCC-EX"


class Stream(Protocol):
    is_usb: bool
    raised_dtr: bool

    def send(self, data: bytes) -> None: ...

    def receive(self, wait_s: float) -> bytes: ...

    def close(self) -> None: ...


class TcpStream:
    is_usb = raised_dtr = False

    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout_s)
        except OSError as error:
            why = error.strerror or "it does not answer"
            raise Trouble(f"cannot be reached: {why}; check its power, its Wi-Fi, and host and port") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def receive(self, wait_s: float) -> bytes:
        if not select.select([self._socket], [], [], wait_s)[0]:
            return b""
        if not (data := self._socket.recv(4096)):
            raise ConnectionResetError
        return data

    def close(self) -> None:
        self._socket.close()


class Session:
    """One opening of the stream. `hear` is given the words of each message, and no words if the stream fails."""

    def __init__(self, stream: Stream, stale_s: float, hear: Callable[[list[str]], None]) -> None:
        self.questions = Questions(stale_s)
        self.has_ended = False
        self._stream, self._hear = stream, hear
        self._answered = threading.Event()
        stream.receive(0)  # opens it, and throws away what was said to another
        self._heard_s = time.monotonic()
        self._starts_by_s = self._heard_s + _BOOT_S * stream.raised_dtr
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def tell(self, commands: Sequence[str]) -> None:
        """Returns once they have all been heard. They are sent even to one whose answers are in doubt."""
        batches = [""]
        for command in commands:
            if len(batches[-1]) + len(command) > _BATCH_BYTES:
                batches.append("")
            batches[-1] += command
        for batch in filter(None, batches):
            self._send(batch)
            self.ask("")

    def ask(self, commands: str) -> None:
        def question() -> None:
            self._answered.clear()
            self._send(f"{commands}<#>")
            if not self._answered.wait(self.questions.wait_s) or self.has_ended:
                raise Trouble(_SILENT)

        self.questions.ask(question)

    def close(self) -> None:
        self.has_ended = True
        self._thread.join()
        self._stream.close()

    def _send(self, text: str) -> None:
        if self.has_ended:
            raise Gone("cannot be reached: its connection was lost")
        # Anything that is sent may keep an Arduino in its boot loader, so a silent one is given a rest now and then.
        is_resting = self._stream.is_usb and (time.monotonic() - self._heard_s) % 30 > 20
        if is_resting or time.monotonic() < self._starts_by_s:
            raise NotYet
        try:
            self._stream.send(text.encode())
        except (OSError, Trouble):
            self.has_ended = True
            raise

    def _listen(self) -> None:
        heard = b""
        try:
            while not self.has_ended:
                if data := self._stream.receive(0.05):
                    self._heard_s = time.monotonic()
                    heard = self._take(heard + data)[-4096:]
        except Exception:  # whatever it is, the next poll finds that the session has ended
            self.has_ended = True
            self._answered.set()
            self._hear([])

    def _take(self, heard: bytes) -> bytes:
        """Returns what is not yet a whole message."""
        end = 0
        for match in _MESSAGE.finditer(heard):
            end = match.end()
            if words := (match[1] or b"").decode(errors="replace").split():
                self._hear(words)
                if words[0] == "#":
                    self.questions.answered()
                    self._answered.set()
        return heard[end:]
