"""Keeps the rest of the file in step with the plan.

The loader alone knows which words refer to a track and which only look like its name. So the plan is changed first, and
a word is then changed only where the loader complains of it.
"""

import re
import tomllib
from collections.abc import Collection, Iterator, Sequence

import tomlkit

from station.editor.text.source import Source, lowered
from station.editor.track.sketch import Splice
from station.editor.track.writing import Line
from station.errors import FileError, Problem
from station.plan.source import KeyPath, Mark, marks
from station.stationfile import check_draft

_MOST_ROUNDS = 30  # wiring is checked only once the plant is good, and a circuit gives up at its first fault
_RUNS_OF_TRACK = (("signals", "approach"), ("signals", "overlap"), ("blocks", "tracks"), ("crossings", "approaches"))


def problems_in(source: Source) -> tuple[Problem, ...]:
    try:
        return check_draft(source.text, source.file)[1]
    except FileError as error:
        return error.problems


def write_plan(source: Source, lines: Sequence[Line]) -> None:
    if (old := source.get(("plan",))) is None:
        source.set(("plan",), old := list[str]())
    kept = {line.was: line.text for line in lines}
    for place, text in reversed(list(enumerate(old))):
        if place not in kept:
            source.remove(("plan", place))
        elif kept[place] != text:
            source.set(("plan", place), kept[place])
    for place, line in enumerate(lines):
        if line.was is None:
            source.insert(("plan",), place, line.text, one_to_a_line=True)


def follow_rename(source: Source, old: str, new: str) -> None:
    # A name may stand alone, as a track's relay 2TR, or in a switch's position 1T[1R].
    word = re.compile(rf"(?<![\w.-]){re.escape(old)}(?=R?(?![\w-])|N\s*[\],])", re.IGNORECASE)
    for _ in range(_MOST_ROUNDS):
        spans = {}
        for mark, text, complaints in _complained_of(source):
            if mark.kind == "key" and text.partition(".")[0].lower() == old.lower():
                spans[mark.start, mark.end] = tomlkit.key(new + text[len(old) :]).as_string()
            elif mark.kind == "text" and _is_quoted(text, word, complaints):
                spans[mark.start, mark.end] = tomlkit.string(_renamed(text, word, new, complaints)).as_string()
        before = source.text
        source.replace(spans)
        if source.text == before:
            return


def follow_removal(source: Source, names: Collection[str]) -> None:
    """A circuit is left alone, since only its writer can say what should stand in a contact's place."""
    gone = {name.lower() for name in names}
    for _ in range(_MOST_ROUNDS if gone else 0):
        paths: dict[KeyPath, None] = {}
        for mark, text, complaints in _complained_of(source):
            path = lowered(mark.path)
            if mark.kind == "key" and text.partition(".")[0].lower() in gone:
                paths[path] = None
            elif isinstance(path[-1], int) and any(f'"{text}"' in what for what in complaints):
                sole = path[-2] == "islands" and len(source.get(path[:-1])) == 1  # a road goes with its track
                paths[path[:2] if sole or isinstance(path[-2], int) else path] = None
        for path in reversed(paths):
            source.remove(path)
        if not paths:
            return


def follow_splice(source: Source, splice: Splice) -> None:
    """New track that lies within an approach, an overlap or a block is part of it."""
    near, far = splice.near.lower(), (splice.far or "").lower()
    for group, key in _RUNS_OF_TRACK:
        for name in source.get((group,)) or ():
            listed = [track.lower() for track in source.get((group, name, key)) or ()]
            within = {*listed, *(track.lower() for track in source.get((group, name, "islands")) or ())}
            if listed and near in within and (splice.divides or far in within):
                place = listed.index(near) + 1 if near in listed else len(listed)
                for track in reversed(splice.tracks):
                    source.insert((group, name, key), place, track)


def _is_quoted(text: str, word: re.Pattern[str], complaints: list[str]) -> bool:
    return bool(word.search(text)) and any(word.search(what) for what in complaints)


def _renamed(text: str, word: re.Pattern[str], new: str, complaints: list[str]) -> str:
    """Only the words that the loader has quoted, since AR may be track A's relay or a track of its own."""
    for what in complaints:
        for quoted in re.findall(r'"([^"]+)"', what):
            whole = rf"(?<![\w.-]){re.escape(quoted)}(?![\w-])"
            text = re.sub(whole, lambda found: word.sub(new, found[0]), text, flags=re.IGNORECASE)
    return text


def _complained_of(source: Source) -> Iterator[tuple[Mark, str, list[str]]]:
    """Each name of a table and each value at which the loader finds fault, with its text and the faults."""
    faults: dict[str, list[str]] = {}
    for problem in problems_in(source):
        title, _, what = problem.what.partition(": ")
        if not problem.warning or title == "meant":
            faults.setdefault(title.lower(), []).append(what)
    for mark in marks(source.text) if faults else ():
        path = lowered(mark.path)
        title = ".".join(part for part in path if isinstance(part, str))
        found = faults.get(title, [])
        if mark.kind == "key" and path[0] == "wiring":  # 2R.red may be one key or two
            found = [what for other, whats in faults.items() if f"{other}.".startswith(f"{title}.") for what in whats]
        if found and mark.kind == "key" and len(path) == 2:
            yield mark, str(mark.path[-1]), found
        elif found and mark.kind == "text" and path[0] != "wiring":
            yield mark, tomllib.loads(f"value = {source.text[mark.start : mark.end]}")["value"], found
