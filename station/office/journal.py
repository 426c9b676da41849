"""The train graph's passings and the event list, in SQLite. The disk is used only from one worker thread."""

import asyncio
import csv
import io
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from station.errors import UserError

FORMAT = 1
KEPT_EVENTS, KEPT_PASSINGS = 200_000, 2_000_000
MAX_WAITING = 50_000
MAX_EVENTS_FOUND, MAX_PASSINGS_FOUND = 200, 200_000
MAX_TEXT = 500
_SCHEMA = f"""
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS events (at_s REAL, station TEXT, kind TEXT, text TEXT);
    CREATE TABLE IF NOT EXISTS passings (
        at_s REAL, station TEXT, point TEXT, heading TEXT, run TEXT, n INTEGER, UNIQUE (station, run, n));
    CREATE INDEX IF NOT EXISTS passings_by_time ON passings (at_s);
    PRAGMA user_version = {FORMAT};
"""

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
        self._events: deque[tuple[float, str, str, str]] = deque(maxlen=MAX_WAITING)
        self._passings: deque[Passed] = deque(maxlen=MAX_WAITING)
        self._worker = ThreadPoolExecutor(1, "journal")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, check_same_thread=False)
            if self._db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise UserError(f"{path} was written by a newer fieldstation. Upgrade, or give another --data.")
            self._db.executescript(_SCHEMA)
        except (sqlite3.Error, OSError) as fault:
            raise UserError(f"{path} cannot be used: {fault}. Move it away, or give another --data.") from None

    def event(self, station: str, kind: str, text: str) -> None:
        self._events.append((time.time(), station, kind, text[:MAX_TEXT].encode(errors="replace").decode()))

    def passing(self, passed: Passed) -> None:
        """One that is here already is ignored, since stations repeat themselves."""
        self._passings.append(passed)

    async def flush(self) -> None:
        events, passings = list(self._events), list(self._passings)
        if not events and not passings:
            return
        self._events.clear()
        self._passings.clear()
        try:
            await self._work(lambda: self._write(events, passings))
            self.fault = ""
        except sqlite3.Error as fault:
            self.fault = str(fault)
            self._events.extendleft(reversed(events))
            self._passings.extendleft(reversed(passings))

    async def close(self) -> None:
        await self.flush()
        await self._work(self._db.close)
        self._worker.shutdown()

    async def events(self, search: str = "") -> list[Any]:
        """The latest that hold every word, newest first."""
        words = search.lower().split()[:8]
        holds = " AND instr(lower(station || ' ' || kind || ' ' || text), ?)" * len(words)
        query = f"SELECT * FROM events WHERE 1{holds} ORDER BY rowid DESC LIMIT {MAX_EVENTS_FOUND}"
        await self.flush()
        return await self._work(lambda: self._db.execute(query, words).fetchall())

    async def passings(self, from_s: float, to_s: float) -> list[Passed]:
        query = f"SELECT * FROM passings WHERE at_s >= ? AND at_s < ? ORDER BY at_s LIMIT {MAX_PASSINGS_FOUND}"
        await self.flush()
        return await self._work(lambda: [Passed(*row) for row in self._db.execute(query, (from_s, to_s))])

    async def _work(self, job: Callable[[], T]) -> T:
        # Shielded, so that a browser that goes away cannot take a batch of records with it.
        return await asyncio.shield(asyncio.get_running_loop().run_in_executor(self._worker, job))

    def _write(self, events: list[tuple[float, str, str, str]], passings: list[Passed]) -> None:
        with self._db:
            self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)
            self._db.executemany("INSERT OR IGNORE INTO passings VALUES (?, ?, ?, ?, ?, ?)", passings)
            for table, kept in ("events", KEPT_EVENTS), ("passings", KEPT_PASSINGS):
                self._db.execute(f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - {kept}")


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
