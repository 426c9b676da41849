"""Devices that answer when they are asked. Their driver only talks; freshness and recovery are kept here.

A thread for each cable does all the waiting, so the scan never does. The two share only values that are
replaced whole, so neither waits for the other.
"""

import math
import sys
import threading
import time
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self

from station.hardware.bus.cable import Cable
from station.hardware.device import Bank, Cables, Device, Notify
from station.hardware.model import Wire
from station.plan.table import Table

MAX_STALE_MS = 5_000
RECOVERY_S = 1.0  # a failed device must work this long, so that no scan can miss its failure

Levels = Mapping[str, bool]  # by terminal


class Trouble(Exception):
    """What is wrong and its remedy, in words that follow the device's name."""


class Gone(Trouble):
    """The device is known to be out of reach, so there is no need to wait until it is stale."""


class NotYet(Exception):
    """Nothing was asked this turn, and nothing more is wrong than before."""


class Dated(dict[str, bool]):
    """Levels that may answer an earlier question than the last."""

    def __init__(self, levels: Levels, as_of_s: float) -> None:
        super().__init__(levels)
        self.as_of_s = as_of_s


class WasReset(Exception):
    """The device answers, but not with what it was last told."""


class Driver(Protocol):
    """Runs on its cable's thread. Any call may wait, and may raise."""

    def set_up(self, outputs: Levels) -> None: ...

    def write(self, outputs: Levels) -> None: ...

    def read(self) -> Levels:
        """Every input. Raises `WasReset` unless the set-up and the outputs read back as written."""

    def close(self) -> None: ...


def pack(wires: Iterable[Wire], levels: Levels | None = None) -> int:
    """A bit for each of these pins, or for each that is high."""
    return sum(1 << wire.number for wire in wires if levels is None or levels[wire.name])


def unpack(wires: Iterable[Wire], bits: int) -> Levels:
    return {wire.name: bool(bits >> wire.number & 1) for wire in wires}


@dataclass(frozen=True, kw_only=True)
class PolledDevice(Device):
    poll_ms: int = 20
    stale_ms: int = 500

    @abstractmethod
    def driver(self, wires: list[Wire], cable: Cable) -> Driver: ...

    def timed(self, table: Table) -> Self:
        """With the file's `poll` and `stale`."""
        poll_ms = table.duration_ms("poll", self.poll_ms, least=1)
        stale_ms = table.duration_ms("stale", self.stale_ms)
        if stale_ms > MAX_STALE_MS:
            table.error("stale", "a train could pass unseen in this time", "Use 5 s or less.")
        elif stale_ms < 4 * poll_ms:
            table.error("", "one late poll would count as a failure", "Make stale at least 4 times poll.")
        return replace(self, poll_ms=poll_ms, stale_ms=stale_ms)

    def sample_ms(self, devices: Iterable[Device]) -> int:
        return self.poll_ms

    def join(self, cables: Cables) -> Cable:
        cable: Cable = cables.setdefault(self.cable, Cable(self.cable))
        return cable

    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> "PolledBank":
        cable = self.join(cables)
        return PolledBank(self, self.driver(wires, cable), wires, cable, notify)


class PolledBank(Bank):
    def __init__(self, device: PolledDevice, driver: Driver, wires: list[Wire], cable: Cable, notify: Notify) -> None:
        self.driver, self.due_s, self.is_failing = driver, 0.0, False
        self._cable, self._notify = cable, notify
        self._poll_s, self._stale_s = device.poll_ms / 1000, device.stale_ms / 1000
        self._restrictive = {wire.name: wire.safe_level for wire in wires if wire.is_input}
        self._wanted = (1, {wire.name: wire.safe_level for wire in wires if not wire.is_input})
        self._asking = threading.Lock()  # a pulse is ended from a thread of its own
        self._written = 0  # the last ticket that the device is known to have taken
        self._is_set_up = False
        self._last_read: Levels | None = None
        self._seen = (time.monotonic(), self._restrictive)  # when, and the levels
        self._trusted_from_s = 0.0
        self._trouble = "does not answer"
        self._ready = threading.Event()  # it has been read twice, or has failed
        cable.members.append(self)

    def start(self) -> None:
        self._cable.start()

    def wait_until_read(self) -> None:
        self._ready.wait(2 * self._stale_s)

    @property
    def fault(self) -> str | None:
        return self._trouble if self.is_stale or time.monotonic() < self._trusted_from_s else None

    def read(self, wire: Wire) -> bool | None:
        return None if self.fault else self._seen[1][wire.name]

    def write(self, wire: Wire, level: bool) -> int:
        if wire.pulse_ms and level == wire.active_high and (self.is_failing or self.fault):
            return sys.maxsize  # it might hear this, and not what ends the pulse
        return self._ask_for({wire.name: level})

    def _ask_for(self, changes: dict[str, bool]) -> int:
        with self._asking:
            ticket, levels = self._wanted
            self._wanted = (ticket + 1, levels | changes)
        self.due_s = 0.0
        self._cable.work.set()
        return ticket + 1

    def has_written(self, ticket: int) -> bool:
        return self._written >= ticket

    def close(self) -> None:
        self._cable.stop()

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self._seen[0] > self._stale_s

    @property
    def is_up_to_date(self) -> bool:
        return self._is_set_up and self._written == self._wanted[0]

    def exchange(self) -> None:
        asked_s = time.monotonic()  # a slow answer is as old as its question
        self.due_s = asked_s + self._poll_s
        ticket, outputs = self._wanted
        is_sent = False
        try:
            self._send(ticket, outputs)
            is_sent = True
            levels = self.driver.read()
            self._take(levels.as_of_s if isinstance(levels, Dated) else asked_s, levels)
        except NotYet:
            self._is_set_up |= is_sent  # or each turn would break the silence that it is waiting for
            return
        except Exception as error:  # whatever a bus library raises, the thread must go on trying
            self._failed(error)
            return
        self._is_set_up, self.is_failing = True, False
        if ticket != self._written:
            self._written = ticket
            self._notify(None)

    def hang_up(self) -> None:
        self.driver.close()

    def _send(self, ticket: int, outputs: Levels) -> None:
        if not self._is_set_up:
            self.driver.set_up(outputs)
        elif ticket != self._written:
            self.driver.write(outputs)

    def _failed(self, error: Exception) -> None:
        self.is_failing = True
        if isinstance(error, WasReset | Gone):
            self._trouble = str(error) if isinstance(error, Gone) else f"was reset: {error}"
            self._trusted_from_s = time.monotonic() + RECOVERY_S
            self._is_set_up, self._last_read = False, None
            self._seen = (self._seen[0], self._restrictive)
            if isinstance(error, Gone):
                self._seen = (-math.inf, self._restrictive)
                self._ready.set()
            for name in self._restrictive:
                self._notify(name)
            return
        silent = f"does not answer: {getattr(error, 'strerror', None) or error}"
        self._trouble = str(error) if isinstance(error, Trouble) else silent
        if self.is_stale:
            self._is_set_up, self._last_read = False, None
            self._ready.set()

    def _take(self, asked_s: float, levels: Levels) -> None:
        before, last = self._seen[1], self._last_read
        # A level is permissive only in two polls running: one garbled read clears nothing.
        seen = {
            name: levels[name] if last is not None and levels[name] == last[name] else restrictive
            for name, restrictive in self._restrictive.items()
        }
        if self.is_stale:
            self._trusted_from_s = time.monotonic() + RECOVERY_S
        self._seen, self._last_read = (asked_s, seen), levels
        for name, level in seen.items():
            if level != before[name]:
                self._notify(name)
        if last is not None:
            self._ready.set()
        if not self.fault:
            self._trouble = "does not answer"
