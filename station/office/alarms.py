"""An alarm stays on the list until its cause has gone and somebody has acknowledged it."""

import time
from collections.abc import Callable, Iterable, Mapping
from itertools import count, islice

from msgspec import Struct

MAX_PER_SOURCE = 100
MAX_TEXT = 300


class Alarm(Struct):
    id: int
    station: str
    text: str
    at_s: float
    active: bool = True
    acknowledged: bool = False


class Alarms:
    def __init__(self, record: Callable[[str, str, str], None]) -> None:
        self.revision = 0
        self._record = record
        self._ids = count(1)
        self._by_source: dict[tuple[str, str], dict[str, Alarm]] = {}

    def listed(self) -> list[Alarm]:
        """Newest first."""
        return sorted((a for group in self._by_source.values() for a in group.values()), key=lambda a: -a.id)

    def report(self, station: str, source: str, causes: Mapping[str, str]) -> None:
        """Everything that this source now finds wrong at the station. Whatever it leaves out has cleared."""
        group = self._by_source.setdefault((station, source), {})
        for key, alarm in list(group.items()):
            if alarm.active and key not in causes:
                alarm.active = False
                self._note(alarm, f"cleared: {alarm.text}")
                if alarm.acknowledged:
                    del group[key]
        for key, whole in islice(causes.items(), MAX_PER_SOURCE):
            text = whole[:MAX_TEXT]
            if key not in group or not group[key].active:
                group[key] = Alarm(next(self._ids), station, text, time.time())
                self._note(group[key], text)
            elif group[key].text != text:
                group[key].text = text
                self.revision += 1
        for key in [key for key, alarm in group.items() if not alarm.active][:-MAX_PER_SOURCE]:
            del group[key]

    def acknowledge(self, ids: Iterable[int], user: str) -> None:
        """By number, so that one which came while the button was being pressed still rings."""
        wanted = set(ids)
        for group in self._by_source.values():
            for key, alarm in list(group.items()):
                if alarm.id in wanted and not alarm.acknowledged:
                    alarm.acknowledged = True
                    self._note(alarm, f"acknowledged by {user}: {alarm.text}")
                    if not alarm.active:
                        del group[key]

    def _note(self, alarm: Alarm, text: str) -> None:
        self.revision += 1
        self._record(alarm.station, "alarm", text)
