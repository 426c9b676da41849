"""Reads the plan notation into a track graph."""

import re
from collections.abc import Collection, Iterable
from itertools import combinations

from station.errors import Problems, WordingError
from station.plan.graph import End, Graph, Heading, Position, Way, ends_of
from station.text import check_name, lookalike, quoted

MAX_BRANCHES = 32  # at one joint
MAX_WAYS = 5_000
MAX_TRACK_WAYS = 256  # through one track
MAX_WAY_SWITCHES = 32

WORD = re.compile(r"\||(?:[^\s\[|]|\[[^\]\[]*\]?)+")
_WAY = re.compile(r"([^/\[\]<>]+)(?:/([^/\[\]<>]+))?(?:\[([^\[\]]+)\])?")
_NOTATION = "Write a track as 1T, 1T[1N], 5T[5N,7R] or 9T/a, and a signal as 2R> or <2L, with spaces between."


def read_graph(lines: Iterable[tuple[str, int]], problems: Problems, distants: Collection[str] = ()) -> Graph:
    """`distants` are names in lower case."""
    reader, earlier = _Reader(problems, distants), len(problems.found)
    for text, line in lines:
        reader.read_line(text, line)
    reader.check_buffers()
    reader.check_forks()
    reader.place_signals()
    reader.graph.sound = all(problem.warning for problem in problems.found[earlier:])
    return reader.graph


class _Reader:
    def __init__(self, problems: Problems, distants: Collection[str]) -> None:
        self.graph, self.problems, self.distants = Graph(), problems, distants
        self.spelling: dict[tuple[str, str], str] = {}
        self.same_way: dict[Way, Way] = {}
        self.joint_lines: dict[tuple[End, End], int] = {}
        self.posts: dict[str, list[tuple[End, End, int]]] = {}  # the ends in rear and ahead, and the line

    def name(self, kind: str, word: str) -> str:
        return self.spelling.setdefault((kind, word.lower()), check_name(word))

    def read_line(self, text: str, line: int) -> None:
        last: End | None = None  # the end by which the line has just left a way
        signals: list[tuple[str, Heading]] = []
        spoilt = False  # a word that could not be read may have been the missing track
        words = WORD.findall(text)
        if not words:
            self.problems.error(line, "this plan line is empty", "Remove it.")
        if "\n" in text.strip():  # it may be one long line or several, and the two give different routes
            remedy = "Give each line its own quotes. Lines join wherever they name the same way."
            self.problems.error(line, "this plan line has a line break in it", remedy)
            return
        buffered = words[:1] == ["|"]
        for place, word in enumerate(words):
            try:
                if word == "|":
                    self.buffer(words, place, last, line)
                    continue
                if word == "~":
                    raise WordingError("~ stands apart from its track's name", "Close it up, like ~1T[1R].")
                if "~" in word and word.endswith(">") != word.startswith("<"):
                    remedy = "Leave the ~ off: a signal's arrow points along the line as it is written."
                    raise WordingError(f"{quoted(word)} is a signal, which cannot be turned round", remedy)
                if word in ("<", ">"):
                    raise WordingError(f"{word} stands apart from its signal's name", "Close it up, like 2R> or <2L.")
                if "-" in word and not word.strip("<->"):  # or it would pass for a track or a signal named "-"
                    self.problems.error(line, f"{quoted(word)} names nothing", "Put only spaces between the words.")
                    continue
                if word.startswith("["):
                    raise WordingError(
                        f"{quoted(word)} stands apart from its track's name", "Close it up, like 1T[1N]."
                    )
                if word.startswith("#"):
                    self.problems.error(line, "a comment cannot go inside the quotes", "Move it after the comma.")
                    break
                if word.endswith(">") != word.startswith("<"):
                    heading: Heading = "east" if word.endswith(">") else "west"
                    name = self.name("signal", word[:-1] if heading == "east" else word[1:])
                    known = self.graph.distant_lines if name.lower() in self.distants else self.graph.signal_lines
                    known.setdefault(name, line)
                    signals.append((name, heading))
                    continue
                entry = End(self.way(word.removeprefix("~"), line), "east" if word.startswith("~") else "west")
            except WordingError as error:
                self.problems.error(line, error.what, error.remedy)
                last, signals, spoilt = None, [], True
                continue
            if buffered and place == 1:
                self.graph.buffers.setdefault(entry, line)
            if last:
                self.join(last, entry, signals, line)
            elif not spoilt:
                self.dangling(signals, line)
            last, signals, spoilt = entry.other, [], False
        if not spoilt:
            self.dangling(signals, line)

    def buffer(self, words: list[str], place: int, last: End | None, line: int) -> None:
        """One at the start of a line is placed once the way after it has been read."""
        if len(words) == words.count("|") or 0 < place < len(words) - 1:
            raise WordingError("| is not at the end of a track", 'Put it first or last in a line, like "Bay |".')
        if last:
            self.graph.buffers.setdefault(last, line)

    def check_buffers(self) -> None:
        for end, line in self.graph.buffers.items():
            if tied := self.graph.joints[end]:
                what = f"{end.way} has a buffer stop at its {end.side} end, where it also joins {tied[0].way}"
                self.problems.error(line, what, "Move the | to the other end of the track, or remove that joint.")

    def dangling(self, signals: list[tuple[str, Heading]], line: int) -> None:
        for name, _ in signals:
            self.problems.error(line, f"signal {name} is not between two tracks", "Name a track on each side.")

    def way(self, word: str, line: int) -> Way:
        if not (match := _WAY.fullmatch(word)) or "(" in word or "{" in word:
            raise lookalike(word) or WordingError(f"{quoted(word)} is not a track or a signal", _NOTATION)
        track, switches = self.name("track", match[1]), dict[str, Position]()
        for lie in map(str.strip, match[3].split(",") if match[3] else ()):
            if len(lie.split()) > 1 and lie.split()[0][-1] in "NnRr" and len(lie.split()[-1]) > 1:
                raise WordingError(f"{quoted(lie)} in {track} needs a comma", "Write it like 5T[5N,7R].")
            if len(lie) < 2 or lie[-1] not in "NnRr":
                what = f"{quoted(lie)} in {track} is not a switch position"
                raise WordingError(what, "Write the switch's name and then N or R, like 1N.")
            name = self.name("switch", lie[:-1].strip())
            position: Position = "normal" if lie[-1] in "Nn" else "reverse"
            if switches.setdefault(name, position) != position:
                raise WordingError(f"{word} asks switch {name} to lie both ways", "Give each way its own line.")
        way = Way(track, self.name("label", match[2]) if match[2] else "", tuple(switches.items()))
        way = self.same_way.setdefault(way._replace(switches=tuple(sorted(way.switches))), way)
        if way not in self.graph.way_lines:
            self.graph.way_lines[way] = line
            self.graph.ways.setdefault(track, []).append(way)
            self.graph.joints.update({end: [] for end in ends_of(way)})
            self.check_size(way, line)
        self.graph.mentions[way] += 1
        return way

    def check_size(self, way: Way, line: int) -> None:
        if len(self.graph.way_lines) > MAX_WAYS:
            what, remedy = f"the plan has more than {MAX_WAYS:,} ways", "Split it among several stations."
        elif len(self.graph.ways[way.track]) > MAX_TRACK_WAYS:
            what, remedy = f"{way.track} has more than {MAX_TRACK_WAYS} ways through it", "Add track circuits."
        elif len(way.switches) > MAX_WAY_SWITCHES:
            what, remedy = f"a way through {way.track} has more than {MAX_WAY_SWITCHES} switches", "Add track circuits."
        else:
            return
        self.problems.error(line, what, remedy)
        self.problems.raise_errors()

    def join(self, west: End, east: End, signals: list[tuple[str, Heading]], line: int) -> None:
        """Ties the two ends that meet, in the order in which the line has them."""
        if west.track == east.track:
            what = f"track {west.track} is joined to itself"
            self.problems.error(line, what, "Write one way through it as one word, like 5T[5N,7R].")
            return
        if (west, east) not in self.joint_lines:
            self.joint_lines[west, east] = self.joint_lines[east, west] = line
            self.graph.joints[west].append(east)
            self.graph.joints[east].append(west)
        for name, heading in signals:
            rear, ahead = (west, east) if heading == "east" else (east, west)
            self.posts.setdefault(name, []).append((rear, ahead, line))

    def check_forks(self) -> None:
        for end, branches in self.graph.joints.items():
            lines = [self.joint_lines[end, branch] for branch in branches]
            self.check_fork(f"{end.side} of {end.way}", [branch.way for branch in branches], lines)
            for one, two in combinations(branches, 2):
                if one.track == two.track and one.side != two.side:
                    what = f"{one.way} and {two.way} both meet {end.way}, but one has been turned round"
                    self.problems.error(
                        max(lines),
                        what,
                        "Every way through a track has its east end at the same side, "
                        "so a wye needs two track circuits or more.",
                    )
        for track, ways in self.graph.ways.items():
            # A bare name beside 1T[1N] is a slip that would leave the switch out of some routes.
            other = next((way for way in ways if way.switches and not way.label), None)
            if other and Way(track) in ways:
                what = f"track {track} is written both as {track} and as {other}"
                remedy = f"Give every way through it switch positions or a label, like {track}/a."
                self.problems.error(max(self.graph.way_lines[w] for w in (Way(track), other)), what, remedy)

    def check_fork(self, where: str, branches: list[Way], lines: list[int]) -> None:
        if len(branches) > MAX_BRANCHES:
            self.problems.error(lines[-1], f"more than {MAX_BRANCHES} ways meet {where}", "Add track circuits.")
            return
        for (one, _), (other, line) in combinations(zip(branches, lines, strict=True), 2):
            if not one.against(other):
                what = f"the plan forks {where} to {one} and {other}, and no switch decides which"
                self.problems.error(line, what, "Name the switch in both ways, like 1T[1N] and 1T[1R].")

    def place_signals(self) -> None:
        for name, posts in self.posts.items():
            rear, ahead, _ = posts[0]
            for other_rear, other_ahead, line in posts:
                if other_rear.side != rear.side:
                    remedy = (
                        "Give each signal its own name, and put ~ before each way that a line passes from east to west."
                    )
                    self.problems.error(line, f"signal {name} faces both ways", remedy)
                    continue
                if other_rear != rear and (other_rear.track, other_ahead.track) != (rear.track, ahead.track):
                    places = f"from {rear.way} to {ahead.way} and from {other_rear.way} to {other_ahead.way}"
                    remedy = "Correct the track's name, or give each signal its own."
                    self.problems.error(line, f"signal {name} is in two places, {places}", remedy)
                    continue
                # A joint is one place however many lines run over it, so one mention is enough.
                for end in self.graph.joints[other_ahead]:
                    if end.track == rear.track:
                        self.place(name, end, line)
        for name, ends in self.graph.mast_posts.items():
            if len(ends) > 1 and not self.problems.failed:
                firsts = list(dict.fromkeys(first.way for end in ends for first in self.graph.joints[end]))
                self.check_fork(f"beyond signal {name}", firsts, [self.posts[name][-1][2]] * len(firsts))

    def place(self, name: str, rear: End, line: int) -> None:
        placed = self.graph.distant_after if name in self.graph.distant_lines else self.graph.signal_after
        if (other := placed.setdefault(rear, name)) != name:
            what = f"signals {other} and {name} both govern {rear.side}ward moves out of {rear.track}"
            self.problems.error(line, what, "One signal governs every route from a joint: keep one name.")
