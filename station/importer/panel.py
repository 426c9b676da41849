"""Reads a panel's track segments, what they join, and the signals that stand there."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from station.importer.document import TRACKWORK, Document, value
from station.importer.layout import Layout, Port
from station.importer.pointwork import Pointwork, place

# Older files give numbers for the ends, and newer ones such words as TURNOUT_A.
_LETTERS = {str(first + n): letter for first in (2, 6, 21) for n, letter in enumerate("ABCD")}
_BUMPER, _EDGE = ("2", "END_BUMPER"), ("3", "EDGE_CONNECTOR")
_LOOSE = "The drawing stops at these with no buffer stop, so the line is taken to run on"
_UNPLACED = "These signals were left out, since the panel does not tie them to a place between two tracks"


def read_panel(document: Document, panel: Element) -> Layout:
    return _Reader(document, panel).layout


class _Reader:
    def __init__(self, document: Document, panel: Element) -> None:
        self.layout, self._document = Layout(), document
        self._nodes: dict[str, Element] = {}
        self._ports: dict[str, dict[str, Port]] = {}
        self._at_point: dict[str, list[Port]] = defaultdict(list)
        pointwork = Pointwork(document, self.layout)
        for number, element in enumerate(panel):
            if element.tag in (*TRACKWORK[1:], "positionablepoint", "layoutturntable", "layouttraverser"):
                ident = value(element, "ident") or f"X{number}"
                if self._nodes.setdefault(ident, element) is element and element.tag in TRACKWORK:
                    self._ports[ident] = pointwork.read(element, ident)
        for number, element in enumerate(panel.findall("tracksegment")):
            self._segment(element, value(element, "ident") or f"T{number}")
        for ident, ports in self._at_point.items():
            self._point(self._nodes[ident], ident, ports)
        for ident, letters in self._ports.items():
            for letter, port in letters.items():
                self._leg(self._nodes[ident], ident, letter, port)
        self._icons(panel)
        self.layout.sensed = {piece.block for piece in self.layout.pieces if document.sensor_of(piece.block)}

    def _segment(self, element: Element, ident: str) -> None:
        block = self._document.called("block", value(element, "blockname"))
        piece = self.layout.plain(ident, block, (0, 0), (0, 0))
        for number, port in zip("12", piece.ports, strict=True):
            name = value(element, f"connect{number}name")
            if (node := self._nodes.get(name)) is None:
                self.layout.notes.add(_LOOSE, ident)
                continue
            piece.places[port.letter] = place(node, "", place(node, "cen"))
            if node.tag == "positionablepoint":
                self._at_point[name].append(port)
            elif name not in self._ports:
                self.layout.buffers.add(port)
                self.layout.notes.add("These turntables were left out, and their roads end in buffer stops", name)
            elif leg := self._leg_for(name, ident, value(element, f"type{number}")):
                piece.places[port.letter] = leg.place
                self.layout.tie(port, leg)
            else:
                self.layout.notes.add(_LOOSE, ident)

    def _leg_for(self, node: str, segment: str, kind: str) -> Port | None:
        """Each end of a joint names the other. The segment's word is taken, unless it cannot be right."""
        free = {letter: port for letter, port in self._ports[node].items() if port not in self.layout.ties}
        named = (
            port for letter, port in free.items() if value(self._nodes[node], f"connect{letter.lower()}name") == segment
        )
        return free.get(_LETTERS.get(kind, kind.rpartition("_")[2])) or next(named, None)

    def _point(self, element: Element, ident: str, ports: list[Port]) -> None:
        layout, kind = self.layout, value(element, "type")
        signals = [self._signal(element, f"{way}boundsignalmast", f"{way}boundsignal") for way in ("east", "west")]
        for spare in ports[2:]:
            layout.notes.add(_LOOSE, spare.piece.ident)
        behind = [port.opposite.place for port in ports[:2]]
        if len(ports) == 1:
            if kind in _BUMPER:
                layout.buffers.add(ports[0])
                layout.notes.add(_UNPLACED, *filter(None, signals))
                return
            layout.notes.add(
                "These lead to other panels, and are edges of the plan" if kind in _EDGE else _LOOSE, ident
            )
            if not any(signals):
                return
            ports, behind = [ports[0], layout.extend(ports[0], ident).ports[0]], [behind[0], ports[0].place]
        layout.tie(*ports[:2])
        # An eastbound signal governs trains that go to the right, or down where the line is steep.
        across, down = (b - a for a, b in zip(*behind, strict=True))
        second_is_east = (down if abs(down) > 2 * abs(across) else across) > 0
        for port, name in zip((ports[second_is_east], ports[not second_is_east]), signals, strict=True):
            if name:
                layout.signals[port] = name

    def _leg(self, element: Element, ident: str, letter: str, port: Port) -> None:
        heads = (f"signal{letter.lower()}{number}name" for number in ("", 1, 2, 3))
        if name := self._signal(element, f"signal{letter}Mast", *heads):
            self.layout.signals[port] = name
        if port not in self.layout.ties:
            self.layout.extend(port, f"{ident}{letter.lower()}")
            self.layout.notes.add(
                "These legs led nowhere, so each was given a track to the plan's edge", f"{ident} {letter}"
            )

    def _signal(self, element: Element, mast: str, *heads: str) -> str:
        """A mast, or else the top head."""
        names = [self._document.called("head", name) for key in heads if (name := value(element, key))]
        if name := value(element, mast):
            return self._document.called("mast", name)
        self.layout.notes.add("These lower heads were left out; give their signals a head with more lamps", *names[1:])
        return names[0] if names else ""

    def _icons(self, panel: Element) -> None:
        known = {*self.layout.signals.values(), *(thing for things in self.layout.notes.values() for thing in things)}
        for kind in ("mast", "head"):
            for icon in panel.findall(f"signal{kind}icon"):
                if (name := self._document.called(kind, value(icon, f"signal{kind}"))) and name not in known:
                    self.layout.notes.add(_UNPLACED, name)
                    self.layout.icons.add(name)
