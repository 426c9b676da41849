"""Reads a table of a TOML file. A bad value is recorded with its line and reading goes on."""

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from station.errors import Problems, WordingError, suggest
from station.plan.source import KeyPath, parse_toml
from station.text import check_name, find_name, format_duration, parse_duration_ms, quoted, read_text

MAX_ENTRIES = 5_000  # in one table or list

# What other railways call these.
_OUR_WORDS = {"points": "switches", "turnouts": "switches", "sections": "tracks", "level_crossings": "crossings"}

T = TypeVar("T")
Word = TypeVar("Word", bound=str)


class Table:
    """Keys match in any letter case. `finish` reports every key that no reader asked for."""

    def __init__(self, data: dict[str, Any], lines: dict[KeyPath, int], problems: Problems, path: KeyPath = ()) -> None:
        self.problems = problems
        self._data, self._lines, self._path = data, lines, path
        self._asked: dict[str, None] = {}
        self._children: dict[str, Table] = {}
        self._spelling: dict[str, str] = {}
        self._limit("", len(data))
        for key in data:
            if (first := self._spelling.setdefault(key.lower(), key)) != key:
                what = f"{quoted(key)} and {quoted(first)} are the same name"
                problems.error(lines.get((*path, key), 1), what, "Letter case does not count: keep one.")

    @classmethod
    def parse(cls, text: str, file: str) -> "Table":
        problems = Problems(file)
        return cls(*parse_toml(text, problems), problems)

    @classmethod
    def read(cls, path: Path) -> "Table":
        return cls.parse(read_text(path), str(path))

    def _limit(self, key: str, entries: int) -> None:
        if entries > MAX_ENTRIES:
            self.error(key, f"there are more than {MAX_ENTRIES:,} entries", "Split them among several stations.")
            self.problems.raise_errors()

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._spelling

    def __iter__(self) -> Iterator[str]:
        """The keys, as the file spells them."""
        return iter(self._spelling.values())

    def line(self, key: str = "", index: int | None = None) -> int:
        """The line of a list item, else of its key, else of this table."""
        path = (*self._path, self._spelling.get(key.lower(), key))
        for place in ((*path, -1 if index is None else index), path, self._path):
            if place in self._lines:
                return self._lines[place]
        return 1

    def title(self, key: str = "") -> str:
        """The dotted name of a key, such as `signals.2R.approach`."""
        parts = [str(part) for part in (*self._path, key) if part != ""]
        return ".".join(p if p.isprintable() and len(p) <= 80 else quoted(p) for p in parts)

    def error(self, key: str, what: str, remedy: str, index: int | None = None) -> None:
        title = self.title(key)
        self.problems.error(self.line(key, index), f"{title}: {what}" if title else what, remedy)

    def warn(self, key: str, what: str, remedy: str) -> None:
        self.problems.warn(self.line(key), f"{self.title(key)}: {what}", remedy)

    def raw(self, key: str) -> Any:
        """The value as TOML gives it, or None."""
        self._asked[key.lower()] = None
        return self._data[self._spelling[key.lower()]] if key in self else None

    def require(self, key: str, example: str) -> bool:
        if key not in self:
            self.error("", f"{key} is missing", f"Add a line like: {key} = {example}")
        return key in self

    def convert(self, key: str, read: Callable[[Any], T], default: T, usual: Iterable[str] = ()) -> T:
        """`read(value)`, which may raise `WordingError`. The default if the value is absent or bad.

        `usual` has the values that the editor should offer, if there is a short list of them.
        """
        value = self.raw(key)
        try:
            return default if value is None else read(value)
        except WordingError as error:
            self.error(key, error.what, error.remedy)
            return default

    def items(self, key: str, read: Callable[[str], T]) -> list[tuple[T, int]]:
        """`read(item)` and its line, for each good item in a list of texts."""
        value = self.raw(key)
        if value is not None and not isinstance(value, list):
            self.error(key, "this must be a list", 'Put it in square brackets, like ["A", "B"].')
            return []
        self._limit(key, len(value or ()))
        found = []
        for index, item in enumerate(value or ()):
            try:
                found.append((read(as_text(item)), self.line(key, index)))
            except WordingError as error:
                self.error(key, error.what, error.remedy, index)
        return found

    def text(self, key: str, default: str = "") -> str:
        return self.convert(key, as_text, default)

    def name(self, key: str, default: str = "") -> str:
        """A name that this key brings into being."""
        return self.convert(key, lambda value: check_name(as_text(value).strip()), default)

    def one_of(self, key: str, known: Collection[str], kind: str) -> str | None:
        """The name of something that exists, as the file first spells it."""
        return self.convert(key, lambda value: _find(as_text(value), known, kind), None)

    def some_of(self, key: str, known: Collection[str], kind: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(n for n, _ in self.items(key, lambda word: _find(word, known, kind))))

    def choice(self, key: str, choices: Iterable[Word], default: Word) -> Word:
        words = {str(word): word for word in choices}
        return self.convert(key, lambda value: words[find_name(as_text(value), words, "choice")], default)

    def flag(self, key: str, default: bool = False) -> bool:
        def read(value: Any) -> bool:
            if not isinstance(value, bool):
                raise WordingError("this must be true or false", "Write one of them, with no quotes.")
            return value

        return self.convert(key, read, default)

    def integer(self, key: str, default: int, least: int, most: int) -> int:
        def read(value: Any) -> int:
            if type(value) is not int or not least <= value <= most:
                raise WordingError(f"this must be a whole number from {least} to {most}", "Use no quotes.")
            return value

        return self.convert(key, read, default)

    def duration_ms(self, key: str, default: int, least: int = 0) -> int:
        def read(value: Any) -> int:
            ms = parse_duration_ms(str(value) if type(value) in (int, float) else as_text(value))
            if ms < least:
                raise WordingError(f"{quoted(str(value))} is too short", f"Use {format_duration(least)} or more.")
            return ms

        return self.convert(key, read, default)

    def table(self, key: str) -> "Table":
        """A table inside this one; empty if there is none."""
        if key.lower() not in self._children:
            value = self.raw(key)
            if value is not None and not isinstance(value, dict):
                self.error(key, "this must be a table", f"Start it with a line [{self.title(key)}].")
            path = (*self._path, self._spelling.get(key.lower(), key))
            data = value if isinstance(value, dict) else {}
            self._children[key.lower()] = type(self)(data, self._lines, self.problems, path)
        return self._children[key.lower()]

    def tables(self, key: str, known: Iterable[str] | None = None, kind: str = "") -> dict[str, "Table"]:
        """The tables `[key.NAME]`. With `known`, NAME must be among them; otherwise it is a new name."""
        group, found = self.table(key), {}
        names = None if known is None else dict.fromkeys(known)
        for word in group:
            try:
                name = check_name(word) if names is None else _find(word, names, kind)
            except WordingError as error:
                group.raw(word)
                group.error(word, error.what, error.remedy)
            else:
                found[name] = group.table(word)
        return found

    def finish(self, top: "Table | None" = None) -> None:
        for key in self:
            if key.lower() not in self._asked:
                hint = suggest(_OUR_WORDS.get(key.lower(), key), self._asked, "" if self._asked else "Remove it.")
                if top and key.lower() in top._asked and key not in top and key.lower() not in top._children:
                    hint = "It belongs at the top of the file: move it above the first [table]."
                self.error(key, "unknown key", hint)
        for child in self._children.values():
            child.finish(top or self)


def _find(word: str, known: Collection[str], kind: str) -> str:
    """Most names are spelt just as they first were, so a large plan need not be searched for each."""
    return word if word in known else find_name(word, known, kind)


def as_text(value: Any) -> str:
    if not isinstance(value, str):
        raise WordingError("this must be text", "Put it in straight quotes.")
    return value
