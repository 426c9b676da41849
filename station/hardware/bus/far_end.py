"""The far end of a serial line or a TCP connection, for simulated counterparts."""

import os
import select
import socket
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress


class FarEnd:
    """On a pseudo-terminal, or on a loopback port for one client at a time. It serves on a thread of its own."""

    def __init__(self, tcp: bool = False) -> None:
        self.listeners: list[Callable[[bytes], None]] = []
        self.byte_s = 0.0  # a pseudo-terminal has no speed of its own
        self._listener = socket.create_server(("127.0.0.1", 0)) if tcp else None
        self._line: int | None = None
        if self._listener:
            self.port: int = self._listener.getsockname()[1]
        else:
            self._line, self._theirs = os.openpty()
            tty.setraw(self._theirs)
            self.path = os.ttyname(self._theirs)
        self._saying = threading.Lock()
        self._closing, self._closed = socket.socketpair()  # the second becomes readable when it is time to stop
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def say(self, data: bytes) -> None:
        with self._saying, suppress(OSError):
            time.sleep(len(data) * self.byte_s)
            if self._line is not None:
                os.write(self._line, data)

    def close(self) -> None:
        self._closing.close()
        self._thread.join()
        self._closed.close()

    def _serve(self) -> None:
        while True:
            sources = [self._closed, self._listener, self._line]
            ready = select.select([source for source in sources if source is not None], [], [])[0]
            if self._closed in ready:
                break
            if self._listener and self._listener in ready:
                line = self._listener.accept()[0]
                line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._take(line.detach())
            elif self._line is not None:
                self._hear(self._line)
        self._take(None)
        self._listener.close() if self._listener else os.close(self._theirs)

    def _hear(self, line: int) -> None:
        data = b""
        with suppress(ConnectionError):
            data = os.read(line, 4096)
        if not data:
            self._take(None)
        size, began_s = 1 if self.byte_s else 4096, time.monotonic()
        for at in range(0, len(data), size):
            time.sleep(max(0.0, began_s + (at + 1) * self.byte_s - time.monotonic()))
            for listener in self.listeners:
                listener(data[at : at + size])

    def _take(self, line: int | None) -> None:
        with self._saying:
            if self._line is not None:
                os.close(self._line)
            self._line = line
