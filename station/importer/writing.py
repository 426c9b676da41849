"""Writes TOML. Whatever came from the panel goes out only inside a string, or as one line of a comment."""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import Any

from station.hardware.model import some
from station.importer.layout import Notes
from station.plan.tables.labels import MAX_LABEL_LENGTH

_WIDTH = 118


def printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:MAX_LABEL_LENGTH].strip()


def sentences(notes: Notes, most: int = sys.maxsize) -> list[str]:
    return [f"{what}: {some([printable(thing) for thing in things], most)}." for what, things in notes.items()]


def comment(text: str, bullet: bool = False) -> list[str]:
    first, rest = ("# - ", "#   ") if bullet else ("# ", "# ")
    return wrap(text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def toml(item: Any) -> str:
    if isinstance(item, dict):
        return f"{{ {', '.join(settings(item))} }}"
    if isinstance(item, list):
        return f"[{', '.join(map(toml, item))}]"
    return json.dumps(item, ensure_ascii=False)


def settings(keys: Mapping[str, Any]) -> Iterator[str]:
    return (
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml(key)} = {toml(item)}" for key, item in keys.items()
    )


def table(title: str, keys: Mapping[str, Any]) -> list[str]:
    filled = {key: item for key, item in keys.items() if item != {}}
    return ["", f"[{title}]", *settings(filled)] if filled else []


def long_list(key: str, items: list[Any]) -> list[str]:
    return ["", f"{key} = [", *(f"  {toml(item)}," for item in items), "]"] if items else []
