"""An alarm stays on the list until its cause has gone and somebody has acknowledged it, even over a restart."""

import time
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from itertools import count, islice

import msgspec
from msgspec import Struct

from station.office.records.journal import Journal

_NOTE = "alarm"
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
    def __init__(self, journal: Journal) -> None:
        self.revision = 0
        self._journal = journal
        self._by_source: dict[tuple[str, str], dict[str, Alarm]] = {}  # by the station in lower case, and the source
        for place, text in journal.notes(_NOTE).items():
            with suppress(ValueError):
                station, source, key = msgspec.json.decode(place, type=tuple[str, str, str])
                self._by_source.setdefault((station, source), {})[key] = msgspec.json.decode(text, type=Alarm)
        self._ids = count(1 + max((alarm.id for alarm in self.listed()), default=0))

    def listed(self) -> list[Alarm]:
        """Newest first."""
        return sorted((a for group in self._by_source.values() for a in group.values()), key=lambda a: -a.id)

    def report(self, station: str, source: str, causes: Mapping[str, str]) -> None:
        """Everything that this source now finds wrong at the station. Whatever it leaves out has cleared."""
        at = station.lower(), source
        group = self._by_source.setdefault(at, {})
        for key, alarm in list(group.items()):
            if alarm.active and key not in causes:
                alarm.active = False
                self._changed(at, key, f"cleared: {alarm.text}", gone=alarm.acknowledged)
        for key, whole in islice(causes.items(), MAX_PER_SOURCE):
            text = whole[:MAX_TEXT].encode(errors="replace").decode()
            if key not in group or not group[key].active:
                group[key] = Alarm(next(self._ids), station, text, time.time())
                self._changed(at, key, text)
            elif group[key].text != text:
                group[key].text = text
                self._changed(at, key)
        for key in [key for key, alarm in group.items() if not alarm.active][:-MAX_PER_SOURCE]:
            self._changed(at, key, gone=True)

    def acknowledge(self, ids: Iterable[int], user: str, stations: Container[str]) -> None:
        """By number, so that one which came while the button was being pressed still rings.

        One whose station is not among `stations` goes, since nothing would ever clear it.
        """
        wanted = set(ids)
        for at, group in self._by_source.items():
            for key, alarm in list(group.items()):
                if alarm.id in wanted and not alarm.acknowledged:
                    alarm.acknowledged = True
                    gone = not alarm.active or at[0] not in stations
                    self._changed(at, key, f"acknowledged by {user}: {alarm.text}", gone)

    def drop(self, station: str) -> None:
        """The station is no longer on the panel."""
        for at in [at for at in self._by_source if at[0] == station.lower()]:
            for key in list(self._by_source[at]):
                self._changed(at, key, gone=True)
            del self._by_source[at]

    def _changed(self, at: tuple[str, str], key: str, event: str = "", gone: bool = False) -> None:
        alarm = self._by_source[at].pop(key) if gone else self._by_source[at][key]
        self.revision += 1
        if event:
            self._journal.event(alarm.station, "alarm", event)
        kept = None if gone or alarm.acknowledged else msgspec.json.encode(alarm).decode()
        self._journal.note(_NOTE, msgspec.json.encode([*at, key]).decode(), kept)
