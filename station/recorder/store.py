"""The record as a SQLite file of bounded size. Only the recorder's thread comes here."""

import errno
import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from station.core.schematic import Schematic
from station.files import set_aside
from station.recorder.packing import pack
from station.recorder.rows import FORMAT, Run, Step

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY, station TEXT, checksum TEXT, release TEXT, source BLOB);
CREATE TABLE steps (id INTEGER PRIMARY KEY, run INT, n INT, at_ms INT, wall_ms INT, action TEXT, argument);
CREATE INDEX checkpoints ON steps (id) WHERE action = 'checkpoint';
CREATE TABLE events (
    step INT, place INT, at_ms INT, kind TEXT, name TEXT, value TEXT, detail TEXT, PRIMARY KEY (step, place)
) WITHOUT ROWID;
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# These are added to the tables above and change none, so the format stands, and after a rollback 0.1.0 goes on
# writing to the same record. Runs share a schematic, or a station that kept restarting would crowd out its history.
_SCHEMATICS = """
BEGIN;
CREATE TABLE IF NOT EXISTS schematics (digest TEXT PRIMARY KEY, schematic BLOB);
CREATE TABLE IF NOT EXISTS run_schematics (run INTEGER PRIMARY KEY, digest TEXT);
CREATE TRIGGER IF NOT EXISTS run_dropped AFTER DELETE ON runs BEGIN
    DELETE FROM run_schematics WHERE run = old.id;
    DELETE FROM schematics WHERE digest NOT IN (SELECT digest FROM run_schematics);
END;
COMMIT;
"""
_LOG_PAGES = 128  # SQLite's write-ahead log is folded into the record at this size


class Unusable(Exception):
    """The file is damaged, or is of another format."""


class Store:
    def __init__(self, path: Path, size_bytes: int, run: Run, schematic: Schematic) -> None:
        self._path, self._size_bytes, self._run, self._schematic = path, size_bytes, run, schematic
        self._db: sqlite3.Connection | None = None
        self._run_id: int | None = None

    def append(self, steps: Iterable[Step]) -> None:
        """All or nothing. If the disk will not have it, raises OSError, and the next call starts afresh."""
        try:
            self._db = self._db or self._open()
            # When the kernel turns a failing card read-only, a file that is open goes on taking writes, and loses them.
            if os.statvfs(self._path.parent).f_flag & os.ST_RDONLY:
                self.close()
                raise OSError(errno.EROFS, os.strerror(errno.EROFS))
            with self._db:
                run_id = self._run_id or self._insert_run(self._db)
                for step in steps:
                    self._insert(self._db, run_id, step)
                self._prune(self._db)
            self._run_id = run_id
        except (sqlite3.Error, Unusable) as error:
            self.close()
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if isinstance(error, Unusable) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise OSError(f"{error}; it is now {set_aside(self._path).name}") from error
            raise OSError(str(error)) from error

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db = None

    def _open(self) -> sqlite3.Connection:
        self._path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
        if not self._path.exists():
            self._run_id = None
        db = sqlite3.connect(self._path, timeout=1)
        try:
            # Commits only append to the log, with no sync: kind to an SD card, and whole after any crash.
            db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256;"
                f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}; PRAGMA journal_size_limit = {_LOG_PAGES * 4096};"
            )
            (found,) = db.execute("PRAGMA user_version").fetchone()
            if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                db.executescript(_SCHEMA)
            elif found != FORMAT:
                raise Unusable(f"the record is of format {found}")
            db.executescript(_SCHEMATICS)
        except BaseException:
            db.close()
            raise
        return db

    def _insert_run(self, db: sqlite3.Connection) -> int:
        run = self._run
        row = (run.station, run.checksum, run.release, zlib.compress(run.source.encode()))
        run_id = db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
        digest = hashlib.sha256(self._packed).hexdigest()[:32]
        db.execute("INSERT OR REPLACE INTO run_schematics VALUES (?, ?)", (run_id, digest))
        db.execute("INSERT OR IGNORE INTO schematics VALUES (?, ?)", (digest, self._packed))
        return run_id

    @cached_property
    def _packed(self) -> bytes:
        return zlib.compress(pack(self._schematic).encode())

    @staticmethod
    def _insert(db: sqlite3.Connection, run_id: int, step: Step) -> None:
        text = json.dumps(step.argument, separators=(",", ":"))
        argument = zlib.compress(text.encode()) if step.action == "checkpoint" else text
        row = (run_id, step.n, step.at_ms, step.wall_ms, step.action, argument)
        step_id = db.execute("INSERT INTO steps VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid
        db.executemany(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)",
            [(step_id, n, e.at_ms, e.kind, e.name, e.value, e.detail) for n, e in enumerate(step.events)],
        )

    def _prune(self, db: sqlite3.Connection) -> None:
        """Drops the oldest steps, up to a checkpoint each time, so that all that is left can be replayed."""
        while _used_bytes(db) > 0.9 * self._size_bytes:
            later = "action = 'checkpoint' AND id > (SELECT min(id) FROM steps)"
            (first_kept,) = db.execute(f"SELECT min(id) FROM steps WHERE {later}").fetchone()
            if first_kept is None:
                return
            db.execute("DELETE FROM events WHERE step < ?", (first_kept,))
            db.execute("DELETE FROM steps WHERE id < ?", (first_kept,))
            db.execute("DELETE FROM runs WHERE id < (SELECT run FROM steps WHERE id = ?)", (first_kept,))


def _used_bytes(db: sqlite3.Connection) -> int:
    pages, free, size = (
        int(db.execute(f"PRAGMA {name}").fetchone()[0]) for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size
