"""Follows every train, named or not, from the track indications.

A train is stepped onto a newly occupied track only if it was going that way, or a signal has sent it. Any other
occupancy is taken for a new train, since it may be a failure. If it was the old one after all, setting back or
passing a signal at stop, that shows when its own last track clears, and its name then catches up.
"""

from itertools import count

from station.office.describer.joints import Joints, Place, Tip
from station.office.describer.train import Train
from station.office.indications import State
from station.plan.graph import BACK


class Follower:
    def __init__(self) -> None:
        self.joints = Joints()
        self.trains: list[Train] = []
        self._states: dict[str, State] = {}  # the last that were heard
        self._silent: set[str] = set()
        self._steps = count(1)

    def on(self, place: Place) -> list[Train]:
        return [train for train in self.trains if place in train.places]

    def see(self, key: str, state: State | None) -> None:
        if state is None:
            self._silent.add(key)
            return
        old, self._states[key] = self._states.get(key), state
        before, now = _occupied(old), _occupied(state)
        entered = [(key, track) for track in now if track not in before]
        left = [(key, track) for track in before if track not in now]
        if key in self._silent or old is None or old.run != state.run:
            self._silent.discard(key)
            for train in self.trains if entered or left else ():
                train.doubtful |= old is not None and train.head[0] == key
            old = None
        # One indication may tell of several steps, in any order.
        while old and (stepped := [place for place in entered if self._step_onto(place, old)]):
            entered = [place for place in entered if place not in stepped]
        for place in entered:
            self._appear(place)
        for place in left:
            for train in self.on(place):
                self._leave(train, place, watched=old is not None)

    def _step_onto(self, place: Place, old: State) -> bool:
        found: list[tuple[tuple[bool, bool, int], Train, Tip, Tip]] = []
        for near, far in self.joints.around(place, self._states):
            signal = self.joints.signal_at(far) if far.place[0] == place[0] else None
            dropped = signal is not None and old.signals.get(signal) != self._states[place[0]].signals.get(signal)
            sent = dropped or (signal is not None and signal in old.routes and place[1] in old.routes[signal].tracks)
            for train in (train for train in self.trains if self._can_leave(train, far) and place not in train.places):
                onward = far.place == train.head and train.heading in (None, far.side)
                if sent or (onward and signal is None):
                    # Of two trains on one track, the nearer is the last in at this end, or else the first in.
                    merit = sent, not onward, -train.arrived if onward else train.arrived
                    found.append((merit, train, near, far))
        if not found:
            return False
        _, train, near, far = max(found, key=lambda each: each[0])
        if not train.present:
            train.places = {}
        elif far.place != train.head:
            train.places = dict(reversed(train.places.items()))
        self._put(train, near)
        for waiting in (other for other in self.on(place) if other.expected and not train.name):
            train.name = waiting.name
            self.trains.remove(waiting)
        return True

    def _can_leave(self, train: Train, tip: Tip) -> bool:
        there = tip.place in train.places and (not train.expected or self.joints.undetected(tip.place))
        return there and train.places[tip.place] in (None, tip.way)

    def _put(self, train: Train, entry: Tip) -> None:
        train.places[entry.place], train.expected = entry.way, False
        train.heading, train.present, train.arrived = BACK[entry.side], True, next(self._steps)

    def _appear(self, place: Place) -> None:
        if not (there := self.on(place)):
            self.trains += (there := [Train({place: None}, first_seen=place)])
        for train in there:
            train.present, train.expected = True, False
            if train.heading is None and len(edges := self.joints.edges(place)) == 1:
                train.heading = BACK[edges.pop()]

    def _leave(self, train: Train, place: Place, watched: bool) -> None:
        *behind, _ = order = list(train.places)
        if len(order) > 1:
            # Whatever is cut off behind a gap is another train's, or has been left there.
            cut_off = order[: order.index(place)] if place in behind else []
            del train.places[place]
            left_there = {other: train.places.pop(other) for other in cut_off}
            if left_there := {other: way for other, way in left_there.items() if not self.on(other)}:
                self.trains.append(Train(left_there))
        elif train.expected:
            return
        elif watched and (edges := self.joints.edges(place)) and train.heading in (None, *edges):
            self.trains.remove(train)
        elif not (watched and train.name and self._run_unseen(train)) and not (
            watched and self._catch_up(train, place)
        ):
            train.present = False
            if not train.name:
                self.trains.remove(train)

    def _run_unseen(self, train: Train) -> bool:
        """Takes it on over tracks that have no detection, as far as a signal. False if there are none ahead."""
        passed = [train.head]
        while True:
            ahead = (j for j in self.joints.around(train.head, self._states) if j[0].side == train.heading)
            entry = next((far for near, far in ahead if self._can_leave(train, near)), None)
            if entry is None or entry.place in passed or not self.joints.undetected(entry.place):
                return len(passed) > 1
            passed.append(entry.place)
            train.places = {}
            self._put(train, entry)
            train.present, train.expected = False, True
            if self.joints.signal_at(entry._replace(side=BACK[entry.side])):
                self._catch_up(train, entry.place, closing_up=False)
                return True
            if train.heading in self.joints.edges(entry.place):
                self.trains.remove(train)
                return True
            if self._catch_up(train, entry.place, closing_up=False):
                return True

    def _catch_up(self, train: Train, place: Place, closing_up: bool = True) -> bool:
        joints = [(near, far) for near, far in self.joints.around(place, self._states) if self._can_leave(train, near)]
        for near, far in sorted(joints, key=lambda joint: joint[0].side != train.heading):
            there = [other for other in self.on(far.place) if other.present]
            if same := next((other for other in there if not other.name and other.first_seen == far.place), None):
                same.name, same.doubtful, same.first_seen = train.name, train.doubtful, None
                same.heading = BACK[far.side] if same.head == far.place else same.heading
                self.trains.remove(train)
                return True
            if there and closing_up and near.side == train.heading:
                train.places = {}
                self._put(train, far)
                return True
        return False


def _occupied(state: State | None) -> dict[str, None]:
    return {track: None for track, reads in state.tracks.items() if reads != "clear"} if state else {}
