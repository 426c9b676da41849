"""Reads turnouts, crossovers, slips and diamonds. JMRI's closed is normal, and its thrown is reverse."""

import math
from itertools import combinations
from xml.etree.ElementTree import Element

from station.importer.document import Document, value
from station.importer.layout import Layout, Path, Piece, Point, Port, agree
from station.plan.graph import OTHER, Position

_CROSSOVERS = {"4": "ABCD", "DOUBLE_XOVER": "ABCD", "5": "AC", "RH_XOVER": "AC", "6": "BD", "LH_XOVER": "BD"}
_ALONG, _ACROSS = dict(zip("ABCD", "BADC", strict=True)), dict(zip("ABCD", "CDAB", strict=True))
_BACKWARD = "These turnouts are drawn with the branch leading back past the toe. They are joined as JMRI has them"
_STATES: dict[str, Position] = {"2": "normal", "4": "reverse"}
_SLIP = {"A-C": ("2", "2"), "A-D": ("2", "4"), "B-D": ("4", "4"), "B-C": ("4", "2")}  # as JMRI first sets it


def place(element: Element, suffix: str, otherwise: Point = (0, 0)) -> Point:
    try:
        x, y = (float(element.get(axis + suffix, "")) for axis in "xy")
    except ValueError:
        return otherwise
    return (x, y) if math.isfinite(x + y) and max(abs(x), abs(y)) < 1e9 else otherwise


class Pointwork:
    def __init__(self, document: Document, layout: Layout) -> None:
        self._document, self._layout = document, layout

    def read(self, element: Element, ident: str) -> dict[str, Port]:
        """Adds its pieces, and gives their ports by JMRI's letters."""
        if element.tag == "levelxing":
            return self._diamond(element, ident)
        if element.tag == "layoutSlip":
            return self._slip(element, ident)
        if second := value(element, "secondturnoutname"):
            self._layout.notes.add("These second motors were left out; work each from its switch's outputs", second)
        if toes := _CROSSOVERS.get(value(element, "type")):
            return self._crossover(element, ident, toes)
        switch, straight = (
            self._switch(element, "turnoutname", ident),
            _STATES.get(value(element, "continuing"), "normal"),
        )
        paths = [Path("A", "B", ((switch, straight),)), Path("A", "C", ((switch, OTHER[straight]),))]
        piece = Piece(ident, self._block(element, "blockname"), _places(element, "ABC", {"A": "B"}), paths)
        to_toe, to_heel = (math.dist(piece.places["C"], piece.places[letter]) for letter in "AB")
        if to_toe < to_heel:
            self._layout.notes.add(_BACKWARD, switch)
        return {port.letter: port for port in self._layout.add(piece).ports}

    def _block(self, element: Element, *keys: str) -> str:
        return self._document.called("block", next(filter(None, (value(element, key) for key in keys)), ""))

    def _switch(self, element: Element, key: str, ident: str) -> str:
        if name := value(element, key):
            return self._document.called("turnout", name)
        self._layout.notes.add("These turnouts had no name, so each has that of its place on the panel", ident)
        return ident + " " * bool(self._document.find("turnout", ident))  # it is not the turnout of that name

    def _diamond(self, element: Element, ident: str) -> dict[str, Port]:
        places, ports = _places(element, "ABCD", {"C": "A", "D": "B"}), {}
        for near, far in ("AC", "BD"):
            block = self._block(element, f"blockname{near}{far}".lower())
            ports[near], ports[far] = self._layout.plain(ident, block, places[near], places[far], ident).ports
        self._layout.crossings.append((ports["A"], ports["B"]))
        return ports

    def _crossover(self, element: Element, ident: str, toes: str) -> dict[str, Port]:
        """A piece for each corner, since each may be in a block of its own."""
        switch, places = self._switch(element, "turnoutname", ident), _places(element, "ABCD", {"A": "C", "D": "B"})
        blocks = {c: self._block(element, f"block{c.lower()}name", "blockname") for c in "ABCD"}
        is_one_block = len(set(blocks.values())) == 1 and blocks["A"]
        corners, centre = {}, place(element, "cen")
        for corner in "ABCD":
            paths = [Path("out", "along")]
            if corner in toes:
                paths = [Path("out", "along", ((switch, "normal"),)), Path("out", "across", ((switch, "reverse"),))]
            casting = ident if is_one_block else f"{ident} {corner in 'AB'}"
            ends = {"out": places[corner]} | {path.far: centre for path in paths}
            corners[corner] = self._layout.add(Piece(ident, blocks[corner], ends, paths, casting))
        for corner, piece in corners.items():
            self._layout.tie(Port(piece, "along"), Port(corners[_ALONG[corner]], "along"))
            if corner in toes:
                self._layout.tie(Port(piece, "across"), Port(corners[_ACROSS[corner]], "across"))
        if len(toes) == 4:
            self._layout.crossings.append((Port(corners["A"], "across"), Port(corners["B"], "across")))
        return {corner: Port(piece, "out") for corner, piece in corners.items()}

    def _slip(self, element: Element, ident: str) -> dict[str, Port]:
        switches = [self._switch(element, key, ident + end) for key, end in (("turnout", "a"), ("turnoutB", "b"))]
        ways = list(_SLIP)[: 3 if value(element, "slipType") in ("7", "SINGLE_SLIP") else 4]

        def paths(states: dict[str, tuple[str, ...]]) -> list[Path]:
            lies = {w: dict.fromkeys(zip(switches, (_STATES[s] for s in states[w]), strict=True)) for w in ways}
            return [Path(way[0], way[-1], tuple(lies[way])) for way in ways]

        given = {
            w: tuple((element.findtext(f"states/{w}/{k}") or "").strip() for k in ("turnout", "turnoutB")) for w in ways
        }
        if not all(state in _STATES for pair in given.values() for state in pair) or not _decide(found := paths(given)):
            self._layout.notes.add("These slips did not say how their points lie, so that was guessed", ident)
            switches[1] = f"{ident}b " if switches[0] == switches[1] else switches[1]
            found = paths(dict(_SLIP))
        piece = Piece(ident, self._block(element, "blockname"), _places(element, "ABCD", {"C": "A", "D": "B"}), found)
        return {port.letter: port for port in self._layout.add(piece).ports}


def _decide(paths: list[Path]) -> bool:
    """Whether each path can be set, and the points choose between any two that share a port."""
    forks = ((one, other) for one, other in combinations(paths, 2) if one.near == other.near or one.far == other.far)
    return all(agree(path.lies) for path in paths) and not any(agree(one.lies + other.lies) for one, other in forks)


def _places(element: Element, letters: str, opposite: dict[str, str]) -> dict[str, Point]:
    """Older files leave out a port that is straight across the centre from another."""
    centre = place(element, "cen")

    def mirrored(letter: str) -> Point:
        x, y = place(element, opposite.get(letter, letter).lower(), centre)
        return 2 * centre[0] - x, 2 * centre[1] - y

    return {letter: place(element, letter.lower(), mirrored(letter)) for letter in letters}
