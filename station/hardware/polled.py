"""Devices on slow buses. A thread for each cable does all the waiting, so the scan never does.

The scan and the thread share only values that are replaced whole, so neither takes a lock.
"""

import threading
import time
from collections.abc import Iterable
from typing import Protocol

from station.hardware.bank import Notify
from station.hardware.model import Device, Wire

RECOVERY_S = 1.0  # a failed device must work this long, so that no scan can miss its failure
RETRY_S = 0.5  # between tries at a lost device, which hold up the others on its cable


class WasReset(Exception):
    """The device answers, but not with what it was last told."""


class Driver(Protocol):
    """Levels go in and out as a bit for each pin. Any call may raise."""

    def set_up(self, outputs: int) -> None: ...

    def write(self, outputs: int) -> None: ...

    def read(self) -> int:
        """The inputs. Raises `WasReset` unless the set-up and the outputs read back as written."""

    def close(self) -> None: ...


def mask(wires: Iterable[Wire]) -> int:
    return sum(1 << wire.pin for wire in wires)


class PolledBank:
    def __init__(self, device: Device, driver: Driver, wires: list[Wire], cable: "Cable", notify: Notify) -> None:
        self.driver, self.due_s = driver, 0.0
        self._device, self._cable, self._notify = device, cable, notify
        self._stale_s = device.stale_ms / 1000
        self._inputs = {wire.pin: wire.name for wire in wires if wire.is_input}
        self._restrictive = mask(wire for wire in wires if wire.is_input and wire.safe_level)
        self._wanted = (1, mask(wire for wire in wires if not wire.is_input and wire.safe_level))
        self._written = 0  # the last ticket that the device is known to have taken
        self._is_set_up = False
        self._last_read: int | None = None
        self._seen = (time.monotonic(), self._restrictive)  # when, and the levels
        self._trusted_from_s = 0.0
        self._trouble = "does not answer"
        self.ready = threading.Event()  # it has been read twice, or has failed
        cable.banks.append(self)

    @property
    def fault(self) -> str | None:
        now_s = time.monotonic()
        if now_s - self._seen[0] > self._stale_s:
            return self._trouble
        return self._trouble if now_s < self._trusted_from_s else None

    def read(self, pin: int) -> bool | None:
        return None if self.fault else bool(self._seen[1] >> pin & 1)

    def watch(self, pin: int, wanted: bool) -> None:
        """Edges come no faster than the polls, so there is no flood to stop."""

    def write(self, pin: int, level: bool) -> int:
        ticket, levels = self._wanted
        self._wanted = (ticket + 1, levels & ~(1 << pin) | level << pin)
        self._cable.work.set()
        return ticket + 1

    def has_written(self, ticket: int) -> bool:
        return self._written >= ticket

    def close(self) -> None:
        self._cable.stop()

    @property
    def has_work(self) -> bool:
        """Whether there is a write that should not wait for the next poll."""
        return self._is_set_up and self._written != self._wanted[0]

    @property
    def is_up_to_date(self) -> bool:
        return self._is_set_up and self._written == self._wanted[0]

    def exchange(self) -> None:
        """One turn on the cable. Runs on the cable's thread."""
        asked_s = time.monotonic()  # a slow answer is as old as its question
        ticket, outputs = self._wanted
        self.due_s = asked_s + self._device.poll_ms / 1000
        try:
            if not self._is_set_up:
                self.driver.set_up(outputs)
            elif ticket != self._written:
                self.driver.write(outputs)
            levels = self.driver.read()
        except Exception as error:  # whatever a bus library raises, the thread must go on trying
            self._failed(error)
            return
        self._is_set_up = True
        self._take(asked_s, levels)
        if ticket != self._written:
            self._written = ticket
            self._notify(None)

    def _failed(self, error: Exception) -> None:
        now_s = time.monotonic()
        if isinstance(error, WasReset):
            self._trouble, self._trusted_from_s = f"was reset: {error}", now_s + RECOVERY_S
            self._is_set_up, self._last_read = False, None
            self._report(-1)
        else:
            self._trouble = f"does not answer: {getattr(error, 'strerror', None) or error}"
            if now_s - self._seen[0] > self._stale_s:
                self._is_set_up, self._last_read = False, None
                self.due_s = now_s + RETRY_S
                self.ready.set()

    def _take(self, asked_s: float, levels: int) -> None:
        (then_s, before), last = self._seen, self._last_read
        self._last_read = levels
        if time.monotonic() - then_s > self._stale_s:
            self._trusted_from_s = time.monotonic() + RECOVERY_S
        # A level is permissive only in two polls running: one garbled read clears nothing.
        twice = 0 if last is None else (levels ^ self._restrictive) & (last ^ self._restrictive)
        self._seen = (asked_s, twice ^ self._restrictive)
        if moved := self._seen[1] ^ before:
            self._report(moved)
        if last is not None:
            self.ready.set()
        if not self.fault:
            self._trouble = "does not answer"

    def _report(self, moved: int) -> None:
        for pin, name in self._inputs.items():
            if moved >> pin & 1:
                self._notify(name)


class Cable:
    """Takes the devices on one bus in turn."""

    def __init__(self, name: str) -> None:
        self.banks: list[PolledBank] = []
        self.work = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, wait_s: float = 2.0) -> None:
        if not self._stopping and self._thread.is_alive():
            self._stopping = True
            self.work.set()
            self._thread.join(wait_s)

    def _run(self) -> None:
        while not self._stopping:
            self.work.clear()
            for bank in self.banks:
                if bank.has_work or time.monotonic() >= bank.due_s:
                    bank.exchange()
            self.work.wait(max(0.0, min(bank.due_s for bank in self.banks) - time.monotonic()))
        for _attempt in range(3):
            for bank in sorted(self.banks, key=lambda bank: bank.fault is not None):
                if not bank.is_up_to_date:
                    bank.exchange()
        for bank in self.banks:
            bank.driver.close()
