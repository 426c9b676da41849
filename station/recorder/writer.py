"""Takes steps from the scan, which never waits, and writes them in batches on a thread of its own."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

from station.core import Event
from station.core.schematic import Schematic
from station.recorder.rows import Action, Run, Step
from station.recorder.settings import RecorderSettings

BATCH_S = 0.5
STUCK_S = 10.0
MAX_WAITING_BYTES = 1_000_000  # as they will be on disk
CHECKPOINT_BYTES = 250_000
LEAST_JUMP_MS = 1_000  # of the wall clock, to be noted
_ROW_BYTES = 40


class Recorder:
    def __init__(self, path: Path, settings: RecorderSettings, run: Run, schematic: Schematic) -> None:
        self._path, self._settings, self._run, self._schematic = path, settings, run, schematic
        self._checkpoint_bytes = min(CHECKPOINT_BYTES, settings.size_bytes // 20)
        self._waiting: deque[tuple[Step, int]] = deque()
        # Each of the two counts has one writer, so the threads need no lock.
        self._added_bytes = self._written_bytes = 0
        self._checkpoint_due_bytes = self._count = self._lost = 0
        self._wall_ahead_ms: int | None = None  # of the monotonic clock
        self._fault: str | None = None
        self._writing_since_s: float | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_until_closed, name="recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, timeout_s: float = 2.0) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    @property
    def fault(self) -> str | None:
        """The text of the alarm, while events are not reaching the disk."""
        since_s = self._writing_since_s
        if since_s is not None and time.monotonic() - since_s > STUCK_S:
            return self._fault or f"the recorder cannot write {self._path}: the disk does not answer"
        return self._fault

    @property
    def wants_checkpoint(self) -> bool:
        return self._added_bytes >= self._checkpoint_due_bytes and self._has_room()

    def add(self, at_ms: int, action: Action, argument: Any, events: Sequence[Event] = ()) -> None:
        """The argument is written later, so the caller must not change it afterwards."""
        self._add(at_ms, self.watch_clock(at_ms), action, argument, events)

    def watch_clock(self, at_ms: int) -> int:
        """Gives the wall time. If that has been set, two steps record what the clock read before and after."""
        steady_ms, wall_ms = time.monotonic_ns() // 10**6, time.time_ns() // 10**6
        if time.monotonic_ns() // 10**6 - steady_ms < LEAST_JUMP_MS // 4:  # or the process stood still in between
            before_ms, self._wall_ahead_ms = self._wall_ahead_ms, wall_ms - steady_ms
            if before_ms is not None and abs(jump_ms := self._wall_ahead_ms - before_ms) >= LEAST_JUMP_MS:
                way, size = "set forward" if jump_ms > 0 else "set back", timedelta(seconds=round(abs(jump_ms) / 1000))
                self._add(at_ms, wall_ms - jump_ms, "note", None, ())
                self._add(at_ms, wall_ms, "note", jump_ms, [Event(at_ms, "service", "clock", way, f"by {size}")])
        return wall_ms

    def _add(self, at_ms: int, wall_ms: int, action: Action, argument: Any, events: Sequence[Event]) -> None:
        self._count += 1
        if not self._has_room():
            self._lost += len(events)
            self._checkpoint_due_bytes = 0  # replay cannot cross a gap
            return
        size = _ROW_BYTES + sum(_ROW_BYTES + 2 * len(event.name) + len(event.detail) for event in events)
        if action == "checkpoint":
            size += self._checkpoint_bytes // 20
            self._checkpoint_due_bytes = self._added_bytes + size + self._checkpoint_bytes
            if self._lost:
                events = [Event(at_ms, "service", "recorder", "gap", f"{self._lost} events were lost")]
                self._lost = 0
        self._waiting.append((Step(self._count, at_ms, wall_ms, action, argument, events), size))
        self._added_bytes += size

    def _has_room(self) -> bool:
        return self._added_bytes - self._written_bytes < MAX_WAITING_BYTES

    def _write_until_closed(self) -> None:
        closing = self._closing.wait(0.05)  # lets the first scan go ahead of the import
        from station.recorder.store import Store

        store = Store(self._path, self._settings.size_bytes, self._run, self._schematic)
        while True:
            # A batch that fails stays in the queue, so a short outage loses nothing.
            while batch := self._next_batch():
                self._writing_since_s = time.monotonic()
                try:
                    store.append(step for step, _ in batch)
                except Exception as error:  # were this thread to die, events would be lost with no alarm
                    self._fault = f"the recorder cannot write {self._path}: {getattr(error, 'strerror', None) or error}"
                    break
                finally:
                    self._writing_since_s = None
                self._fault = None
                for _, size in batch:
                    self._waiting.popleft()
                    self._written_bytes += size
                if sum(size for _, size in batch) < self._checkpoint_bytes:
                    break
            if closing:
                store.close()
                return
            closing = self._closing.wait(BATCH_S)

    def _next_batch(self) -> list[tuple[Step, int]]:
        """No more than the record drops at a time, so that it never outgrows its size."""
        batch, total = [], 0
        for index in range(len(self._waiting)):
            batch.append(item := self._waiting[index])
            total += item[1]
            if total >= self._checkpoint_bytes:
                break
        return batch
