"""systemd's readiness and watchdog messages. With no systemd, these do nothing."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._period_s = int(limit_us) / 4e6 if ours and limit_us.isdecimal() else None
        self._due_s = 0.0

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def scanned(self) -> None:
        """Only a completed scan feeds the watchdog."""
        if self._period_s is not None and (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + self._period_s
            self.send("WATCHDOG=1")
