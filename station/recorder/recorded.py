"""An interlocking whose every call is written down, so that `replay` can make the same calls again."""

from collections.abc import Mapping

from station.core import Event, Interlocking, Logic, Reply
from station.recorder.rows import Action
from station.recorder.writer import Recorder


class Recorded:
    """Change `il` only through these methods. Each leaves its events for `take_events`."""

    def __init__(self, logic: Logic, kept: frozenset[str], recorder: Recorder | None) -> None:
        self.il = Interlocking(logic, kept=kept)
        self._kept, self._recorder = kept, recorder
        self._revision = self.il.revision
        self._events: list[Event] = []

    def begin(self, now_ms: int, note: Event) -> None:
        if self._recorder:
            self._recorder.add(now_ms, "checkpoint", {"kept": sorted(self._kept)}, [note])
        self._events.append(note)

    def scanned(self, now_ms: int, changes: Mapping[str, bool]) -> None:
        """Follows `il.scan`. The two are apart so that the outputs can be written in between."""
        events = self.il.take_events()
        if changes or events or self.il.revision != self._revision:  # any other scan left no trace
            self._add(now_ms, "scan", dict(changes), events)
        elif self._recorder:
            self._recorder.watch_clock(now_ms)

    def control(self, now_ms: int, text: str, source: str) -> Reply:
        reply = self.il.control(now_ms, text, source)
        self._add(now_ms, "control", [text, source], self.il.take_events())
        return reply

    def alarm(self, now_ms: int, key: str, text: str | None) -> None:
        self.il.alarm(now_ms, key, text)
        self._add(now_ms, "alarm", [key, text], self.il.take_events())

    def note(self, event: Event) -> None:
        """Something that happened to the service, and that the logic never saw."""
        if self._recorder:
            self._recorder.add(event.at_ms, "note", None, [event])
        self._events.append(event)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _add(self, now_ms: int, action: Action, argument: object, events: list[Event]) -> None:
        self._revision = self.il.revision
        self._events += events
        if recorder := self._recorder:
            recorder.add(now_ms, action, argument, events)
            if recorder.wants_checkpoint:
                recorder.add(now_ms, "checkpoint", {"snapshot": self.il.snapshot()})
