"""Changes that leave the track alone."""

import re
import tomllib
from collections.abc import Sequence

import tomlkit

from station.editor.change import Change
from station.editor.text.source import look_up
from station.errors import WordingError
from station.plan.sizes import SIZES
from station.plan.tables.labels import GROUPS, things_of
from station.text import find_name

Value = str | bool | int | list[str] | None


def set_key(change: Change, at: Sequence[str], value: Value) -> None:
    """With no value, the key is removed, and so takes its default."""
    source, path = change.source, tuple(at)
    if not path or not isinstance(look_up(tomllib.loads(source.text), path[:-1])[1], dict):
        raise WordingError("That is not a key of a table", "Choose a setting.")
    if value is None:
        source.remove(path)
    elif path[-1] == "address" and re.fullmatch("0x[0-9a-fA-F]{1,4}", str(value)):
        source.set(path, tomlkit.value(str(value)))
    else:
        source.set(path, value)
    if path[-1] == "detection":
        change.write_sensors()


def set_for_all(change: Change, at: Sequence[str], value: Value) -> None:
    """`at` is the key's path for one thing of the kind. Only a power switch has a motor."""
    kinds = {group: kind for kind, group in GROUPS.items()}
    group = find_name("".join(at[:1]), kinds, "kind of thing")
    names = [
        name for name in things_of(change.plant)[kinds[group]] if group != "switches" or name not in change.by_hand
    ]
    for name in names:
        set_key(change, (group, name, at[-1]), value)
    change.notes.append(f"Set for {', '.join(names)}.")


def set_size(change: Change, word: str) -> None:
    size = SIZES[word := find_name(word or "full-size", SIZES, "size")]
    for key, time in size.timing.items():
        change.source.set(("timing", key), time)
    for name, crossing in change.plant.crossings.items():
        times = size.crossing | (size.gates if crossing.gates else {})
        for key in (*SIZES["model"].crossing, *SIZES["model"].gates):
            set_key(change, ("crossings", name, key), times.get(key))
    change.notes.append(f"The times are now those of a {word} railway. See that they suit your own trains.")


def waive(change: Change, waiver: str, meant: bool) -> None:
    others = [each for each in change.source.get(("meant",)) or () if each != waiver]
    if meant and others:
        change.source.insert(("meant",), len(others), waiver)
    else:
        set_key(change, ["meant"], others + [waiver] * meant or None)
