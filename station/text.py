"""Text as people save and type it. Every file and duration that a user writes is read here."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from station.errors import FileError, Problem, WordingError, suggest

MAX_FILE_BYTES = 2_000_000
MAX_LINES = 100_000
MAX_DURATION_MS = 7 * 24 * 3_600_000
MAX_NAME_LENGTH = 64

_NAME = re.compile(r"[A-Za-z0-9_-]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENTS = ("{\\rtf", "%PDF")  # TextEdit and WordPad save rich text unless they are told not to
_SAVE_AS_TEXT = "Save it as plain text, in UTF-8."
_LINE_END = re.compile("\r{1,2}\n|\r")  # a second conversion to CRLF doubles the CR
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]|\x1a$")
_LOOKALIKES = {
    "\u2018\u2019\u201a\u201c\u201d\u201e": ("a curly quote", "Type a straight quote."),
    "\u2010\u2011\u2012\u2013\u2014\u2212": ("a typographic dash", "Type a plain hyphen, -."),
    "`": ("a backtick, as round code in Markdown", "Remove it."),
    "\x1b": ("a terminal's colour code", "Remove it."),
}
_UNITS_MS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60_000),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600_000),
}
_QUANTITY = re.compile(r"([0-9]{1,12}(?:\.[0-9]{0,9})?|\.[0-9]{1,9})\s*([a-z/]*)\.?")


def read_text(path: Path) -> str:
    """A user's file, whatever editor saved it, with plain spaces and line ends."""

    def refuse(what: str, remedy: str, line: int = 1) -> FileError:
        return FileError([Problem(str(path), line, what, remedy)])

    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        # People leave the ending off, and Notepad adds one of its own.
        near = next(filter(os.path.isfile, (f"{path}.toml", f"{path}.txt")), None)
        raise refuse(
            f"cannot be read: {error.strerror}", f"Did you mean {near}?" if near else "Check the path."
        ) from None
    if len(data) > MAX_FILE_BYTES:
        raise refuse(f"the file is over the limit of {MAX_FILE_BYTES:,} bytes", "Split it up.")
    text = _decode(data)
    if text is None or text.startswith(_DOCUMENTS):
        raise refuse("this is not a text file", _SAVE_AS_TEXT)
    text = tidy(text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refuse("this is not a text file: it has a NUL character", _SAVE_AS_TEXT, line)
    if text.count("\n") > MAX_LINES:
        raise refuse(f"the file is over the limit of {MAX_LINES:,} lines", "Split it up.")
    return text


def _decode(data: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Names are ASCII, so a wrong guess at the code page can only misspell a comment or a title.
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def tidy(text: str) -> str:
    return _ODD_SPACE.sub(" ", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))


def lookalike(text: str) -> WordingError | None:
    """Names the character that a word processor, or copying and pasting, has slipped in."""
    for characters, (what, remedy) in _LOOKALIKES.items():
        if found := next((c for c in text if c in characters), None):
            return WordingError(f"{found if found.isprintable() else quoted(found)} is {what}", remedy)
    return None


def quoted(text: str) -> str:
    """A user's words, made short and safe to print."""
    shown = "".join(c if unicodedata.category(c)[0] != "C" else ascii(c)[1:-1] for c in text[:80])
    return f'"{shown}{"..." if len(text) > 80 else ""}"'


def check_name(name: str) -> str:
    if len(name) > MAX_NAME_LENGTH:
        raise WordingError(f"{quoted(name)} is too long a name", f"Use {MAX_NAME_LENGTH} characters at most.")
    if not _NAME.fullmatch(name):
        raise lookalike(name) or WordingError(
            f"{quoted(name)} is not a name", "Use the letters A to Z, digits, - and _."
        )
    return name


def find_name(word: str, known: Iterable[str], kind: str) -> str:
    """`word` as the station file spells it. Names match in any letter case."""
    names, wanted = list(known), word.strip().lower()
    for name in names:
        if name.lower() == wanted:
            return name
    raise lookalike(word) or WordingError(f"there is no {kind} {quoted(word)}", suggest(word, names))


def parse_quantity(text: str, units: dict[str, int], example: str) -> Fraction:
    """A number with one of `units`, times that unit's size."""
    match = _QUANTITY.fullmatch(tidy(text).strip().lower())
    if not match:
        if re.search(r"\d,\d", text):
            raise WordingError(f"the comma in {quoted(text)} is ambiguous", "Use a point for decimals only.")
        what = f"{quoted(text)} is not a number with a unit"
        raise lookalike(text) or WordingError(what, f'Write it like "{example}".')
    number, unit = match.groups()
    if not unit:
        raise WordingError(f"{number} has no unit", f'Write it with one, like "{example}".')
    if unit not in units:
        raise WordingError(f"{quoted(unit)} is not a unit here", f'Write it like "{example}".')
    return Fraction(number) * units[unit]


def parse_duration_ms(text: str) -> int:
    exact = parse_quantity(text, _UNITS_MS, "90 s")
    if exact > MAX_DURATION_MS:
        raise WordingError(f"{quoted(text)} is longer than a week", "Use a shorter time.")
    return -(-exact.numerator // exact.denominator)  # rounded up, so that no delay shrinks to nothing


def format_duration(ms: int) -> str:
    """Exact, and readable by `parse_duration_ms`."""
    if ms and ms % 60_000 == 0:
        return f"{ms // 60_000} min"
    return f"{ms // 1000}.{ms % 1000:03}".rstrip("0").rstrip(".") + " s"
