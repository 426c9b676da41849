"""The scan: read, decide, check, write, report.

An edge, a control or a due timer wakes it, and it polls between them. It is plain callbacks with no `await`,
so nothing that the broker, the disk or a terminal does can hold it half done.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from itertools import compress, count
from operator import ne
from typing import Any

from station.core import Event, Reply
from station.hardware.pins import Pins
from station.link.line.lines import Lines
from station.recorder.recorded import Recorded
from station.service.clock import Clock
from station.text import tidy

STALL_S = 1.0  # a longer gap between scans means that the process was frozen
SETTLE_S = 0.1  # the time that the debounced inputs then get to catch up
STALL_ALARM_S = 3.0  # a gap that is worth an alarm, and is short of the one at which systemd ends the process
STALL_ALARM_LASTS_S = 60.0  # the stall is over before it can be told, so its alarm must stand for a while
LOST = "station.lost"  # the input that is on while any other cannot be read


class Scan:
    def __init__(self, recorded: Recorded, pins: Pins, lines: Lines, clock: Clock) -> None:
        self.il, self.pins, self.lines, self.clock = recorded.il, pins, lines, clock
        self.on_scan: list[Callable[[list[Event], bool], None]] = []  # the events; whether anything changed
        self.send_line: Callable[[str, bytes], object] = lambda topic, payload: None
        self.faults: dict[str, Callable[[], str | None]] = {}  # each gives its alarm's text while it is raised
        self.may_be_stored: Callable[[str], bool] = lambda name: False
        self._loop = asyncio.get_running_loop()
        self.failed: asyncio.Future[None] = self._loop.create_future()
        self._recorded = recorded
        self._running = False
        self._timer: asyncio.TimerHandle | None = None
        self._outputs: dict[str, bool] = {}
        self._levels: Sequence[bool | None] = [None] * len(self.il.output_names)  # as last written
        self._aspects = {wire.name: wire.follows for wire in pins.wiring.wires if wire.follows}  # for decoders
        self._line_inputs: dict[str, bool] = {}
        self._unstored = self.il.logic.sheet.unstored
        self._lost: bool | None = None  # as the logic was last told
        self._stall: str | None = None
        self._stall_ends_s = 0.0
        self.faults["scan"] = lambda: self._stall if self._scanned_s < self._stall_ends_s else None
        self._raised: dict[str, str | None] = {}
        self._written_revision = self._reported_revision = -1
        self._logic_due_ms: int | None = None
        self._scanned_s, self._settled_s = time.monotonic(), 0.0
        self._restrictive = {_plain(str(c)) for c in self.il.logic.sheet.levers if c.restrictive}
        self._in_effect: set[str] = set()
        self._in_effect_revision = -1

    def start(self, head_start_ms: int = 0) -> None:
        """Makes the first scan. A mock railway may have been running for `head_start_ms` already."""
        now_ms = self.clock.now_ms()
        at_ms: int | None = now_ms - head_start_ms
        changes = self._pin_changes(self.clock.real_ms()) | self._line_changes(now_ms)
        while at_ms is not None and at_ms <= now_ms:
            self.il.scan(at_ms, changes)
            self._recorded.scanned(at_ms, changes)
            changes, at_ms = {}, self.il.next_due_ms(at_ms)
        self._running, self._scanned_s = True, time.monotonic()
        self.scan()

    def stop(self) -> None:
        """Leaves every output safe, and withdraws all that the neighbours were granted."""
        self._running = False
        self.pins.safe()
        if self._timer:
            self._timer.cancel()
        for topic, payload in self.lines.send(self.clock.now_ms(), {}, dict):
            self.send_line(topic, payload)

    def scan(self) -> None:
        if self._running:
            try:
                self._scan()
            except Exception as error:
                self._fail(error)

    def control(self, text: str, source: str = "office") -> Reply:
        self.scan()  # it is judged on the inputs as they are now
        if not self._running:
            return Reply(False, "the station is not running")
        restrictive = self.is_restrictive(text)
        if time.monotonic() < self._settled_s and not restrictive:
            self.note_refusal(text, reason := "the station stood still and is reading its inputs afresh", source)
            return Reply(False, reason)
        try:
            if self.il.revision != self._in_effect_revision or not restrictive:
                self._in_effect.clear()
            now_ms = self.clock.now_ms()
            reply = self._recorded.control(now_ms, text, source)
            if restrictive and reply.accepted:
                self._in_effect.add(_plain(text))
            self._in_effect_revision = self.il.revision
            self._write(now_ms, self.clock.real_ms())
            self._report(now_ms, self.clock.real_ms())
        except Exception as error:
            self._fail(error)
            return Reply(False, "the station has failed, and its outputs are safe")
        return reply

    def is_restrictive(self, text: str) -> bool:
        """By look-up, since the parser takes its time to suggest a spelling for each word of a flood."""
        return _plain(text) in self._restrictive

    def is_in_effect(self, text: str) -> bool:
        """Whether this restrictive control was obeyed, with no relay moved since by anything else."""
        return self.il.revision == self._in_effect_revision and _plain(text) in self._in_effect

    def note(self, name: str, value: str, detail: str = "") -> None:
        self._recorded.note(Event(self.clock.now_ms(), "service", name, value, detail))

    def note_refusal(self, text: str, reason: str, source: str = "office") -> None:
        self._recorded.note(Event(self.clock.now_ms(), "refusal", text[:200], source, reason))

    def state(self) -> dict[str, Any]:
        return self.il.state()

    def explain(self, name: str, brief: bool = False) -> list[str]:
        return self.il.explain(name, brief)

    def hear_line(self, topic: str, payload: bytes) -> None:
        self.lines.receive(self.clock.now_ms(), topic, payload)
        self._wake_by(0.0)

    @property
    def healthy(self) -> bool:
        return self._running and self.il.breach is None and time.monotonic() - self._scanned_s < STALL_S

    def _scan(self) -> None:
        now_s, now_ms, real_ms = time.monotonic(), self.clock.now_ms(), self.clock.real_ms()
        if (gap_s := now_s - self._scanned_s) > STALL_S:
            self.note("scan", "stalled", f"there was no scan for {gap_s:.1f} s")
            self._settled_s = now_s + SETTLE_S
            if gap_s > STALL_ALARM_S:
                self._stall = f"the station stood still for {gap_s:.0f} s, and may have missed a train: check the line"
                self._stall_ends_s = now_s + STALL_ALARM_LASTS_S
        self._scanned_s = now_s
        changes = self._pin_changes(real_ms)
        if self._line_inputs:
            changes = changes | self._line_changes(now_ms)
        if now_s < self._settled_s and not changes:
            # A train may have come meanwhile. No timer runs out on what the inputs were before the stall.
            self._wake_by(min(self._settled_s, self.clock.when_real_s(self.pins.next_due_ms(real_ms))))
            return
        self.il.scan(now_ms, changes, lambda: self._write(now_ms, real_ms))
        self._write(now_ms, real_ms)
        self._recorded.scanned(now_ms, changes)
        for changes in self.pins.take_later():
            self.il.scan(now_ms, changes)
            self._write(now_ms, real_ms)
            self._recorded.scanned(now_ms, changes)
        for key, text in self._alarm_changes(now_ms):
            self._recorded.alarm(now_ms, key, text)
            self._write(now_ms, real_ms)
        if self.il.breach is None:
            self.pins.beat(real_ms)
        self._report(now_ms, real_ms)

    def _write(self, now_ms: int, real_ms: int) -> None:
        due = self._logic_due_ms is not None and now_ms >= self._logic_due_ms
        if due or self.il.revision != self._written_revision or self.il.breach:
            self._written_revision, self._logic_due_ms = self.il.revision, None
            names, levels = self.il.output_names, self.il.levels(now_ms)
            moved = {names[n]: levels[n] for n in compress(count(), map(ne, levels, self._levels))}
            shown = {name: self.il.is_up(relay) and not self.il.breach for name, relay in self._aspects.items()}
            self.pins.write(real_ms, moved | shown if shown else moved)
            self._levels = levels
            self._outputs |= moved

    def _report(self, now_ms: int, real_ms: int) -> None:
        for topic, payload in self.lines.send(now_ms, self._outputs, lambda: self.il.state()["signals"]):
            self.send_line(topic, payload)
        events = self._recorded.take_events()
        changed = bool(events) or self.il.revision != self._reported_revision
        self._reported_revision = self.il.revision
        for callback in self.on_scan:
            callback(events, changed)
        self._logic_due_ms = self.il.next_due_ms(now_ms)
        when_s = self.clock.when_real_s(self.pins.next_due_ms(real_ms))
        for due_ms in (self._logic_due_ms, self.lines.next_due_ms(now_ms)):
            if due_ms is not None:
                when_s = min(when_s, self.clock.when_s(due_ms))
        self._wake_by(when_s)

    def _pin_changes(self, real_ms: int) -> dict[str, bool]:
        changes = self.pins.read(real_ms)
        for name, sticks in self._unstored.items():
            if (gone := not any(map(self.may_be_stored, sticks))) != self.il.is_up(name):
                changes[name] = gone
        if (lost := self.pins.inputs_lost) != self._lost:
            self._lost = lost
            if LOST in self.il.logic.inputs:  # in the same scan as the inputs that fall, or they would pass for a train
                return changes | {LOST: lost}
        return changes

    def _line_changes(self, now_ms: int) -> dict[str, bool]:
        before, self._line_inputs = self._line_inputs, self.lines.inputs(now_ms)
        return {name: value for name, value in self._line_inputs.items() if before.get(name) != value}

    def _alarm_changes(self, now_ms: int) -> list[tuple[str, str | None]]:
        changes = [*self.pins.take_alarms(), *self.lines.alarms(now_ms).items()]
        for key, fault in self.faults.items():
            if (text := fault()) != self._raised.get(key):
                self._raised[key] = text
                changes.append((key, text))
        return changes

    def _wake_by(self, when_s: float) -> None:
        if self._running and (self._timer is None or when_s < self._timer.when()):
            if self._timer:
                self._timer.cancel()
            self._timer = self._loop.call_at(when_s, self._on_timer)

    def _on_timer(self) -> None:
        self._timer = None
        self.scan()

    def _fail(self, error: Exception) -> None:
        """A fault in our own code. The service exits, and systemd starts it again from the safe state."""
        self._running = False
        if not self.failed.done():
            self.failed.set_exception(error)
        self.pins.safe()


def _plain(text: str) -> str:
    return " ".join((text if text.isascii() else tidy(text)).lower().split())
