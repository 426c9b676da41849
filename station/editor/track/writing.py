"""Writes a sketch as plan lines. The lines are the user's, so each is changed as little as it can be."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from station.editor.track.sketch import Sketch, graph_of
from station.plan.graph import End, Way, ends_of

Walk = list[End]  # the movements of a train along one line


class Line(NamedTuple):
    text: str
    was: int | None  # the place of the line that it stands for, unless it is a new one


def write_lines(sketch: Sketch) -> list[Line]:
    """Raises FileError if what has been sketched is not a plan."""
    sketch.drop_stranded_signals()
    lines, kept, old = list[Line](), list[Line](), sketch.original
    for walk, was in _Writer(sketch).walks():
        lines.append(Line(text := _text(walk, (sketch.signals, sketch.distants), sketch.buffers), was))
        if was is not None and text == _text(sketch.typed[was], (old.signal_after, old.distant_after), old.buffers):
            text = sketch.lines[was]
        kept.append(Line(text, was))
    # A signal or a buffer stop need be written only once, and that may have been in a line that has gone.
    graph = graph_of((line.text for line in kept), sketch.distants.values())
    written = graph.signal_after, graph.distant_after, set(graph.buffers)
    return kept if written == (sketch.signals, sketch.distants, sketch.buffers) else lines


def _text(walk: Walk, signals: Iterable[Mapping[End, str]], buffers: Collection[End]) -> str:
    words = ["|"] * (walk[0].other in buffers)
    for place, move in enumerate(walk):
        words += [f"<{placed[move.other]}" for placed in signals if place and move.other in placed]
        words.append("~" * (move.side == "west") + str(move.way))
        words += [f"{placed[move]}>" for placed in signals if place < len(walk) - 1 and move in placed]
    return " ".join(words + ["|"] * (walk[-1] in buffers))


def _back(walk: Walk) -> Walk:
    return [move.other for move in reversed(walk)]


def _joints(walk: Walk) -> set[frozenset[End]]:
    return {frozenset((move, onward.other)) for move, onward in pairwise(walk)}


def _straight_first(moves: Iterable[End]) -> list[End]:
    return sorted(moves, key=lambda move: sum(lie == "reverse" for _, lie in move.way.switches))


class _Writer:
    def __init__(self, sketch: Sketch) -> None:
        self.sketch = sketch
        self.old_ways = {move.way for walk in sketch.walks for move in walk}
        self.written: set[frozenset[End]] = set()
        self.named: set[Way] = set()

    def walks(self) -> list[tuple[Walk, int | None]]:
        sketch, found = self.sketch, list[tuple[Walk, int | None]]()
        mended = [list(self._mend(walk)) for walk in sketch.walks]
        for walk in (walk for walk, pieces in zip(sketch.walks, mended, strict=True) if pieces == [walk]):
            self._note(walk)
        for place, pieces in enumerate(mended):
            if pieces != [sketch.walks[place]]:  # a scrap that says nothing of its own is dropped
                pieces = [self._note(piece) for piece in pieces if not _joints(piece) <= self.written]
            found += [(piece, None if number else place) for number, piece in enumerate(pieces)]
        found = [(self._lengthen(walk, old=True), place) for walk, place in found]
        for move in _straight_first(sketch.joints):
            while move.way not in self.named or self._unwritten(move):
                walk = self._lengthen(self._note([move]))
                found.append((_back(walk) if 2 * sum(m.side == "west" for m in walk) > len(walk) else walk, None))
        return [(walk, place) for walk, place in found if not self._is_absorbed(walk)]

    def _is_absorbed(self, walk: Walk) -> bool:
        """A track that stood alone in its line, and has been joined on to another."""
        joints, before, ends = self.sketch.joints, self.sketch.original.joints, ends_of(walk[0].way)
        return len(walk) == 1 and any(map(joints.get, ends)) and all(before.get(end) == [] for end in ends)

    def _note(self, walk: Walk) -> Walk:
        self.written |= _joints(walk)
        self.named |= {move.way for move in walk}
        return walk

    def _mend(self, walk: Walk) -> Iterator[Walk]:
        """An old line, over whatever has been let into it, and in pieces where it has been cut."""
        piece: Walk = []
        for move in (move for move in walk if move in self.sketch.joints):
            if piece and (between := self._between(piece[-1], move)) is not None:
                piece += between
            elif piece:
                yield piece
                piece = []
            piece.append(move)
        if piece:
            yield piece

    def _between(self, start: End, goal: End) -> Walk | None:
        paths, seen = deque([[start]]), {start}
        while paths:
            path = paths.popleft()
            if goal in (ahead := self.sketch.ahead(path[-1])):
                return path[1:]
            fresh = [move for move in _straight_first(ahead) if move.way not in self.old_ways and move not in seen]
            seen.update(fresh)
            paths += [[*path, move] for move in fresh]
        return None

    def _unwritten(self, move: End) -> list[End]:
        ahead = self.sketch.ahead(move)
        return _straight_first(onward for onward in ahead if frozenset((move, onward.other)) not in self.written)

    def _lengthen(self, walk: Walk, old: bool = False) -> Walk:
        """At both ends, over joints that no line has yet. A new branch has a line of its own."""
        walk = list(walk)
        for _ in range(2):
            branch = old and self._unwritten(walk[-1]) != _straight_first(self.sketch.ahead(walk[-1]))
            while not branch and (onward := self._unwritten(walk[-1])):
                walk.append(onward[0])
                self._note(walk[-2:])
            walk = _back(walk)
        return walk
