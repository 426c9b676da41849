"""The one file that the editor may change, and the scenarios that it may add beside it."""

import codecs
import hashlib
import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import tomlkit

from station.errors import FileError, UserError, WordingError
from station.files import write_whole, writing
from station.plan.table import Table
from station.plan.tables.labels import MAX_LABEL_LENGTH
from station.plant.territory import is_territory
from station.text import MAX_FILE_BYTES, MAX_LINES, MAX_NAME_LENGTH, check_name, read_text

GONE = "gone"  # the stamp of a file that is not there


class Version(NamedTuple):
    text: str
    stamp: str  # differs whenever the file's bytes do


class ChangedElsewhere(UserError):
    pass


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path

    def start(self) -> bool:
        """Writes a new file if there is none or it is empty, and says whether it did."""
        if self.path.is_file() and not self._bytes():
            write_whole(self.path, _first_text(self.path.stem))
            return True
        if not self.path.exists():
            if (meant := Path(f"{self.path}.toml")).is_file():
                raise UserError(f"There is no {self.path}. Did you mean {meant}?")
            write_whole(self.path, _first_text(self.path.stem), new=True)
            return True
        if not self.path.is_file():
            raise UserError(f"{self.path} is not a file. Name a station file, like {self.path / 'my-railway.toml'}.")
        text = self.read().text
        with suppress(FileError):  # a file with a fault in it is just what the editor is for
            if is_territory(Table.parse(text, str(self.path))):
                raise UserError(f"{self.path} is a territory. Edit the file of one of its stations.")
        return False

    def read(self) -> Version:
        stamp = self.stamp()  # first, so that a change between the two is taken for a newer one
        return Version(read_text(self.path), stamp)

    def stamp(self) -> str:
        return GONE if (data := self._bytes()) is None else hashlib.sha256(data).hexdigest()

    def save(self, text: str, stamp: str) -> str:
        """Only over the version that has this stamp, or where the file has gone. Gives the new stamp."""
        old = self._bytes() or b""
        data = codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8) + text.encode(errors="replace")
        data = data.replace(b"\n", b"\r\n") if re.search(b"\r\0?\n", old) else data
        if len(data) > MAX_FILE_BYTES or text.count("\n") > MAX_LINES or "\0" in text:
            raise WordingError("this is too long, or is not plain text, and could not be read again", "Shorten it.")
        with writing(self.path) as draft:
            draft.write(data)
            draft.flush()
            os.fsync(draft.fileno())  # now, so that little time is left between the look and the replacing
            if self.stamp() not in (stamp, GONE):
                raise ChangedElsewhere(f"{self.path.name} was changed by another program, so it was not saved over.")
        return hashlib.sha256(data).hexdigest()

    def save_scenario(self, name: str, text: str) -> Path:
        path = self.path.with_name(f"{self.path.stem}.{check_name('-'.join(name.split()))}.txt")
        if os.path.lexists(path):
            raise WordingError(f"{path.name} is there already", "Choose another name.")
        write_whole(path, text.encode(errors="replace"), new=True)
        return path

    def _bytes(self) -> bytes | None:
        try:
            with self.path.open("rb") as file:
                return file.read(MAX_FILE_BYTES + 1)
        except FileNotFoundError:
            return None


def _name_for(words: str) -> str:
    """The nearest that a name can come to free text. It may be empty."""
    plain = unicodedata.normalize("NFKD", words.replace("'", "")).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[A-Za-z0-9_]+", plain))[:MAX_NAME_LENGTH]


def _first_text(stem: str) -> str:
    name = _name_for(stem) or "station"
    label = {"label": stem} if name != stem and stem.isprintable() and len(stem) <= MAX_LABEL_LENGTH else {}
    return tomlkit.dumps({"format": 1, "name": name, **label}) + 'plan = [\n  "A",\n]\n'
