"""A TOML text in which values can be set and removed.

tomlkit keeps the layout, but it takes a comment above a table for the last line of the table before. So the text is cut
into sections, each a table with the comments above it, and tomlkit is given one section at a time.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from station.plan.source import KeyPath, comments, marks


@dataclass
class _Section:
    header: KeyPath
    text: str


def lowered(path: KeyPath) -> KeyPath:
    return tuple(part.lower() if isinstance(part, str) else part for part in path)


def look_up(data: Any, path: KeyPath) -> tuple[KeyPath, Any]:
    """As much of the path as is there, as the file spells it, and the value at the end of that."""
    spelt: KeyPath = ()
    for part in lowered(path):
        keys = data if isinstance(data, Mapping) else range(len(data)) if isinstance(data, list) else ()
        if (key := next((key for key in keys if lowered((key,)) == (part,)), None)) is None:
            break
        spelt, data = (*spelt, key), data[key]
    return spelt, data


def value_at(data: Any, path: KeyPath) -> Any:
    spelt, value = look_up(data, path)
    return value if len(spelt) == len(path) else None


class Source:
    """Keys match in any letter case. The text must be TOML."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file

    def get(self, path: KeyPath) -> Any:
        return value_at(tomllib.loads(self.text), path)

    def set(self, path: KeyPath, value: Any) -> None:
        sections, table = self._sections(), path[:-1]
        known, _ = look_up(tomllib.loads(self.text), path)
        path = (*known, *path[len(known) :])
        for section in (s for s in reversed(sections) if lowered(table[: len(s.header)]) == lowered(s.header)):
            found, within = look_up(tomlkit.parse(section.text), table)
            if len(found) == len(table) or isinstance(within, InlineTable):
                with self._editing(sections, section) as document:
                    within = look_up(document, found)[1]
                    for key in path[len(found) : -1]:
                        within[key] = tomlkit.inline_table()
                        within = within[key]
                    within[path[-1]] = value
                return
        header = tomlkit.key([str(key) for key in path[:-1]]).as_string()
        kin = [n for n, section in enumerate(sections) if lowered(section.header[:1]) == lowered(path[:1])]
        new = _Section(table, f"\n[{header}]\n{tomlkit.dumps({str(path[-1]): value})}")
        sections.insert(kin[-1] + 1 if kin else len(sections), new)
        self._join(sections)

    def insert(self, path: KeyPath, place: int, value: Any, one_to_a_line: bool = False) -> None:
        """Into a list."""
        sections = self._sections()
        for section in self._holding(sections, path):
            with self._editing(sections, section) as document:
                items = look_up(document, path)[1]
                if one_to_a_line and "\n" not in items.as_string():
                    items.multiline(True)
                items.insert(place, value)

    def remove(self, path: KeyPath) -> None:
        """A key, a list's item or a whole table. A thing's table goes with its last key."""
        sections = self._sections()
        for section in self._holding(sections, path):
            emptied = lowered(section.header[: len(path)]) == lowered(path)
            if not emptied:
                with self._editing(sections, section) as document:
                    spelt, _ = look_up(document, path)
                    del look_up(document, spelt[:-1])[1][spelt[-1]]
                emptied = bool(section.header) and look_up(tomllib.loads(section.text), section.header)[1] == {}
            if emptied:
                section.text = "".join(f"{comment}\n" for comment in comments(section.text))
                section.text = section.text and f"\n{section.text}"
        self._join(sections)

    def rename(self, path: KeyPath, new: str) -> None:
        """tomlkit cannot rename a key where it stands."""
        keys = (mark for mark in marks(self.text) if mark.kind == "key" and lowered(mark.path) == lowered(path))
        self.replace({(mark.start, mark.end): tomlkit.key(new).as_string() for mark in keys})

    def replace(self, spans: Mapping[tuple[int, int], str]) -> None:
        for (start, end), text in sorted(spans.items(), reverse=True):
            self.text = self.text[:start] + text + self.text[end:]

    def _holding(self, sections: list[_Section], path: KeyPath) -> list[_Section]:
        return [section for section in sections if len(look_up(tomllib.loads(section.text), path)[0]) == len(path)]

    @contextmanager
    def _editing(self, sections: list[_Section], section: _Section) -> Iterator[tomlkit.TOMLDocument]:
        """A comment that stood beside something that has gone is kept, at the end of its section."""
        document = tomlkit.parse(section.text)
        yield document
        text = document.as_string()
        lost = Counter(comments(section.text)) - Counter(comments(text))
        section.text = _ended(text) + "".join(f"{comment}\n" for comment in lost.elements())
        self._join(sections)

    def _sections(self) -> list[_Section]:
        text, starts, headers = self.text, [0], list[KeyPath]([()])
        for mark in (mark for mark in marks(text) if mark.kind == "table"):
            start = text.rfind("\n", 0, mark.start) + 1
            while start > starts[-1]:
                before = text.rfind("\n", 0, start - 1) + 1
                if not re.fullmatch(r"\s*(#.*)?\n", line := text[before:start]) or line.rstrip()[-3:] in ('"""', "'''"):
                    break
                start = before
            starts.append(start)
            headers.append(mark.path)
        return [_Section(h, text[a:b]) for h, (a, b) in zip(headers, pairwise([*starts, len(text)]), strict=True)]

    def _join(self, sections: Sequence[_Section]) -> None:
        self.text = "".join(_ended(section.text) for section in sections)


def _ended(text: str) -> str:
    return text if not text or text.endswith("\n") else f"{text}\n"
