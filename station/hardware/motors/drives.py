"""The ways in which an output is put on its pin: as a level, as one pulse, or as a servo's position."""

import threading
import time

from station.hardware.device import Bank
from station.hardware.model import Servo, Wire

LATE_MS = 500  # a pulse that cannot start in this time is given up, since a train may have come
STEP_MS = 20  # between a servo's positions: one for each of its pulses
SETTLE_MS = 250  # for a servo to catch up with its last position
LAG_MS = 100
_LOOK_S = 0.002
_LOCK_S = 0.1


class Level:
    """`lock` keeps the scan and the end of a pulse from writing to one bank at once."""

    def __init__(self, wire: Wire, bank: Bank, lock: threading.Lock) -> None:
        self.wire, self.bank, self._lock = wire, bank, lock
        self.ticket = 0

    def switch(self, now_ms: int, on: bool) -> None:
        with self._lock:
            self.ticket = self.bank.write(self.wire, self.wire.level(on))

    def make_safe(self) -> None:
        if not self.wire.power:  # or it would steer its motor across while the power was still going off
            self.switch(0, self.wire.safe)

    @property
    def is_taken(self) -> bool:
        """Whether the device has done what it was last asked."""
        return self.bank.has_written(self.ticket)


class Coil(Level):
    """Each pulse is ended by the device, or else by a thread of its own, and so not by a scan that may freeze."""

    def __init__(self, wire: Wire, bank: Bank, lock: threading.Lock) -> None:
        super().__init__(wire, bank, lock)
        self.missed = False  # its last pulse was given up
        self._over = threading.Event()
        self._over.set()

    def switch(self, now_ms: int, on: bool) -> None:
        """A pulse has its whole length however late it began, so only `make_safe` ends one early."""
        if not on:
            return
        with self._lock:
            self.missed, ticket = False, self.bank.pulse(self.wire)
            self.ticket = self.bank.write(self.wire, self.wire.active_high) if ticket is None else ticket
        if ticket is None:
            self._over = threading.Event()
            threading.Thread(target=self._time, args=(self._over,), name=f"pulse {self.wire.name}").start()

    def make_safe(self) -> None:
        self.ticket = self._end(self._over)

    def forget(self) -> None:
        """Another stroke has begun, so what became of the last no longer matters."""
        if not self.is_firing:
            self.missed, self.ticket = False, 0

    @property
    def is_taken(self) -> bool:
        return super().is_taken and not self.missed

    @property
    def is_firing(self) -> bool:
        return not self._over.is_set()

    def _time(self, over: threading.Event) -> None:
        try:
            late_s = time.monotonic() + LATE_MS / 1000
            while not self.bank.has_written(self.ticket) and not over.wait(_LOOK_S):
                if time.monotonic() > late_s:
                    self.missed = True
                    return
            over.wait(self.wire.pulse_ms / 1000)
        finally:
            if not over.is_set():
                self._end(over)

    def _end(self, over: threading.Event) -> int:
        locked = self._lock.acquire(timeout=_LOCK_S)  # a scan that froze while it had the lock must not burn a coil
        try:
            return self.bank.write(self.wire, not self.wire.active_high)
        finally:
            over.set()
            if locked:
                self._lock.release()


class Sweep(Level):
    """A servo is walked from where it is. From an unknown place it can only jump."""

    def __init__(self, wire: Wire, servo: Servo, bank: Bank, lock: threading.Lock) -> None:
        super().__init__(wire, bank, lock)
        self._servo = servo
        self._at_us = self._sent_us = self._to_us = wire.safe_width_us
        self._from_us = self._at_us
        self._since_ms: int | None = None
        self._takes_ms = servo.sweep_ms
        self._latest, self._awaited = 0, (0, 0)  # the last ticket; an earlier one, and when it was the last

    def switch(self, now_ms: int, on: bool) -> None:
        servo = self._servo
        self._from_us, self._to_us, self._since_ms = self._at_us, servo.width_us(on), now_ms
        span_us = abs(servo.on_us - servo.off_us)
        way_us = span_us if self._from_us is None else abs(self._to_us - self._from_us)
        self._takes_ms = servo.sweep_ms * way_us // span_us
        self.ticket = self._send(self._to_us if self._from_us is None else self._from_us)

    def advance(self, now_ms: int) -> int | None:
        """Returns when it next has something to do."""
        if self._to_us is None:
            return None
        # A device that falls behind in mid-sweep has not taken the stroke, though it is not yet counted as lost.
        if self.bank.has_written(self._awaited[0]):
            self._awaited = self._latest, now_ms
        elif now_ms - self._awaited[1] > LAG_MS:
            self.ticket = self._awaited[0]
        if self._since_ms is None:
            self._since_ms = now_ms
        if (run_ms := now_ms - self._since_ms) < self._takes_ms and self._from_us is not None:
            self._send(self._from_us + (self._to_us - self._from_us) * run_ms // self._takes_ms)
            return now_ms + STEP_MS
        if self._sent_us != self._to_us:  # its time to settle runs from now, however late the scan has come
            self._since_ms = now_ms - self._takes_ms
            self._send(self._to_us)
        if now_ms < (rests_ms := self._since_ms + self._takes_ms + SETTLE_MS):
            return rests_ms
        self._to_us = None
        if not self._servo.hold:
            self._send(None)
        return None

    def put(self, width_us: int | None) -> None:
        """Straight there, and it stays."""
        self._to_us = None
        self.ticket = self._send(width_us)

    def make_safe(self) -> None:
        self.put(self.wire.safe_width_us)

    def _send(self, width_us: int | None) -> int:
        self._sent_us, self._at_us = width_us, width_us or self._at_us
        with self._lock:
            self._latest = self.bank.position(self.wire, width_us)
        return self._latest


def drive_for(wire: Wire, bank: Bank, lock: threading.Lock) -> Level:
    if wire.servo:
        return Sweep(wire, wire.servo, bank, lock)
    return (Coil if wire.pulse_ms else Level)(wire, bank, lock)
