"""Reads the inputs, relays and claims that a user writes by hand."""

from collections.abc import Iterable
from typing import Any

from station.errors import WordingError, suggest
from station.plan.model import HandRelay, Never
from station.plan.table import Table, as_text
from station.relays.expr import FALSE, TRUE, Expr
from station.relays.parse import KEYWORDS, parse
from station.text import check_name, find_name, quoted

MAX_RELAYS = 2_000


class HandWritten:
    """`derived` are the names of derived relays that a circuit may read."""

    def __init__(self, root: Table, tracks: Iterable[str], derived: Iterable[str]) -> None:
        self._root = root
        self._tracks = {track.lower(): track for track in tracks}
        self._names = {name.lower(): name for name in (*(f"{t}R" for t in self._tracks.values()), *derived)}
        self.inputs = tuple(name for name, _ in root.items("inputs", self._new_input))
        self.selectors = tuple(name for name, _ in root.items("selectors", self._new_input))
        self._relays = []
        table = root.table("relays")
        for word in table:
            try:
                self._relays.append(self._new(word))
            except WordingError as error:
                table.raw(word)
                table.error(word, error.what, error.remedy)
        if len(self._relays) > MAX_RELAYS:
            table.error("", f"there are more than {MAX_RELAYS:,} relays", "Split them among several stations.")
            root.problems.raise_errors()
        self.outputs = root.some_of("outputs", self._relays, "hand-written relay")

    def _new(self, name: str) -> str:
        key = check_name(name).lower()
        if key in KEYWORDS:
            raise WordingError(f"{name} is a word of the circuit language", "Choose another name.")
        if key in self._names:
            owner = f"the relay of track {self._tracks[key[:-1]]}" if key[:-1] in self._tracks else "in use"
            raise WordingError(f"the name {name} is already {owner}", "Choose another name.")
        self._names[key] = name
        return name

    def _new_input(self, name: str) -> str:
        if name.strip().lower() in self._tracks:
            raise WordingError(f"{name} is already the input of a track", "Choose another name.")
        return self._new(name.strip())

    def circuit(self, table: Table, key: str, default: Expr = TRUE) -> Expr:
        def resolve(word: str) -> str:
            if word.lower() not in self._names:
                track = self._tracks.get(word.lower())
                hint = f"Track {track} has the relay {track}R." if track else ""
                hint = hint or suggest(word, self._names.values(), "Add it to inputs or [relays].")
                table.error(key, f"there is no relay or input {quoted(word)}", hint)
            return self._names.get(word.lower(), word)

        def read(value: Any) -> Expr:
            return parse(as_text(value), resolve)

        return table.convert(key, read, default)

    def relays(self) -> tuple[HandRelay, ...]:
        table, relays = self._root.table("relays"), []
        for name in self._relays:
            if isinstance(table.raw(name), dict):
                entry = table.table(name)
                entry.require("when", '"1TR and not 2TR"')
                times = entry.duration_ms("pick", 0), entry.duration_ms("drop", 0)
                relays.append(HandRelay(name, self.circuit(entry, "when", FALSE), *times, table.line(name)))
            else:
                relays.append(HandRelay(name, self.circuit(table, name, FALSE), line=table.line(name)))
        return tuple(relays)

    def passings(self) -> dict[str, Expr]:
        table, found = self._root.table("passings"), {}
        for word in table:
            circuit = self.circuit(table, word, FALSE)
            try:
                found[find_name(word, self._tracks.values(), "track")] = circuit
            except WordingError as error:
                table.error(word, error.what, error.remedy)
        return found

    def never(self) -> tuple[Never, ...]:
        table = self._root.table("never")
        return tuple(Never(title, self.circuit(table, title, FALSE), table.line(title)) for title in table)
