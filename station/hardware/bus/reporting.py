"""Devices that tell of a change unasked, and may time a pulse themselves.

Silence from such a device proves nothing, so it is polled as well. What it says unasked can take permission away
at once, but only polls give it.
"""

import time
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import Protocol

from station.hardware.bus.cable import Cable
from station.hardware.bus.polled import Driver, Levels, PolledBank, PolledDevice
from station.hardware.device import Notify
from station.hardware.model import Wire, some

HOLD_S = 0.025  # a network may deliver a train's coming and going together, and the scan must still see the train
PROMPT_S = 0.25  # a pulse that has not been sent by then never is

Report = Callable[[str | None, bool | None], None]  # an input and its level; or None, if it has other news


class ReportingDriver(Driver, Protocol):
    """Its `read` leaves out any input that the device has not told of."""

    report: Report
    unheard_remedy: str

    def times(self, wire: Wire) -> bool:
        """Whether the device can end this coil's pulse itself."""

    def pulse(self, wire: Wire) -> None:
        """Returns once the device has taken it."""


class ReportingBank(PolledBank):
    driver: ReportingDriver

    def __init__(
        self, device: PolledDevice, driver: ReportingDriver, wires: list[Wire], cable: Cable, notify: Notify
    ) -> None:
        super().__init__(device, driver, wires, cable, notify)
        driver.report = self._report
        self._dropped_s: dict[str, float] = {}
        self._asked_s = (0.0, 0.0)  # the last two polls
        self._unheard: list[str] = []
        self._hurry = 0  # polls to make without a pause
        self._tickets = count(-1, -1)  # apart from those of levels, where a later one vouches for all before it
        self._pulses: deque[tuple[int, Wire, float]] = deque(maxlen=64)
        self._pulsed: dict[str, int] = {}

    @property
    def fault(self) -> str | None:
        if (fault := super().fault) or not (unheard := self._unheard):
            return fault
        return f"has not told of {some(unheard)}: {self.driver.unheard_remedy}"

    def read(self, wire: Wire) -> bool | None:
        if super().fault or wire.name in self._unheard:
            return None
        dropped_s = self._dropped_s.get(wire.name, 0.0)
        if dropped_s >= self._asked_s[0] or time.monotonic() < dropped_s + HOLD_S:
            return wire.safe_level
        return self._seen[1][wire.name]

    def pulse(self, wire: Wire) -> int | None:
        if not self.driver.times(wire):
            return None
        self._pulses.append((ticket := next(self._tickets), wire, time.monotonic()))
        self._poll_now()
        return ticket

    def has_written(self, ticket: int) -> bool:
        return ticket in tuple(self._pulsed.values()) if ticket < 0 else super().has_written(ticket)

    def exchange(self) -> None:
        super().exchange()
        if self._hurry and not self.is_failing:
            self._hurry -= 1
            self.due_s = 0.0

    def _send(self, ticket: int, outputs: Levels) -> None:
        was_sound = self._is_set_up and not self.is_failing
        super()._send(ticket, outputs)
        while self._pulses:
            number, wire, asked_s = self._pulses.popleft()
            if was_sound and time.monotonic() - asked_s < PROMPT_S:
                self.driver.pulse(wire)
                self._pulsed[wire.name] = number
                self._notify(None)

    def _take(self, asked_s: float, levels: Levels) -> None:
        unheard = [name for name in self._restrictive if name not in levels]
        if self._last_read is None:
            self._hurry = max(self._hurry, 1)
        super()._take(asked_s, {**self._restrictive, **levels})
        self._asked_s, self._unheard = (self._asked_s[1], asked_s), unheard

    def _report(self, name: str | None, level: bool | None) -> None:
        if name is not None and level != (not self._restrictive[name]):
            self._dropped_s[name] = time.monotonic()
            self._notify(name)
        else:
            self._hurry = 2
            self._poll_now()

    def _poll_now(self) -> None:
        self.due_s = 0.0
        self._cable.work.set()
