"""A panel's track as pieces that are tied port to port. It knows nothing of XML, nor of plans."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from station.plan.graph import OTHER, Position

Point = tuple[float, float]
Lies = tuple[tuple[str, Position], ...]


def agree(lies: Lies) -> bool:
    """No switch is asked to lie both ways."""
    return not any((name, OTHER[lie]) in lies for name, lie in lies)


class Path(NamedTuple):
    """One way over a piece, from a port on its near side to one on its far side."""

    near: str
    far: str
    lies: Lies = ()


@dataclass(eq=False)
class Piece:
    ident: str
    block: str
    places: dict[str, Point]  # of its ports
    paths: list[Path]
    casting: str = ""  # the pieces of one diamond or crossover that are in one block cannot be parted

    @property
    def is_plain(self) -> bool:
        return len(self.paths) == 1 and not self.casting

    @property
    def length(self) -> float:
        return math.dist(self.places[self.paths[0].near], self.places[self.paths[0].far])

    @property
    def ports(self) -> list["Port"]:
        return [Port(self, letter) for letter in self.places]


class Port(NamedTuple):
    piece: Piece
    letter: str

    @property
    def place(self) -> Point:
        return self.piece.places[self.letter]

    @property
    def opposite(self) -> "Port":
        """On a plain piece."""
        return next(other for other in self.piece.ports if other != self)

    @property
    def leads_to(self) -> list["Port"]:
        """Over its own piece."""
        paths = (path for path in self.piece.paths if self.letter in path[:2])
        return [Port(self.piece, path.far if self.letter == path.near else path.near) for path in paths]

    @property
    def is_far(self) -> bool:
        return any(path.far == self.letter for path in self.piece.paths)


class Notes(dict[str, dict[str, None]]):
    """What was guessed or left out: each sentence, with the things that it is about."""

    def add(self, sentence: str, *things: str) -> None:
        if things:
            self.setdefault(sentence, {}).update(dict.fromkeys(things))


@dataclass
class Layout:
    pieces: list[Piece] = field(default_factory=list)
    ties: dict[Port, Port] = field(default_factory=dict)  # both ways round
    buffers: set[Port] = field(default_factory=set)
    signals: dict[Port, str] = field(default_factory=dict)  # each governs trains that enter its piece by that port
    crossings: list[tuple[Port, Port]] = field(default_factory=list)  # the lines through these cross on the level
    icons: set[str] = field(default_factory=set)  # signals that are shown, but not tied to the track
    sensed: set[str] = field(default_factory=set)  # the blocks that have a sensor
    notes: Notes = field(default_factory=Notes)

    def add(self, piece: Piece) -> Piece:
        self.pieces.append(piece)
        return piece

    def plain(self, ident: str, block: str, near: Point, far: Point, casting: str = "") -> Piece:
        return self.add(Piece(ident, block, {"near": near, "far": far}, [Path("near", "far")], casting))

    def tie(self, one: Port, other: Port) -> None:
        self.ties[one], self.ties[other] = other, one

    def extend(self, port: Port, ident: str) -> Piece:
        """A length of track beyond a port at which the drawing stops."""
        stub = self.plain(ident, "", port.place, port.place)
        self.tie(port, Port(stub, "near"))
        return stub
