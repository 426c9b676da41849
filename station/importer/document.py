"""Reads a JMRI file, which may have come from anywhere, and finds things in it by name."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from station.errors import FileError, Problem, UserError, suggest
from station.text import quoted

MAX_BYTES = 16_000_000
MAX_ELEMENTS = 300_000
MAX_DEPTH = 50
MAX_PIECES = 4_000  # on the panel that is imported
TRACKWORK = ("tracksegment", "layoutturnout", "layoutSlip", "levelxing")
_KINDS = {
    "layoutblocks": "block",
    "sensors": "sensor",
    "turnouts": "turnout",
    "signalheads": "head",
    "signalmasts": "mast",
}
_STORE = "In PanelPro, choose File, then Store ALL table content and panels."


class Bean(NamedTuple):
    """JMRI's word for a row of one of its tables."""

    element: Element
    system_name: str
    name: str  # the user's, if there is one
    manager: str  # the Java class that keeps it, which tells what it is wired to


def value(element: Element, key: str) -> str:
    """JMRI has moved many values from attributes to children over the years."""
    return (element.get(key) or element.findtext(key) or "").strip()


class Document:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, _parse(path)
        self._beans: dict[tuple[str, str], Bean] = {}
        for table in (table for table in self.root if table.tag in _KINDS):
            for row in table:
                if system_name := value(row, "systemName"):
                    bean = Bean(row, system_name, value(row, "userName") or system_name, table.get("class", ""))
                    self._beans.setdefault((_KINDS[table.tag], system_name), bean)
                    self._beans[_KINDS[table.tag], bean.name] = bean

    def find(self, kind: str, name: str) -> Bean | None:
        return self._beans.get((kind, name))

    def called(self, kind: str, name: str) -> str:
        """The one name for it, whichever of its two was used."""
        return bean.name if (bean := self.find(kind, name)) else name

    def sensor_of(self, block: str) -> str:
        return value(row.element, "occupancysensor") if (row := self.find("block", block)) else ""

    def panels(self) -> list[Element]:
        """The largest first."""
        return sorted(self.root.iter("LayoutEditor"), key=lambda panel: -sum(1 for _ in _trackwork(panel)))

    def panel(self, name: str | None) -> Element:
        if not (panels := self.panels()):
            raise UserError(
                f"{self.path} has no Layout Editor panel, and no other kind says how track is joined. {_STORE}"
            )
        if name is not None:
            names = [value(panel, "name") for panel in panels]
            named = [
                panel for panel, own in zip(panels, names, strict=True) if own.casefold() == name.strip().casefold()
            ]
            if not (panels := sorted(named, key=lambda panel: value(panel, "name") != name)):
                every = f"It has {', '.join(map(quoted, names[:20]))}."
                raise UserError(f"{self.path} has no panel {quoted(name)}. {suggest(name, names, every)}")
        title, pieces = quoted(value(panels[0], "name")), sum(1 for _ in _trackwork(panels[0]))
        if not pieces:
            raise UserError(f"{self.path}: the panel {title} has no track. Draw some, or choose another with --panel.")
        if pieces > MAX_PIECES:
            raise UserError(f"{self.path}: the panel {title} has over {MAX_PIECES:,} pieces of track. Split it up.")
        return panels[0]


def _trackwork(panel: Element) -> Iterator[Element]:
    return (element for element in panel if element.tag in TRACKWORK)


def _parse(path: Path) -> Element:
    """No entity is expanded, and nothing that the file names is opened or fetched."""

    def refuse(what: str, remedy: str = _STORE, line: int = 1) -> FileError:
        return FileError([Problem(str(path), line, what, remedy)])

    with path.open("rb") as file:
        if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise refuse(f"the file is over the limit of {MAX_BYTES:,} bytes", "Store the one panel by itself.")
    depth = count = 0
    try:
        for event, element in iterparse(io.BytesIO(data), ("start", "end")):
            if not count and element.tag != "layout-config":
                raise refuse(f"this is not a JMRI panel file: it begins with {quoted(element.tag)}")
            depth, count = (depth + 1, count + 1) if event == "start" else (depth - 1, count)
            if depth > MAX_DEPTH or count > MAX_ELEMENTS:
                raise refuse(f"the file is over the limit of {MAX_ELEMENTS:,} elements, {MAX_DEPTH} deep")
    except DefusedXmlException:
        raise refuse("the file defines XML entities, which JMRI never does, and which are not safe to read") from None
    except ParseError as error:
        what = f"this is not sound XML: {str(error).partition(': line')[0]}"
        raise refuse(what, line=getattr(error, "position", (1,))[0]) from None
    except (LookupError, ValueError) as error:
        raise refuse(f"its encoding cannot be read: {quoted(str(error))}") from None
    root: Element = element  # the last to end
    return root
