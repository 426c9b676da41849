"""Gives the logic every change of every sensor, in order. Where it cannot be sure of that, it says so (rule 31)."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial

from station.hardware.device import Bank
from station.hardware.model import Wire
from station.hardware.sensors.bounce import Change, Heads
from station.names.terminals import sensor_lost

MOST_WAITING = 2_000  # edges of one sensor that the scan has yet to take
MOST_A_SECOND = 20_000  # any more is noise, which must not be let flood the scan
CALM_MS = 1_000  # before a sensor that was lost is followed again
STALL_MS = 1_000  # after so long with no scan, a sensor's `tail` can no longer be timed
AFTER_STALL_MS = 200  # the edges of a stall may still be on their way
LONGEST_GAP_MS = 100  # between two looks at a pin that reports no edges


class _Sensor:
    def __init__(self, name: str, wires: list[Wire], bank: Bank) -> None:
        self.name, self.wires, self.bank = name, wires, bank
        self.heads: Heads | None = None  # None while it is lost
        self.timed = False  # its bank tells the level and time of each edge
        self.told: dict[str, bool | None] = {}  # if not, what was last queued
        self.added = self.taken = 0  # each has one writer at a time
        self.overflowed = self.disagrees = False
        self.last_s, self.calm_ms = 0.0, 0
        self.second, self.taken_before = 0, 0

    def values(self) -> dict[str, bool | None]:
        levels = ((wire, self.bank.read(wire)) for wire in self.wires)
        return {wire.name: None if level is None else wire.level(level) for wire, level in levels}


class Pulses:
    def __init__(self, wires: list[Wire], banks: Mapping[str, Bank], wake: Callable[[], None]) -> None:
        owners = {wire.owner: banks[wire.device] for wire in wires}
        self._sensors = [_Sensor(n, [w for w in wires if w.owner == n], bank) for n, bank in owners.items()]
        self._by_head = {wire.name: sensor for sensor in self._sensors for wire in sensor.wires}
        self._wake, self._looking = wake, threading.Lock()
        self._edges: deque[tuple[_Sensor, str, bool | None, float]] = deque()
        self._scans: list[dict[str, bool]] = []
        self._in_last_scan: set[_Sensor] = set()
        self._read_ms: int | None = None
        self._stalled_until_ms = 0
        self.unreadable: set[str] = set()

    def __contains__(self, head: str) -> bool:
        return head in self._by_head

    def moved(self, head: str) -> None:
        """From any thread, for a device that says only that something may have changed."""
        sensor = self._by_head[head]
        if not sensor.heads or sensor.timed:
            return
        with self._looking:  # or an older look could be queued after a newer one
            values = sensor.values()
            changed = [name for name, value in values.items() if value != sensor.told[name]]
            sensor.told = values
            if changed:  # of two heads at one look, nobody can say which moved first
                self._add(sensor, changed[0], values[changed[0]] if len(changed) == 1 else None, time.monotonic())

    def _edge(self, sensor: _Sensor, wire: Wire, level: bool | None, at_s: float) -> None:
        self._add(sensor, wire.name, None if level is None else wire.level(level), at_s)
        self._wake()

    def _add(self, sensor: _Sensor, head: str, on: bool | None, at_s: float) -> None:
        if sensor.added - sensor.taken >= MOST_WAITING:
            sensor.overflowed = True
        else:
            sensor.added += 1
            self._edges.append((sensor, head, on, at_s))

    @property
    def due_ms(self) -> int | None:
        return min((s.heads.due_ms for s in self._sensors if s.heads and s.heads.due_ms is not None), default=None)

    def read(self, now_ms: int, poll: bool) -> list[dict[str, bool]]:
        """The changes, as they are to be scanned one after another. The first call gives every input, at once."""
        first, gap_ms = self._read_ms is None, 0 if self._read_ms is None else now_ms - self._read_ms
        self._read_ms = now_ms
        if gap_ms > STALL_MS:
            self._stalled_until_ms = now_ms + AFTER_STALL_MS
        for sensor in self._sensors:
            if sensor.heads and (sensor.overflowed or (not sensor.bank.has_edges and gap_ms > LONGEST_GAP_MS)):
                self._lose(sensor, now_ms)
            elif poll:
                self.moved(sensor.wires[0].name)
        for _ in range(len(self._edges)):
            self._take(now_ms, *self._edges.popleft())
        for sensor in self._sensors:
            if sensor.heads and sensor.added == sensor.taken:
                self._give(sensor, sensor.heads.settle(now_ms))
            if poll or first:
                self._look_at(sensor, now_ms, first)
        scans, self._scans, self._in_last_scan = self._scans, [], set()
        return [{name: value for scan in scans for name, value in scan.items()}] if first else scans

    def _take(self, now_ms: int, sensor: _Sensor, head: str, on: bool | None, at_s: float) -> None:
        sensor.taken += 1
        sensor.disagrees = False
        if now_ms // 1000 != sensor.second:
            sensor.second, sensor.taken_before = now_ms // 1000, sensor.taken
        if sensor.heads is None:
            return
        floods = sensor.taken - sensor.taken_before > MOST_A_SECOND
        if on is None or floods or at_s < sensor.last_s or now_ms < self._stalled_until_ms:
            self._lose(sensor, now_ms)
        else:
            sensor.last_s = at_s
            self._give(sensor, sensor.heads.edge(head, on, 1000 * at_s, now_ms))

    def _look_at(self, sensor: _Sensor, now_ms: int, first: bool) -> None:
        values = sensor.values()
        known = {name: value for name, value in values.items() if value is not None}
        self.unreadable = self.unreadable - known.keys() | values.keys() - known.keys()
        if known != values:
            sensor.calm_ms = now_ms + CALM_MS
            if sensor.heads or first:
                self._lose(sensor, now_ms)
        elif sensor.heads:
            # An edge may be on its way, but not for a whole poll.
            disagreed, sensor.disagrees = sensor.disagrees, known != sensor.heads.raw
            if disagreed and sensor.disagrees and sensor.added == sensor.taken:
                self._lose(sensor, now_ms)
        elif now_ms >= sensor.calm_ms:
            sensor.told, sensor.overflowed, sensor.disagrees, sensor.last_s = values, False, False, 0.0
            sensor.heads = Heads({wire.name: wire.debounce_ms for wire in sensor.wires}, known)
            for wire in sensor.wires:
                sensor.timed = sensor.bank.follow(wire, partial(self._edge, sensor, wire))
            self._alone(known | {sensor_lost(sensor.name).name: False})

    def _lose(self, sensor: _Sensor, now_ms: int) -> None:
        sensor.heads, sensor.calm_ms = None, now_ms + CALM_MS
        for wire in sensor.wires if sensor.timed else ():
            sensor.bank.watch(wire, False)
        self._alone({wire.name: True for wire in sensor.wires} | {sensor_lost(sensor.name).name: True})

    def _give(self, sensor: _Sensor, changes: list[Change]) -> None:
        """Axle counters may share a scan, each with one change. A sign with no direction depends on all before it."""
        for head, on in changes:
            if len(sensor.wires) == 1:
                self._alone({head: on})
            elif self._in_last_scan and sensor not in self._in_last_scan:
                self._scans[-1][head] = on
                self._in_last_scan.add(sensor)
            else:
                self._scans.append({head: on})
                self._in_last_scan = {sensor}

    def _alone(self, changes: dict[str, bool]) -> None:
        self._scans.append(changes)
        self._in_last_scan = set()
