"""What the office keeps: passings, events, and notes that outlast a restart.

The disk is used only from one worker thread. While it fails, everything waits in memory and is read from there.
"""

import asyncio
import csv
import io
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from station.office.records.store import Store, StoreFault

OFFICE = ""  # in place of a station's name
KEPT_EVENTS, KEPT_PASSINGS = 200_000, 2_000_000
MAX_WAITING = 50_000
MAX_EVENTS_FOUND, MAX_PASSINGS_FOUND = 200, 200_000
MAX_TEXT = 500

Event = tuple[float, str, str, str]  # the wall time, station, kind and text
Notes = dict[tuple[str, str], str | None]  # by kind and key. None: it is to be deleted
T = TypeVar("T")


class Passed(NamedTuple):
    at_s: float  # wall time
    station: str
    point: str
    heading: str
    run: str
    n: int


class Journal:
    def __init__(self, path: Path) -> None:
        self.fault = ""  # why the last write failed
        self._events: deque[Event] = deque(maxlen=MAX_WAITING)
        self._passings: deque[Passed] = deque(maxlen=MAX_WAITING)
        self._notes: Notes = {}
        self._unwritten: Notes = {}
        self._store, self._worker, self._flushing = Store(path), ThreadPoolExecutor(1, "journal"), asyncio.Lock()
        try:
            with self._store.transaction() as db:
                self._notes = {
                    (str(kind), str(key)): str(text) for kind, key, text in db.execute("SELECT * FROM notes")
                }
        except StoreFault as fault:
            self.fault = "" if self._store.losses else str(fault)

    def event(self, station: str, kind: str, text: str) -> None:
        self._events.append((time.time(), station, kind, text[:MAX_TEXT].encode(errors="replace").decode()))

    def passing(self, passed: Passed) -> None:
        """One that is here already is ignored, since stations repeat themselves."""
        self._passings.append(passed)

    def note(self, kind: str, key: str, text: str | None) -> None:
        """None deletes it."""
        if text is not None:
            self._notes[kind, key] = self._unwritten[kind, key] = text
        elif self._notes.pop((kind, key), None) is not None:
            self._unwritten[kind, key] = None

    def notes(self, kind: str) -> dict[str, str]:
        return {key: text or "" for (its_kind, key), text in self._notes.items() if its_kind == kind}

    def take_losses(self) -> list[str]:
        """Of each file that has been set aside since the last call: why, and where it is."""
        losses = [self._store.losses.pop(0) for _ in range(len(self._store.losses))]
        if losses:
            self._unwritten |= self._notes  # the new file has none of them
        return losses

    async def flush(self) -> None:
        # Shielded, so that a browser that goes away cannot take a batch of records with it.
        await asyncio.shield(self._flush())

    async def close(self) -> None:
        await self.flush()
        await asyncio.get_running_loop().run_in_executor(self._worker, self._store.close)
        self._worker.shutdown()

    async def events(self, search: str = "") -> list[Any]:
        """The latest that hold every word, newest first."""
        words = search.lower().split()[:8]
        holds = " AND instr(lower(station || ' ' || kind || ' ' || text), ?)" * len(words)
        stored = await self._read(f"SELECT * FROM events WHERE 1{holds} ORDER BY rowid DESC", words, MAX_EVENTS_FOUND)
        waiting = (e for e in reversed(self._events) if all(word in " ".join(e[1:]).lower() for word in words))
        return [*islice(waiting, MAX_EVENTS_FOUND), *stored][:MAX_EVENTS_FOUND]

    async def passings(self, from_s: float, to_s: float) -> list[Passed]:
        query = "SELECT * FROM passings WHERE at_s >= ? AND at_s < ? ORDER BY at_s"
        stored = [Passed(*row) for row in await self._read(query, [from_s, to_s], MAX_PASSINGS_FOUND)]
        waiting = [passed for passed in self._passings if from_s <= passed.at_s < to_s]
        if not waiting:
            return stored
        return sorted({(p.station, p.run, p.n): p for p in (*waiting, *stored)}.values(), key=lambda p: p.at_s)

    async def _read(self, query: str, values: list[Any], limit: int) -> list[Any]:
        await self.flush()
        try:
            return await self._work(lambda db: db.execute(f"{query} LIMIT {limit}", values).fetchall())
        except StoreFault as fault:
            self.fault = str(fault)
            return []

    async def _flush(self) -> None:
        async with self._flushing:
            events, passings, notes = list(self._events), list(self._passings), self._unwritten
            if not (events or passings or notes or self.fault):
                return
            self._events.clear()
            self._passings.clear()
            self._unwritten = {}
            try:
                await self._work(lambda db: _write(db, events, passings, notes))
                self.fault = ""
            except StoreFault as fault:
                self.fault = str(fault)
                self._events = deque([*events, *self._events], MAX_WAITING)
                self._passings = deque([*passings, *self._passings], MAX_WAITING)
                self._unwritten = notes | self._unwritten

    async def _work(self, job: Callable[[sqlite3.Connection], T]) -> T:
        def work() -> T:
            with self._store.transaction() as db:
                return job(db)

        return await asyncio.get_running_loop().run_in_executor(self._worker, work)


def _write(db: sqlite3.Connection, events: list[Event], passings: list[Passed], notes: Notes) -> None:
    db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)
    db.executemany("INSERT OR IGNORE INTO passings VALUES (?, ?, ?, ?, ?, ?)", passings)
    db.executemany("DELETE FROM notes WHERE kind = ? AND key = ?", notes)
    db.executemany(
        "INSERT INTO notes VALUES (?, ?, ?)", [(*at, text) for at, text in notes.items() if text is not None]
    )
    for table, kept in ("events", KEPT_EVENTS), ("passings", KEPT_PASSINGS):
        db.execute(f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - {kept}")


def passings_csv(passings: list[Passed]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(["time", "station", "point", "heading"])
    for passed in passings:
        when = datetime.fromtimestamp(passed.at_s).astimezone().isoformat(timespec="seconds")
        cells = passed.station, passed.point, passed.heading
        # A spreadsheet would run a cell that starts like a formula.
        writer.writerow([when, *("'" + cell if cell[:1] in set("=+-@\t\r") else cell for cell in cells)])
    return out.getvalue()
