"""Reads the names of numbered pins, such as `input3`."""

import re

from station.errors import WordingError
from station.text import quoted


def numbered(word: str, stem: str, numbers: range, device: str) -> int:
    if not numbers:
        raise WordingError(f"{device} has no {stem}s", "Use a pin of another device.")
    if not (match := re.fullmatch(rf"{stem.lower()} ?([0-9]{{1,6}})", word.lower())) or int(match[1]) not in numbers:
        what = f"{device} has no pin {quoted(word)} for this"
        raise WordingError(what, f"Use {stem}{numbers[0]} to {stem}{numbers[-1]}.")
    return int(match[1])


def refuse_input(is_input: bool, what: str) -> None:
    if is_input:
        raise WordingError(f"{what} has no inputs", "Use a pin of another device.")
