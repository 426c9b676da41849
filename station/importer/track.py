"""Some pieces that make one track circuit, and the ways through them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from station.importer.layout import Layout, Lies, Piece, Port, agree


class Run(NamedTuple):
    """One way through a track."""

    start: Port
    finish: Port
    lies: Lies
    over: frozenset[Port]


@dataclass(eq=False)
class Track:
    layout: Layout
    pieces: list[Piece]
    is_wired: bool = False  # it is its block as the sensor knows it, but for any spur

    @property
    def block(self) -> str:
        return self.pieces[0].block

    @property
    def is_plain(self) -> bool:
        return all(piece.is_plain for piece in self.pieces)

    @cached_property
    def length(self) -> float:
        return sum(piece.length for piece in self.pieces)

    @cached_property
    def inner(self) -> dict[Port, Port]:
        own, ties = set(self.pieces), self.layout.ties
        return {
            port: ties[port]
            for piece in self.pieces
            for port in piece.ports
            if port in ties and ties[port].piece in own
        }

    @property
    def outer(self) -> list[Port]:
        return [port for piece in self.pieces for port in piece.ports if port not in self.inner]

    @cached_property
    def turned(self) -> dict[Piece, bool]:
        """Whether each piece has its far side toward the track's near end. The lines of a diamond go by the drawing."""
        turned: dict[Piece, bool] = {}
        for first in (piece for piece in self.pieces if piece not in turned):
            line, turned[first] = [first], False
            for piece in line:
                for port in (port for port in piece.ports if port in self.inner):
                    if (onto := self.inner[port]).piece not in turned:
                        turned[onto.piece] = turned[piece] ^ (port.is_far == onto.is_far)
                        line.append(onto.piece)
            if sum(_eastward(piece) * (-1 if turned[piece] else 1) for piece in line) < 0:
                turned |= {piece: not turned[piece] for piece in line}
        return turned

    def is_far(self, port: Port) -> bool:
        return port.is_far != self.turned[port.piece]

    @property
    def straightness(self) -> float:
        """1 for a track that runs straight across the panel, and 0 for one that turns right round."""
        return sum(_eastward(piece) * (-1 if self.turned[piece] else 1) for piece in self.pieces) / (self.length or 1)

    def plain_line(self, port: Port) -> list[Piece]:
        """What a train runs over from this port before it comes to any points."""
        line = []
        while port.piece.is_plain:
            line.append(port.piece)
            if (out := port.opposite) not in self.inner:
                break
            port = self.inner[out]
        return line

    def plain_from(self, port: Port) -> float:
        return sum(piece.length for piece in self.plain_line(port))

    def runs(self) -> Iterator[Run]:
        pending = [Run(port, port, (), frozenset()) for port in reversed(self.outer) if not self.is_far(port)]
        while pending:
            start, entry, lies, over = pending.pop()
            for path in (path for path in entry.piece.paths if entry.letter in path[:2] and agree(lies + path.lies)):
                out = Port(entry.piece, path.far if entry.letter == path.near else path.near)
                run = Run(start, self.inner.get(out, out), tuple(dict.fromkeys(lies + path.lies)), over | {entry, out})
                if out in self.inner:
                    pending.append(run)
                else:
                    yield run


def _eastward(piece: Piece) -> float:
    return piece.places[piece.paths[0].far][0] - piece.places[piece.paths[0].near][0]


def chiefs(tracks: Iterable[Track]) -> dict[str, Track]:
    """The part of each block that keeps its name and its sensor. It is the longest, unless one was kept for it."""
    return {track.block: track for track in sorted(tracks, key=lambda t: (t.is_wired, t.length)) if track.block}
