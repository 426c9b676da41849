"""The office's SQLite file. It is opened afresh after any fault, and one that is damaged is set aside."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from station.files import set_aside

FORMAT = 1  # a table that is added leaves it as it is, since an earlier release can ignore that
_SCHEMA = f"""
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS events (at_s REAL, station TEXT, kind TEXT, text TEXT);
    CREATE TABLE IF NOT EXISTS passings (
        at_s REAL, station TEXT, point TEXT, heading TEXT, run TEXT, n INTEGER, UNIQUE (station, run, n));
    CREATE INDEX IF NOT EXISTS passings_by_time ON passings (at_s);
    PRAGMA user_version = {FORMAT};
    CREATE TABLE IF NOT EXISTS notes (kind TEXT, key TEXT, value TEXT, PRIMARY KEY (kind, key));
"""
# SQLITE_ERROR is a table or column that is not as the schema has it.
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class StoreFault(Exception):
    """With the file's name and the reason."""


class _Newer(sqlite3.Error):
    sqlite_errorcode = sqlite3.SQLITE_NOTADB


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.losses: list[str] = []  # for each file that was set aside, why, and where it is
        self._db: sqlite3.Connection | None = None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Raises StoreFault."""
        try:
            if not self.path.exists():  # writes to a file that was deleted would go on, and be lost
                self.close()
            self._db = self._db or self._open()
            with self._db:
                yield self._db
        except (sqlite3.Error, OSError) as fault:
            self.close()
            if getattr(fault, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                with suppress(OSError):
                    self.losses.append(f"{self.path} is now {set_aside(self.path).name}: {fault}")
            raise StoreFault(f"{self.path}: {getattr(fault, 'strerror', None) or fault}") from None

    def close(self) -> None:
        if self._db:
            self._db.close()
            self._db = None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
        db.text_factory = lambda data: data.decode(errors="replace")
        try:
            if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise _Newer("it was written by a newer fieldstation")
            if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'notes'").fetchone():
                db.executescript(_SCHEMA)  # only then, so that what is on a full disk can still be read
        except BaseException:
            db.close()
            raise
        return db
