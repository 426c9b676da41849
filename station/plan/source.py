"""Parses TOML and remembers the line of every key and list item, which tomllib does not."""

import re
import tomllib
from typing import Any, Literal, NamedTuple

from station.errors import Problems
from station.text import lookalike

KeyPath = tuple[str | int, ...]

# A string that is never closed matches all the same, or it would be searched again from each quote in it.
_TOKEN = re.compile(
    r'''"""(?:[^\\"]|\\.|"(?!""))*+"{0,5}|\'\'\'.*?(?:'{3,5}|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'?|#[^\n]*'''
    r"""|[\n\[\]{}=,.]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)
_MAX_NESTING = 20
_MAX_WORD_LENGTH = 200  # outside quotes; Python will not print a number of some thousands of digits


def parse_toml(text: str, problems: Problems) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """The document and its lines. Raises if it is not TOML, since nothing more can be checked."""
    tokens = _tokens(text)
    data: dict[str, Any] = {}
    if line := _too_deep(tokens):
        problems.error(line, f"this is nested more than {_MAX_NESTING} deep", "Close the brackets.")
    elif line := next((n for token, n in tokens if len(token) > _MAX_WORD_LENGTH and token[0] not in "\"'"), 0):
        problems.error(line, f"a key or number is over {_MAX_WORD_LENGTH} characters long", "Shorten it.")
    else:
        try:
            data = tomllib.loads(text)
        except ValueError as error:
            _report(str(error), text, problems)
    problems.raise_errors()
    return data, _Locator(tokens).document()


class Mark(NamedTuple):
    """Where something stands in the text: a table's opening bracket, one part of a key, or a quoted value."""

    kind: Literal["table", "key", "text"]
    path: KeyPath
    start: int
    end: int


def marks(text: str) -> list[Mark]:
    """Of a document that is known to be TOML."""
    spans, locator = [match.span() for match in _TOKEN.finditer(text) if match[0][0] != "#"], _Locator(_tokens(text))
    locator.document()
    return [Mark(kind, path, *spans[at]) for kind, path, at in locator.marked]


def comments(text: str) -> list[str]:
    return [match[0] for match in _TOKEN.finditer(text) if match[0][0] == "#"]


def _tokens(text: str) -> list[tuple[str, int]]:
    tokens, line = [], 1
    for match in _TOKEN.finditer(text):
        if match[0][0] != "#":
            tokens.append((match[0], line))
        line += match[0].count("\n")
    return tokens


def _too_deep(tokens: list[tuple[str, int]]) -> int:
    depth = dots = 0
    for token, line in tokens:
        depth += (token in "[{") - (token in "]}")
        dots = 0 if token in "\n=," else dots + (token == ".")
        if max(depth, dots) > _MAX_NESTING:
            return line
    return 0


def _report(message: str, text: str, problems: Problems) -> None:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    cause = message[: place.start()] if place else message[:80]
    code = lines[number - 1].split("#")[0]
    if odd := lookalike(code):
        problems.error(number, odd.what, odd.remedy)
    elif not any("=" in line.split("#")[0] for line in lines):
        remedy = "Name a station file here, before any scenario. `station new NAME` writes one."
        problems.error(number, "this is not a station file: it has no line like format = 1", remedy)
    elif "Unclosed array" in cause and code.lstrip().startswith(('"', "'")):
        problems.error(number, "a comma is missing from this list", "Put one after each item, outside its quotes.")
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        problems.error(number, "this key or table is given twice", "Keep one of them.")
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", code):
        problems.error(number, "TOML wants true and false in lower case", "Write true or false.")
    elif quantity := re.search(r"=\s*([0-9.]{1,20} ?[A-Za-z]{1,12})\s*($|[,}])", code):
        problems.error(number, f"{quantity[1]} needs quotes", f'Write "{quantity[1]}".')
    elif "Unescaped" in cause or "hex value" in cause:
        problems.error(
            number, "a backslash in double quotes starts an escape", "Write / in a path, or use 'single quotes'."
        )
    else:
        remedy = "Put text and durations in straight quotes, and a comma after each item of a list."
        problems.error(number, f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}", remedy)


class _Locator:
    """Walks a document that tomllib has already accepted."""

    def __init__(self, tokens: list[tuple[str, int]]) -> None:
        self.tokens = [*tokens, ("", 0)]
        self.at = 0
        self.lines: dict[KeyPath, int] = {}
        self.marked: list[tuple[Literal["table", "key", "text"], KeyPath, int]] = []

    def document(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        repeats: dict[KeyPath, int] = {}
        while self._skip("\n"):
            if self._peek() != "[":
                self._value(self._key(table))
                continue
            line, is_list = self.tokens[self.at][1], self.tokens[self.at + 1][0] == "["
            opening = self.at
            self._skip("[")
            table = self._key(())
            self.marked.append(("table", table, opening))
            self._skip("]")
            if is_list:
                repeats[table] = repeats.get(table, -1) + 1
                table = (*table, repeats[table])
            self.lines[table] = line
        return self.lines

    def _peek(self) -> str:
        return self.tokens[self.at][0]

    def _skip(self, *marks: str) -> str:
        while self._peek() in marks:
            self.at += 1
        return self._peek()

    def _key(self, path: KeyPath) -> KeyPath:
        while self._skip(".") not in ("=", "]", ""):
            token, line = self.tokens[self.at]
            path = (*path, tomllib.loads(f"k={token}")["k"] if token[0] in "\"'" else token)
            self.lines.setdefault(path, line)
            self.marked.append(("key", path, self.at))
            self.at += 1
        self._skip("=")
        return path

    def _value(self, path: KeyPath) -> None:
        opening = self._peek()
        if opening[:1] in ('"', "'"):
            self.marked.append(("text", path, self.at))
        if opening not in ("[", "{"):
            while self._peek() not in ("\n", ",", "]", "}", ""):
                self.at += 1
            return
        self.at += 1
        index = 0
        while self._skip("\n", ",") not in ("]", "}"):
            if opening == "{":
                self._value(self._key(path))
            else:
                self.lines[(*path, index)] = self.tokens[self.at][1]
                self._value((*path, index))
                index += 1
        self.at += 1
