"""Any word in a plan line becomes a track: a signal that has lost its arrow, and each word of a phrase."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from station.plan.graph import End, Way
from station.plan.model import Plan
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_JOINING = _words("to from then and via the into onto through thru toward towards with past leads joins goes until")
_ALSO_NAMES = _words("at by in is of on or over next")  # AT is an approach track, and In a way in
_KINDS = _words("line track circuit section switch points turnout")  # what a name before or after it is
_PLACES = _KINDS | _words("main road street siding loop yard shed platform approach spur branch bay end lead neck")
_COMPASS = _words("east west north south up down")
_QUALIFIERS = _COMPASS | _words("goods engine carriage loco passing fiddle staging storage bay")
_QUALIFIERS |= _words("old new inner outer long short")
_SECOND_WORDS = _words("line track circuit section siding street")  # seldom a whole name, straight after another
_LEVER = re.compile(r"[0-9]+[lr][a-z]?|[lr][a-z]?[0-9]+")  # 2R, 2LA, R2
_SIGNAL = re.compile(r"sig(nal)?[-_]?([0-9]+|[a-z])?|.*signal|.*[-_]sig")
_ROLE = re.compile(r"home|starter|distant")


def doubts(plan: Plan, root: Table) -> Iterator[Doubt]:
    """A track that the file says more about is surely meant as one."""
    lists = [(*road.islands, *road.approaches) for road in plan.crossings.values()]
    lists += [block.tracks for block in plan.blocks.values()]
    lists += [signal.approach for signal in plan.signals.values()]
    listed, tables = {track for tracks in lists for track in tracks}, root.table("tracks")
    plain = [track for track, ways in plan.graph.ways.items() if ways == [Way(track)]]
    bare = dict.fromkeys(track for track in plain if track not in listed and track not in tables)
    found = {doubt.waiver: doubt for doubt in (*_phrases(plan, plain, bare), *_arrowless(plan, bare))}
    yield from found.values()


def _arrowless(plan: Plan, bare: dict[str, None]) -> Iterator[Doubt]:
    graph, signals = plan.graph, set(map(_family, plan.signals))
    families = defaultdict(list)
    for track in graph.ways:
        families[_family(track)].append(track)
    for family, tracks in families.items():
        # If one of them must be a track, that is how this file names its tracks.
        if not all(track in bare and _could_be_a_signal(plan, track) for track in tracks):
            continue
        like_the_signals = family in signals or (family in ("signal", "lever") and len(tracks) < 3)
        if signals:
            customary = family == "#" and len(tracks) == 1
        else:  # every arrow may have been left off, unless these follow one another as sections do
            customary = family in ("s#", "role") and family not in map(_family, graph.beside(tracks[0]))
        for track in tracks if like_the_signals or customary else ():
            what = f"{track} is named like a signal, but with no arrow it is a track"
            remedy = f"Write {track}> for eastward moves, or <{track} for westward."
            yield Doubt(graph.line_of(track), what, remedy, f"name {track}")


def _family(name: str) -> str:
    """The same for the names of one series."""
    name = name.lower()
    if _LEVER.fullmatch(name):
        return "lever" if name[0].isdigit() else f"{name[0]}#"
    if _SIGNAL.fullmatch(name):
        return "signal"
    return "role" if _ROLE.search(name) else re.sub(r"[0-9]+", "#", re.sub(r"(?<=[a-z][0-9])[a-z]$", "", name))


def _could_be_a_signal(plan: Plan, track: str) -> bool:
    """It stands between two tracks, at a joint that has room for one more."""
    graph, ends = plan.graph, plan.graph.ends(track)
    posts = [post for end in ends for post in (end, *graph.joints[end]) if post in graph.signal_after]
    return not graph.at_edge(track) and len({graph.signal_after[post] for post in posts}) < 2


def _phrases(plan: Plan, plain: list[str], bare: dict[str, None]) -> Iterator[Doubt]:
    graph, is_plain = plan.graph, set(plain)
    styles = Counter(map(_style, graph.ways))
    following = {}  # the next word on the line, where that is a plain track too
    for track in plain:
        end = End(Way(track), "east")
        for tied in graph.joints[end]:
            if tied.track in is_plain and end not in graph.signal_after and tied not in graph.signal_after:
                following[track] = tied.track
    for first, second in following.items():
        between_ends = first.lower() in _COMPASS and following.get(second, "").lower() in _COMPASS  # West Main East
        joining = any(_is_joining(word, styles) for word in (first, second))
        if (first in bare or second in bare) and not between_ends and not joining and _is_phrase(first, second, styles):
            what = f'"{first} {second}" is two tracks, since a space ends a name'
            line = max(map(graph.line_of, (first, second)))
            yield Doubt(line, what, f"If it is one, write {first}-{second}.", f"name {second}")
    for track in bare:
        if _is_joining(track, styles) or (track in _KINDS and styles["lower"] * 2 <= len(graph.ways)):
            what = f'the word "{track}" has become a track'
            remedy = "Remove it: a line holds only tracks and signals, with spaces between."
            yield Doubt(graph.line_of(track), what, remedy, f"name {track}")


def _style(name: str) -> str:
    if name.isdigit() or len(name) == 1:
        return "number" if name.isdigit() else "letter"
    return "code" if not name.isalpha() or name.isupper() else "lower" if name.islower() else "word"


def _is_joining(word: str, styles: Counter[str]) -> bool:
    return word.lower() in _JOINING or (word in _ALSO_NAMES and styles["lower"] * 2 <= styles.total())


def _is_phrase(first: str, second: str, styles: Counter[str]) -> bool:
    before, after = first.lower(), second.lower()
    if before in _QUALIFIERS and after in _PLACES:  # Goods Yard
        return True
    if before.isalpha() and len(before) > 1 and after in _SECOND_WORDS:  # Main Line
        return True
    if before in _PLACES and _style(second) in ("number", "letter"):  # Platform 1, but not A Platform B
        return styles[_style(second)] == 1 or before in _KINDS - {"line"}
    return (_style(first), _style(second)) == ("word", "lower") and styles["lower"] < styles["word"]  # Rose garden
