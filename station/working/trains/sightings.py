"""Where the trains are and which way they are going, as a dispatcher would gather it from the track lamps.

A track shows only that it is occupied. The direction comes from how that began: which track the train came from,
or which route was locked. It is remembered over a restart.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from station.plan.graph import End
from station.plant.model import Plant
from station.plant.routes import Section
from station.working.frame import View
from station.working.lining import Lining
from station.working.trains.lamps import lamps_reader

DOUBT_MS = 600_000  # how long a train at the plan's edge is believed to be leaving, if it was not watched throughout


class Run(NamedTuple):
    """What lies ahead of one train, as far as it may go."""

    ends: list[End]
    signals: list[str]  # those that it comes to, in order
    stop: str | None  # the last of them, if it must wait there


def _memo(end: End) -> str:
    return f"{end.way}.train-{end.side}"


class Sightings:
    def __init__(self, plant: Plant, view: View, kept: Collection[str]) -> None:
        self._plant, self._graph, self._view = plant, plant.graph, view
        self.trains: dict[str, End | None] = {}  # by track: the movement, if it is known
        self.memos = {_memo(end): end for end in plant.graph.joints}
        self._recalled = {end.track: end for name, end in self.memos.items() if name in kept}
        self._read = lamps_reader(plant, view)
        self.lamps = self._read()
        boundaries = {block.edge.track for block in plant.blocks.values() if block.edge}
        self._exits = {end for end in plant.graph.edges if end.track not in boundaries}
        self._passing: set[str] = set()  # signals that have a train on both sides
        self._cleared = frozenset[str]()  # at the last look
        self._turns_ms: dict[str, int] = {}  # when the train on a track will be taken to face the other way
        self._new_ms: dict[str, int] = {}  # until when something that came from nowhere may be a passing fault
        self.doubted: set[str] = set()  # tracks whose trains were leaving, and are now only supposed to be coming
        self._watching = False

    @property
    def kept(self) -> set[str]:
        return set(map(_memo, self._recalled.values()))

    def due_ms(self) -> int | None:
        return min((*self._turns_ms.values(), *self._new_ms.values()), default=None)

    def is_new(self, track: str) -> bool:
        return track in self._new_ms

    def look(self, now_ms: int) -> bool:
        """True if there is anything new."""
        trains, graph, lamps = self.trains, self._graph, self._read()
        if lamps == self.lamps and self._watching and (self.due_ms() or math.inf) > now_ms:
            return False
        self.lamps, watched = lamps, lamps.sound and self._watching
        for track in trains.keys() & lamps.counts_clear:
            del trains[track]
            self._turns_ms.pop(track, None)
            self.doubted.discard(track)
        self._new_ms = {track: ms for track, ms in self._new_ms.items() if ms > now_ms and track in trains}
        for track in [track for track in self._plant.tracks if track not in lamps.reads_clear and track not in trains]:
            trains[track] = end = self._entered(track) if watched else self._found(track)
            if end is None:
                self._new_ms[track] = now_ms + self._plant.start_up_ms
            elif end in graph.buffers:
                self._turns_ms[track] = now_ms + self._time_to_stand_ms(track)
            elif end in self._exits and not (watched and any(rear.track in trains for rear in graph.behind(end))):
                self._turns_ms[track] = now_ms + DOUBT_MS
            for rear in graph.behind(end) if end else ():
                if rear in graph.signal_after and trains.get(rear.track) == rear and watched:
                    self._passing.add(graph.signal_after[rear])
        for track in [track for track, due_ms in self._turns_ms.items() if due_ms <= now_ms]:
            self._turn_round(track)
        self._passing = {signal for signal in self._passing if self._straddled(signal)}
        self._cleared, self._watching = lamps.cleared, lamps.sound
        return True

    def remember(self, runs: Collection[Run]) -> None:
        """Trains run on while the power is off, so the tracks ahead of them are remembered too."""
        if self.lamps.steady:
            ahead = (end for run in runs for end in run.ends if end not in self._exits)
            self._recalled = {end.track: end for end in (*ahead, *self.trains.values()) if end}

    def heads(self) -> Iterator[End]:
        """The front of each train whose direction is known."""
        for end in filter(None, self.trains.values()):
            signal = self._graph.signal_after.get(end)
            joined = any(self.trains.get(ahead.track) == ahead for ahead in self._graph.ahead(end))
            if not joined or (signal and signal not in self._passing):
                yield end

    def run(self, end: End, linings: Mapping[str, Lining], past_automatics: bool = False) -> Run:
        """Through every controlled signal that is cleared, or is being lined."""
        ends, signals, course = {end: None}, list[str](), tuple[End, ...]()
        while True:
            if signal := self._graph.signal_after.get(end):
                signals.append(signal)
                if signal in linings:
                    course = linings[signal].course.route.ends
                elif not (past_automatics if self._plant.signals[signal].automatic else signal in self.lamps.cleared):
                    return Run(list(ends), signals, signal)
            ahead = self._graph.ahead(end)
            if len(ahead) > 1:
                ahead.sort(key=lambda each: (each not in course, self._astray(each)))
            if not ahead or (end := ahead[0]) in ends:
                return Run(list(ends), signals, None)
            ends[end] = None

    def ways_out(self, track: str) -> list[End]:
        """The movements that a train on this track may be making, as the points lie."""
        ends = self._graph.ends(track)
        return [end for end in ends if self._astray(end) == min(map(self._astray, ends))]

    def _astray(self, end: End) -> int:
        return sum((name in self.lamps.reversed) != (lie == "reverse") for name, lie in end.way.switches)

    def _entered(self, track: str) -> End | None:
        evidence = {end: self._evidence(end) for end in self._graph.ends(track)}
        best = max(evidence.values())
        likely = [end for end, each in evidence.items() if each == best]
        if not best[0] or len({end.side for end in likely}) > 1:
            return self._guess(track)
        for rear in self._graph.behind(likely[0]):
            if rear.track in self.trains and best[0] in (1, 4) and self.trains[rear.track] != rear:
                self.trains[rear.track] = rear  # it has moved off, or set back
                self._passing |= {self._graph.signal_after[rear]} if rear in self._graph.signal_after else set()
        return likely[0]

    def _evidence(self, end: End) -> tuple[int, bool, int]:
        """That a train has come onto the track with this movement. More is better."""
        plant, graph = self._plant, self._graph
        rears = [rear for rear in graph.behind(end) if rear.track in self.trains]
        signals = {rear: graph.signal_after.get(rear) for rear in rears}
        allowed = [r for r, s in signals.items() if not s or s in self._cleared or plant.signals[s].automatic]
        sections = [s for s in plant.sections_on[end.track] if s.end == end and plant.controlled(s.over)]
        locked = [section for section in sections if self._view.is_up(f"{section.name}.locked")]
        if any(self.trains[rear.track] == rear for rear in allowed):
            rank = 5
        elif any(signals[rear] in self._cleared for rear in allowed):
            rank = 4
        elif any(self._holds(rear) for section in locked for rear in section.before):
            rank = 3  # it lost its shunt on the track behind
        elif graph.is_edge(end.other) or any(plant.undetected(rear.track) for rear in graph.behind(end)):
            rank = 2
        else:
            rank = bool(rears)
        return rank, bool(locked), -self._astray(end)

    def _holds(self, section: Section) -> bool:
        """A train holds the route ahead of it. At a start, one that is found anywhere holds it both ways."""
        relay = f"{section.name}.holding"
        return self._view.is_up("station.ready") and self._view.has(relay) and self._view.is_up(relay)

    def _found(self, track: str) -> End | None:
        """It was occupied at a start, or while nothing could be seen."""
        entries = [end for end in self.ways_out(track) if self._graph.is_edge(end.other)]
        return self._recalled.get(track) or (entries[0] if len(entries) == 1 else self._guess(track))

    def _guess(self, track: str) -> End | None:
        """Only where there is no choice."""
        ends = self.ways_out(track)
        for block in (block for block in self._plant.blocks.values() if track in block.tracks):
            ends = [end for end in ends if self._view.is_up(f"{block.name}.{block.heading_of(end)}")] or ends
        if len(ends) > 1:
            ends = [end for end in ends if self.run(end, {}).signals]
        return ends[0] if len(ends) == 1 else None

    def _straddled(self, signal: str) -> bool:
        posts = [post for post in self._graph.posts[signal] if self.trains.get(post.track) == post]
        return any(self.trains.get(end.track) == end for post in posts for end in self._graph.ahead(post))

    def _time_to_stand_ms(self, track: str) -> int:
        """To run in to the buffers at half speed, and then wait out the release time."""
        plant = self._plant
        run_s = (plant.tracks[track].length_m or 0) / ((plant.trains.speed_m_s or math.inf) / 2)
        return plant.start_up_ms + round(1000 * run_s)

    def _turn_round(self, track: str) -> None:
        del self._turns_ms[track]
        if (end := self.trains[track]) in self._exits:
            self.doubted.add(track)
        while end:
            self.trains[end.track] = end.other
            rears = () if end.other in self._graph.signal_after else self._graph.behind(end)
            end = next((rear for rear in rears if self.trains.get(rear.track) == rear), None)
