"""Names the tracks, switches and signals, and ties them together as a plan."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, count, product
from string import ascii_lowercase

from station.editor.track.sketch import Sketch
from station.importer.layout import Layout, Port
from station.importer.track import Run, Track, chiefs
from station.plan.graph import End, Way

_LONGEST_NAME = 32
_LONG_SWITCH_NAME = 12
_RESERVED = ("station", "panel", "motors", "power", "call", "alarm", "heartbeat", "pin", "all")
_LETTERS = str.maketrans(
    {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L", "'": "", "\u2019": ""}
)


def plain_name(text: str, otherwise: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text.translate(_LETTERS)) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_]+", "-", "".join(letters)).strip("-")[:_LONGEST_NAME].strip("-") or otherwise


@dataclass
class Sketched:
    sketch: Sketch = field(default_factory=lambda: Sketch([], _RESERVED))
    # What JMRI calls each thing, by our name. A track is here only if it stands for a block.
    blocks: dict[str, str] = field(default_factory=dict)
    switches: dict[str, str] = field(default_factory=dict)
    signals: dict[str, str] = field(default_factory=dict)
    fouls: list[tuple[Way, Way]] = field(default_factory=list)
    ends: dict[Port, list[End]] = field(default_factory=lambda: defaultdict(list))

    def claim(self, text: str, otherwise: str) -> str:
        name = plain_name(text, otherwise)
        return self.sketch.claim(chain([name], (f"{name}-{number}" for number in count(2))))


def sketch_of(layout: Layout, tracks: list[Track]) -> Sketched:
    done, chief = Sketched(), chiefs(tracks)
    names = {track: done.claim(track.block, "Block") for track in tracks if chief.get(track.block) is track}
    done.blocks = {name: track.block for track, name in names.items()}
    theirs = dict.fromkeys(name for piece in layout.pieces for path in piece.paths for name, _ in path.lies)
    switches = {name: done.claim(_short(name, theirs), "Points") for name in theirs}
    done.switches = {ours: name for name, ours in switches.items()}
    signals = {port: done.claim(name, "Signal") for port, name in layout.signals.items()}
    for name in sorted(layout.icons):  # or a proposed signal could be taken for one of these
        done.claim(name, "Signal")

    through: dict[Port, list[Way]] = defaultdict(list)
    for track, backward in _directions(layout, tracks).items():
        runs = list(track.runs())
        name = names.get(track) or done.claim(_likely_name(track, runs, switches), "Track")
        for run, label in zip(runs, _labels(runs), strict=True):
            way = done.sketch.add(Way(name, label, tuple((switches[switch], lie) for switch, lie in run.lies)))
            west, east = (run.finish, run.start) if backward else (run.start, run.finish)
            done.ends[west].append(End(way, "west"))
            done.ends[east].append(End(way, "east"))
            for port in run.over:
                through[port].append(way)
    _tie(layout, done, signals)
    done.fouls = [
        (a, b)
        for one, other in layout.crossings
        for a, b in product(through[one], through[other])
        if a.track != b.track
    ]
    return done


def _tie(layout: Layout, done: Sketched, signals: dict[Port, str]) -> None:
    sketch = done.sketch
    for port, ends in list(done.ends.items()):
        sketch.buffers.update(ends if port in layout.buffers else ())
        for end, other in product(ends, done.ends.get(layout.ties.get(port, port), ()) if port in layout.ties else ()):
            if not end.way.against(other.way):
                sketch.tie([end], [other])
    for port, name in signals.items():
        if posts := [end for end in done.ends.get(layout.ties[port], ()) if sketch.joints[end]]:
            sketch.signals |= dict.fromkeys(posts, name)
        done.signals[name] = layout.signals[port]


def _short(name: str, every: Iterable[str]) -> str:
    """A switch is named in every way over it, so "South Turnout 101" is 101 if no other has that number."""
    last = name.split()[-1]
    is_own = sum(other.split()[-1] == last for other in every) == 1
    return last if len(name) > _LONG_SWITCH_NAME and last[0].isdigit() and is_own else name


def _likely_name(track: Track, runs: list[Run], switches: dict[str, str]) -> str:
    if held := [switches[name] for run in runs for name, _ in run.lies]:
        return f"{held[0]}{'T' if held[0][-1].isdigit() else '-T'}"
    return track.block or max(track.pieces, key=lambda piece: piece.length).ident


def _labels(runs: list[Run]) -> list[str]:
    """For the ways that their switches do not tell apart."""
    lies, letters = [frozenset(run.lies) for run in runs], iter(ascii_lowercase)
    return [next(letters) if len(runs) > 1 and (not own or lies.count(own) > 1) else "" for own in lies]


def _directions(layout: Layout, tracks: list[Track]) -> dict[Track, bool]:
    """Whether each track is to be written from its far end, in the order of a walk from the panel's left.

    East is the panel's right as far as it can be. Round a reversing loop it must change somewhere, and that is
    left for the track that is least straight, as the loop itself is.
    """
    home = {piece: track for track in tracks for piece in track.pieces}
    lean = {track: track.straightness for track in tracks}
    joints = [(port, layout.ties[port]) for track in tracks for port in track.outer if port in layout.ties]
    backward, lines = dict.fromkeys(tracks, False), {track: [track] for track in tracks}
    for port, onto in sorted(joints, key=lambda joint: -min(lean[home[end.piece]] for end in joint)):
        one, other = home[port.piece], home[onto.piece]
        if (small := lines[one]) is not (large := lines[other]):
            small, large = sorted((small, large), key=len)
            if one.is_far(port) ^ backward[one] == other.is_far(onto) ^ backward[other]:
                backward |= {track: not backward[track] for track in small}
            large += small
            lines |= dict.fromkeys(small, large)
    for line in {id(line): line for line in lines.values()}.values():
        if sum(lean[track] * track.length * (-1 if backward[track] else 1) for track in line) < 0:
            backward |= {track: not backward[track] for track in line}
    return {track: backward[track] for track in sorted(tracks, key=lambda t: min(p.place for p in t.outer))}
