"""A thing's settings. The loader is watched as it reads them, so a card has the loader's own keys and defaults.

Only the plain words come from elsewhere, in words.toml. A key that has none is still offered, under its own name.
"""

import tomllib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, TypeVar

from station.editor.text.source import look_up, lowered, value_at
from station.errors import FileError, Problems
from station.hardware.devices import read_devices
from station.plan.signalling.system import DEFAULT
from station.plan.sizes import SIZES
from station.plan.source import KeyPath, parse_toml
from station.plan.table import Table, Word
from station.plan.tables.labels import GROUPS
from station.plant.load import read_plant
from station.text import find_name, format_duration

T = TypeVar("T")

WORDS: dict[str, dict[str, dict[str, Any]]] = tomllib.loads((files(__package__) / "words.toml").read_text("utf-8"))
_PARENTS: dict[str, KeyPath] = {kind: (group,) for kind, group in GROUPS.items()} | {"board": ("hardware", "devices")}
_STATION: tuple[KeyPath, ...] = ((), ("trains",), ("timing",))


@dataclass
class _Questions(Problems):
    asked: dict[KeyPath, dict[str, Any]] = field(default_factory=dict)


class _Watched(Table):
    """The first note of a key stands, and that is the most exact: the other ways of reading all use `convert`."""

    def _note(self, key: str, control: str, default: object = None, **more: object) -> None:
        if isinstance(self.problems, _Questions):
            self.problems.asked.setdefault(
                lowered((*self._path, key)), {"control": control, "default": default, **more}
            )

    def convert(self, key: str, read: Callable[[Any], T], default: T, usual: Iterable[str] = ()) -> T:
        choices, shown = list(usual), default if isinstance(default, str) and default else None
        self._note(key, "choice" if choices else "text", shown, choices=choices)
        return super().convert(key, read, default)

    def one_of(self, key: str, known: Collection[str], kind: str) -> str | None:
        self._note(key, "choice", choices=list(known))
        return super().one_of(key, known, kind)

    def some_of(self, key: str, known: Collection[str], kind: str) -> tuple[str, ...]:
        self._note(key, "list", choices=list(known))
        return super().some_of(key, known, kind)

    def choice(self, key: str, choices: Iterable[Word], default: Word) -> Word:
        self._note(key, "choice", default or None, choices=(words := list(choices)))
        return super().choice(key, words, default)

    def flag(self, key: str, default: bool = False) -> bool:
        self._note(key, "flag", default)
        return super().flag(key, default)

    def integer(self, key: str, default: int, least: int, most: int) -> int:
        self._note(key, "number", default, least=least, most=most)
        return super().integer(key, default, least, most)

    def duration_ms(self, key: str, default: int, least: int = 0) -> int:
        self._note(key, "text", format_duration(default) if default >= least else None, units="ms, s, min or h")
        return super().duration_ms(key, default, least)


def card(text: str, file: str, kind: str, name: str) -> list[dict[str, Any]]:
    """The common settings first. Raises FileError if the text is not TOML."""
    questions, kind = _Questions(file, patience=0), find_name(kind, ["station", *_PARENTS], "kind of thing")
    data, lines = parse_toml(text, questions)
    tables = _STATION if kind == "station" else ((*_PARENTS[kind], name),)
    for path in tables:  # the loader asks nothing of a table that is not there
        found, table = look_up(data, path)
        for key in path[len(found) :] if isinstance(table, dict) else ():
            table = table.setdefault(key, {})
    root = _Watched(data, lines, questions)
    with suppress(FileError):
        read_devices(root.table("hardware")) if kind == "board" else read_plant(root)
    words, settings = WORDS.get(kind, {}), {}
    for path, question in questions.asked.items():
        if path[:-1] in map(lowered, tables):
            key = ".".join(map(str, path if kind == "station" else path[-1:]))
            found, value = look_up(data, path)
            plain = {"title": key.replace("_", " ").replace(".", " ").capitalize()} | words.get(key, {})
            value = value if len(found) == len(path) and isinstance(value, str | int | list) else None
            where = path if kind == "station" else (*tables[0], path[-1])
            if path == ("system",):
                question["default"] = DEFAULT
            elif key == "address" and question["control"] == "text" and isinstance(value, int):
                value = f"{value:#04x}"
            settings[key] = question | plain | {"key": key, "path": where, "value": value}
    if kind == "station":
        settings["size"] = _size(value_at(data, ("timing", "release"))) | words["size"]
    order = [*(key for key in words if key in settings), *(key for key in settings if key not in words)]
    return [settings[key] for key in order if _applies(settings[key], settings) and not settings[key].get("typed")]


def _size(release: object) -> dict[str, Any]:
    """It is no key of the file, but a quick way to set several."""
    size = next((name for name, size in SIZES.items() if size.timing["release"] == release), None)
    question = {"control": "choice", "choices": list(SIZES), "default": None}
    return question | {"key": "size", "do": "size", "path": [], "value": size}


def _applies(setting: dict[str, Any], settings: dict[str, dict[str, Any]]) -> bool:
    """`when` names another key, and the values of it that give this one a meaning. With none, any will do."""
    for key, values in setting.get("when", {}).items() if setting["value"] is None else ():
        other = settings.get(key, {})
        value = other.get("default") if other.get("value") is None and "unset" not in other else other.get("value")
        if not (str(value).lower() in values if values else value and value != "none"):
            return False
    return True
