"""Groups the pieces into track circuits.

A block with a sensor stays one track wherever it can, since that is what its owner has wired. The rest is cut as a
signal engineer would cut it: each set of points by itself, and each run of plain line.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from statistics import median

from station.importer.layout import Layout, Piece, Port
from station.importer.track import Track, chiefs

MOST_WAYS, MOST_SWITCHES = 24, 12  # in a block that is kept whole
_USUAL_TURNOUT = 40.0  # pixels
_LINK = 2.0  # turnouts' lengths: no train stands on less
_BERTH = 4.0  # and on this much, one can wait at a signal
_CUT = "These blocks became several tracks, since they hold a signal, a gap, a loop, or points with no sensor"
_SCRAP = "These scraps are too short to be tracks. See that the detector on one side of each covers it"
_LONG = "These blocks hold plain line as well as points, so a train that stands there locks the points"


def _turnout_length(layout: Layout) -> float:
    """A panel has no scale but this."""
    sizes = [piece.length for piece in layout.pieces if len(piece.paths) > 1 and not piece.casting and piece.length]
    return median(sizes) if sizes else _USUAL_TURNOUT


def berth_length(layout: Layout) -> float:
    return _BERTH * _turnout_length(layout)


def find_tracks(layout: Layout) -> list[Track]:
    """It also takes the short links out of the layout, and gives points at its edge a track to come from."""
    tracks: list[Track] = []
    groups = _groups(layout, layout.pieces, lambda one, other: bool(one.block) or (one.is_plain and other.is_plain))
    wholes, room = [Track(layout, group) for group in groups], berth_length(layout)
    wired = [track for block, track in chiefs(wholes).items() if block in layout.sensed]
    for whole in wholes:
        group = whole.pieces
        has_berth = not whole.is_plain and any(whole.plain_from(port) >= room for port in whole.outer)
        if (whole in wired or not has_berth) and _is_sound(whole) and not _is_passed(whole):
            tracks += _with_spurs_apart(whole, whole in wired)
            layout.notes.add(_LONG, *[whole.block] * has_berth)
            continue
        for part in _groups(layout, group, lambda one, other: one.is_plain and other.is_plain):
            tracks += [track] if _is_sound(track := Track(layout, part)) else _halves(layout, part)
    tracks = _without_links(layout, tracks)
    parts = defaultdict(list)
    for track in tracks:
        parts[track.block].append(track)
    layout.notes.add(_CUT, *(block for block, each in parts.items() if block and len(each) > 1))
    for track in [track for track in tracks if not track.is_plain]:
        for port in (port for port in track.outer if port not in layout.ties and port not in layout.buffers):
            tracks.append(Track(layout, [layout.extend(port, f"{port.piece.ident}-edge")]))
    return tracks


def _groups(layout: Layout, pieces: list[Piece], may_join: Callable[[Piece, Piece], bool]) -> Iterator[list[Piece]]:
    """Of pieces that touch and are in one block, with no signal between them."""
    left, castings = dict.fromkeys(pieces), defaultdict(list)
    for piece in (piece for piece in pieces if piece.casting):
        castings[piece.casting].append(piece)
    while left:
        del left[first := next(iter(left))]
        group = [first]
        for piece in group:
            ties = ((port, layout.ties[port]) for port in piece.ports if port in layout.ties)
            open_ties = (b.piece for a, b in ties if a not in layout.signals and b not in layout.signals)
            for other in (*castings[piece.casting], *(other for other in open_ties if may_join(piece, other))):
                if other in left and other.block == piece.block:
                    del left[other]
                    group.append(other)
        yield group


def _is_sound(track: Track) -> bool:
    """It holds no loop, and is small enough to be worked as one."""
    units = {piece.casting or piece for piece in track.pieces}
    inside = (
        a.piece.casting and a.piece.ident == b.piece.ident and bool(b.piece.casting) for a, b in track.inner.items()
    )
    if (len(track.inner) - sum(map(bool, inside))) // 2 >= len(units):
        return False
    if sum(len(piece.paths) > 1 for piece in track.pieces) > MOST_SWITCHES:
        return False
    return 0 < len(list(islice(track.runs(), MOST_WAYS + 1))) <= MOST_WAYS


def _is_passed(track: Track) -> bool:
    """It holds both ends of a passing loop, so that no two trains could ever meet there."""
    layout, own = track.layout, set(track.pieces)
    through = {(run.start, run.finish) for run in track.runs()}
    for exit_ in (port for port in track.outer if track.is_far(port) and not track.is_plain):
        pending, seen = [(exit_, 0.0)], {exit_}
        for out, length in pending:
            if (entry := layout.ties.get(out)) is None or length > 2 * track.length:
                continue
            if entry.piece not in own:
                onward = [port for port in entry.leads_to if port not in seen]
                seen.update(onward)
                pending += [(port, length + entry.piece.length) for port in onward]
            elif not track.is_far(entry) and (entry, exit_) not in through:
                return True
    return False


def _with_spurs_apart(track: Track, is_wired: bool) -> list[Track]:
    """A plan cannot say that two ways through one track end at the same buffer stop, so such a spur is its own."""
    layout, ends = track.layout, Counter(port for run in track.runs() for port in (run.start, run.finish))
    spurs = [track.plain_line(port) for port, ways in ends.items() if ways > 1 and port in layout.buffers]
    rest = [piece for piece in track.pieces if not any(piece in spur for spur in spurs)]
    return [Track(layout, rest, is_wired), *(Track(layout, spur) for spur in spurs)]


def _halves(layout: Layout, ring: list[Piece]) -> list[Track]:
    """Of a ring of plain line, which needs two tracks at least."""
    if len(ring) == 1:
        for port in ring[0].ports:
            layout.ties.pop(port, None)
            layout.signals.pop(port, None)
        layout.notes.add("These were joined to themselves, and have been cut", ring[0].ident)
        return [Track(layout, ring)]
    line, port = [], next((port for piece in ring for port in piece.ports if port in layout.signals), ring[0].ports[0])
    for _ in ring:
        line.append(port.piece)
        port = layout.ties[port.opposite]
    return [Track(layout, line[: len(line) // 2]), Track(layout, line[len(line) // 2 :])]


def _without_links(layout: Layout, tracks: list[Track]) -> list[Track]:
    """A scrap of plain line with no detector of its own is no track. Those on each side of it meet instead."""
    home = {piece: track for track in tracks for piece in track.pieces}
    chief, short, gone = chiefs(tracks), _LINK * _turnout_length(layout), set()
    for link in sorted(tracks, key=lambda track: track.length):
        ends = link.outer
        if not link.is_plain or chief.get(link.block) is link or not all(end in layout.ties for end in ends):
            continue
        one, other = (layout.ties[end] for end in ends)
        beside = {home[layout.ties[port].piece] for port in home[one.piece].outer if port in layout.ties}
        moves = [(ends[0], other), (ends[1], one)]
        if home[other.piece] in (*beside, home[one.piece]) or any(
            a in layout.signals and b in layout.signals for a, b in moves
        ):
            continue
        if link.length <= short or _throws(one) & _throws(other):
            layout.signals |= {to: layout.signals.pop(port) for port, to in moves if port in layout.signals}
            layout.tie(one, other)
            layout.notes.add(_SCRAP, link.pieces[0].ident)
            gone.add(link)
    return [track for track in tracks if track not in gone]


def _throws(port: Port) -> set[tuple[str, str]]:
    """The switch whose reverse leg this is. Two such legs of one switch make a crossover."""
    paths = [path for path in port.piece.paths if port.letter in path[:2]]
    return {lie for lie in paths[0].lies if lie[1] == "reverse"} if len(paths) == 1 else set()
