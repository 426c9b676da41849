"""Reads a circuit that a user wrote: names, `and`, `or`, `not` and brackets."""

import re
from collections.abc import Callable

from station.errors import WordingError
from station.relays.expr import Expr, all_of, any_of, up
from station.text import lookalike, quoted

MAX_DEPTH = 30
MAX_WORDS = 4_000
KEYWORDS = ("and", "or", "not")

_NAME = r"[A-Za-z0-9_.-]+"
_WORD = re.compile(rf"{_NAME}|\S")
_GRAMMAR = "Join names with and, or, not and round brackets."


def parse(text: str, resolve: Callable[[str], str]) -> Expr:
    """`resolve` gives the proper spelling of a name."""
    words = _WORD.findall(text)
    if len(words) > MAX_WORDS:
        raise WordingError(f"the circuit has more than {MAX_WORDS} words", "Split it among several relays.")
    reader = _Reader(words, resolve)
    expr = reader.parallel(0)
    if reader.words:
        raise reader.unexpected("and, or, or the end")
    return expr


class _Reader:
    def __init__(self, words: list[str], resolve: Callable[[str], str]) -> None:
        self.words, self.resolve = words[::-1], resolve

    def take(self, word: str) -> bool:
        found = bool(self.words) and self.words[-1].lower() == word
        if found:
            self.words.pop()
        return found

    def unexpected(self, wanted: str) -> WordingError:
        if not self.words:
            return WordingError(f"the circuit ends where it needs {wanted}", _GRAMMAR)
        word = self.words[-1]
        return lookalike(word) or WordingError(f"found {quoted(word)} in place of {wanted}", _GRAMMAR)

    def parallel(self, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise WordingError(f"brackets go more than {MAX_DEPTH} deep", "Give the inner part its own relay.")
        parts = [self.series(depth)]
        while self.take("or"):
            parts.append(self.series(depth))
        return any_of(parts)

    def series(self, depth: int) -> Expr:
        parts = [self.contact(depth)]
        while self.take("and"):
            parts.append(self.contact(depth))
        return all_of(parts)

    def contact(self, depth: int) -> Expr:
        back = False
        while self.take("not"):
            back = not back
        if self.take("("):
            expr = self.parallel(depth + 1)
            if not self.take(")"):
                raise self.unexpected("a closing bracket")
        elif self.words and re.fullmatch(_NAME, self.words[-1]) and self.words[-1].lower() not in KEYWORDS:
            expr = up(self.resolve(self.words.pop()))
        else:
            raise self.unexpected("a name")
        return ~expr if back else expr
