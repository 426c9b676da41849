"""Reads a record, whether or not its station is running."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from station.core import Event
from station.errors import UserError
from station.recorder.rows import FILE_NAME, FORMAT, Run, Step

_PAGE = 1_000  # rows at a time: a long read would stop the station from folding in its log
END = 2**62


class Entry(NamedTuple):
    """An event as the log shows it. `step` is the number by which a moment is named."""

    step: int
    wall_ms: int
    kind: str
    name: str
    value: str
    detail: str


class Jump(NamedTuple):
    """The wall clock was set between one step and the next."""

    step: int  # the first after it
    before_ms: int
    after_ms: int
    run_began: int | None  # the run's first step, if the station saw the jump, and so knew its size


class Record:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        if not self.path.is_file():
            raise UserError(f"there is no record in {folder}. Give --data the folder that station run used.")
        # With no log beside it the record is at rest, and reading it needs no right to write there.
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        try:
            self._db = sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True)
        except sqlite3.Error as error:
            raise self._unreadable(error) from None
        tables = {name for (name,) in self._rows("SELECT name FROM sqlite_master")}
        found = self._rows("PRAGMA user_version")[0][0]
        if found > FORMAT:
            raise UserError(f"{self.path} is of format {found}, and this release reads {FORMAT}. Upgrade fieldstation.")
        if not tables:
            raise UserError(f"{self.path} is empty: nothing was recorded. Check that its disk has room.")
        if found != FORMAT:
            raise UserError(f"{self.path} is not a station's record. Give --data the folder that station run used.")
        self._has_schematics = "schematics" in tables  # one that only 0.1.0 has written has none

    def close(self) -> None:
        self._db.close()

    def run(self, run_id: int) -> Run:
        for *facts, source in self._rows("SELECT station, checksum, release, source FROM runs WHERE id = ?", run_id):
            return Run._make([*facts, self._unpack(source)])
        raise self._dropped()

    def schematic_of(self, run_id: int) -> str | None:
        """The digest of the run's schematic, if its release stored one."""
        rows = self._has_schematics and self._rows("SELECT digest FROM run_schematics WHERE run = ?", run_id)
        return str(rows[0][0]) if rows else None

    def schematic(self, digest: str) -> str:
        for (packed,) in self._rows("SELECT schematic FROM schematics WHERE digest = ?", digest):
            return self._unpack(packed)
        raise self._dropped()

    def span(self) -> tuple[int, int]:
        """The first step and the last."""
        first, last = self._rows("SELECT (SELECT min(id) FROM steps), (SELECT max(id) FROM steps)")[0]
        return first or 0, last or 0

    def kinds(self) -> list[str]:
        return [kind for (kind,) in self._rows("SELECT DISTINCT kind FROM events ORDER BY kind")]

    def wall_ms(self, step: int) -> int:
        return int(self._rows("SELECT coalesce((SELECT wall_ms FROM steps WHERE id = ?), 0)", step)[0][0])

    def step_at(self, wall_ms: int, first: int, last: int) -> int:
        """Of these steps, the last that is stamped at or before a time, or 0."""
        query = "SELECT id FROM steps WHERE id BETWEEN ? AND ? AND wall_ms <= ? ORDER BY id DESC LIMIT 1"
        rows = self._rows(query, first, last, wall_ms)
        return int(rows[0][0]) if rows else 0

    def stamped(self, from_ms: int, to_ms: int) -> list[int]:
        """The first step and the last that are stamped between two times, if there are any."""
        (found,) = self._rows("SELECT min(id), max(id) FROM steps WHERE wall_ms BETWEEN ? AND ?", from_ms, to_ms)
        return [] if found[0] is None else list(found)

    def jumps(self) -> list[Jump]:
        """Those that the station noted, and any other place where the stamps go back."""
        noted = "b.action = 'note' AND b.argument != 'null'"
        rows = self._rows(
            f"SELECT b.id, a.wall_ms, b.wall_ms, CASE WHEN {noted} THEN max(b.id - b.n + 1, ?) END"
            f" FROM steps a JOIN steps b ON b.id = a.id + 1 WHERE b.wall_ms < a.wall_ms OR {noted} ORDER BY a.id",
            self.span()[0],
        )
        return [Jump(*row) for row in rows]

    def checkpoint_before(self, step: int) -> int | None:
        (found,) = self._rows("SELECT max(id) FROM steps WHERE action = 'checkpoint' AND id <= ?", step)[0]
        return None if found is None else int(found)

    def entries(
        self,
        first: int = 0,
        last: int = END,
        kinds: Sequence[str] = (),
        names: Sequence[str] = (),
        newest_first: bool = False,
    ) -> Iterator[Entry]:
        """A name also finds its parts and the controls that mention it: 2R finds 2R.red and `clear 2R`."""
        where, values = "", []
        if kinds:
            where += f" AND kind IN ({', '.join('?' * len(kinds))})"
            values += [kind.lower() for kind in kinds]
        if names:
            mentions = "instr(' ' || replace(lower(name), '.', ' ') || ' ', ?)"
            where += f" AND ({' OR '.join([mentions] * len(names))})"
            values += [f" {name.lower().replace('.', ' ')} " for name in names]
        beyond, order, place = ("<", "DESC", (last, END)) if newest_first else (">", "ASC", (first, -1))
        while rows := self._rows(
            "SELECT step, place, wall_ms, kind, name, value, detail FROM events JOIN steps ON steps.id = step"
            f" WHERE (step, place) {beyond} (?, ?) AND step {'>=' if newest_first else '<='} ?{where}"
            f" ORDER BY step {order}, place {order} LIMIT {_PAGE}",
            *place,
            first if newest_first else last,
            *values,
        ):
            yield from (Entry(row[0], *row[2:]) for row in rows)
            place = rows[-1][:2]

    def steps(self, first: int = 0, last: int = END) -> Iterator[tuple[int, int, Step]]:
        """Each step with its number and its run."""
        query = f"SELECT * FROM steps WHERE id BETWEEN ? AND ? ORDER BY id LIMIT {_PAGE}"
        while rows := self._rows(query, first, last):
            events: dict[int, list[Event]] = {}
            for step, _, *event in self._rows(
                "SELECT * FROM events WHERE step BETWEEN ? AND ? ORDER BY step, place",
                rows[0][0],
                rows[-1][0],
            ):
                events.setdefault(step, []).append(Event(*event))
            for id, run, n, at_ms, wall_ms, action, text in rows:
                try:
                    argument = json.loads(self._unpack(text) if action == "checkpoint" else text)
                except (ValueError, TypeError) as error:
                    raise self._unreadable(error) from None
                yield id, run, Step(n, at_ms, wall_ms, action, argument, events.get(id, []))
            first = rows[-1][0] + 1

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except (sqlite3.Error, UnicodeEncodeError) as error:
            raise self._unreadable(error) from None

    def _unpack(self, packed: bytes) -> str:
        try:
            return zlib.decompress(packed).decode()
        except (zlib.error, ValueError, TypeError) as error:
            raise self._unreadable(error) from None

    def _dropped(self) -> UserError:
        return UserError(f"{self.path} dropped its oldest events while they were being read. Try again.")

    def _unreadable(self, error: Exception) -> UserError:
        return UserError(f"{self.path} cannot be read: {error}. Check its permissions, and that it is whole.")
