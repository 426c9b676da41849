"""Gives each train its track, as far as a place where it can wait without a deadlock, and lines that track."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

from station.errors import WordingError
from station.plan.graph import BACK, OTHER, Heading, Position
from station.plant.model import Plant
from station.sim.dispatcher.chart import Chart, union
from station.sim.dispatcher.deadlock import Foresight
from station.sim.dispatcher.legs import Leg, Place, Run
from station.sim.dispatcher.working import Working
from station.sim.railway.makeup import MakeUp
from station.sim.railway.railway import Railway
from station.sim.railway.traffic import MAX_TRAINS

State = Mapping[str, Any]
POLL_MS = 5_000  # about how often it should look
LEGS_AHEAD = 2  # so that a train is not checked by a distant signal


class Dispatcher:
    def __init__(self, railway: Railway, plants: Iterable[Plant], leaves_requests: bool = False) -> None:
        """With `leaves_requests` it gives no control for a signal that trains ask for themselves."""
        self._leaves_requests = leaves_requests
        self.railway, self.chart = railway, Chart(railway, plants)
        self.sheet: list[Working] = []  # the senior train first
        self._foresight, self._turns = Foresight(self.chart), count(1)
        self._waiting: set[Working] = set()  # no use planning for these until another train moves on
        self._thrown: dict[Place, str] = {}
        self._in_use: list[Place] = []
        self._used_ms: dict[Place, int] = {}  # each track was left by then, if it has been

    def order(self, name: str, start: Place, end: Place, make_up: MakeUp) -> None:
        """Runs a train from one end of the railway to another, as soon as there is room for it."""
        if not (entries := self.chart.ways_in(start, end)):
            what = f"no train can run from {':'.join(start)} to {':'.join(end)}"
            remedy = "Name two tracks at the plan's edges or buffer stops, with signalled routes between them."
            raise WordingError(what, remedy)
        self._book(Working(self.chart, name, make_up, entries, end))

    def put_on(self, name: str, heading: Heading, make_up: MakeUp) -> None:
        """Puts a train on behind a signal. It leaves the railway if it can, and otherwise runs for ever."""
        entries = [leg for leg in self.chart.by_hand if leg.heading == heading]
        # With only automatic signals, trains follow each other round, and need two free blocks to keep moving.
        same_way = all(leg.heading == heading for other in self.sheet for leg in other.entries[:1])
        if self.sheet and not (same_way and len(self.sheet) + 3 <= self.chart.automatic_signals[heading]):
            entries = [leg for leg in entries if leg.exit]
        working = Working(self.chart, name, make_up, entries, None)
        if not all(other.train for other in self.sheet):
            raise WordingError("another train is still waiting to come on", "Try again when it has.")
        if not self._path(working, self._berths(working)):
            raise WordingError(f"there is no room for another train to run {heading}", "It could not get past.")
        self._book(working)

    def poll(self, now_ms: int, state_of: Callable[[str], State | None]) -> list[tuple[str, str]]:
        """The controls to give now, each with its station. A refused one is simply given again."""
        self.railway.advance(now_ms)
        trains = self.railway.trains
        was_in_use, self._in_use = self._in_use, [place for train in trains.values() for place in train.tracks]
        self._used_ms |= dict.fromkeys(was_in_use, now_ms)
        for name in sorted(trains.keys() - {working.name for working in self.sheet}):
            self.sheet.append(Working(self.chart, name, trains[name].make_up, [], None, trains[name]))
        for working in list(self.sheet):
            if working.train and trains.get(working.name) is not working.train:
                self.sheet.remove(working)
                self._waiting.clear()
            elif working.train and working.follow(now_ms, working.train):
                self._waiting.clear()
        controls = []
        for working in self.sheet:
            if len(working.ahead) < LEGS_AHEAD and working not in self._waiting and not working.has_to_turn:
                self._extend(working)
            for leg, lies in _ready(working):
                if state := state_of(leg.station):
                    controls += [(leg.station, text) for text in self._line(now_ms, working, leg, lies, state)]
        return controls

    def _book(self, working: Working) -> None:
        if working.name.lower() in (other.lower() for other in (*self.railway.trains, *(w.name for w in self.sheet))):
            raise WordingError(f"train {working.name} is already running", "Give this one another name.")
        if len(self.sheet) >= MAX_TRAINS:
            raise WordingError(f"there are {MAX_TRAINS} trains already", "Wait for one to arrive.")
        self.sheet.append(working)

    def _berths(self, but: Working) -> int:
        return union(other.berth for other in self.sheet if other is not but)

    def _extend(self, working: Working) -> None:
        others = [other for other in self.sheet if other is not working]
        taken = self._berths(working) | union(other.needs for other in others)
        runs = [run for other in others for run in other.run]
        for other in others if working.roams else ():  # or one train would keep a single line to itself
            if other.turn < working.turn and not other.ahead:
                taken |= union(leg.mask for leg in self._path(other, self._berths(other)))
        if path := self._path(working, taken, runs):
            working.give(path)
            working.turn = next(self._turns)
            self._waiting.clear()
        else:
            self._waiting.add(working)

    def _path(self, working: Working, taken: int, runs: Iterable[Run] = ()) -> list[Leg]:
        """Legs as far as the first place where it can safely wait. Other trains are still to make these runs."""
        others = [other for other in self.sheet if other is not working]
        head_on = {(place, BACK[heading]) for place, heading in runs}
        if working.limit:
            first = self.chart.choices(working.limit, working.end)
        elif working.train or working.ahead:
            first = []
        else:  # no signal protects a train as it comes on
            in_use = self.chart.mask(place for place, _ in head_on)
            first = [leg for leg in working.entries if not leg.mask & in_use]
        stabled = union(other.berth for other in others if other.stays)
        paths, tried = [[leg] for leg in reversed(first)], set[Leg]()
        while paths:
            path = paths.pop()
            if (leg := path[-1]).mask & taken or leg in tried or not head_on.isdisjoint(leg.runs):
                continue
            tried.add(leg)
            if not (leg.exit or leg.stays):
                return path
            sheet = self.sheet if working in self.sheet else [*self.sheet, working]
            standing = [each for w in sheet for each in w.standing(path if w is working else [])]
            if self._foresight.safe(standing, stabled | (working.berth_after(path) if leg.stays else 0)):
                return path
            if leg.exit:
                paths += [[*path, onward] for onward in reversed(self.chart.choices(leg.exit, working.end))]
        return []

    def _line(self, now_ms: int, working: Working, leg: Leg, lies: dict[str, Position], state: State) -> Iterator[str]:
        if self._leaves_requests and leg.signal in self.railway.fields[leg.station].plan.requests:
            return
        mast = self.railway.fields[leg.station].plan.masts.get(leg.signal or "")
        at_stop = mast is None or mast.reads(state["signals"][mast.name]) == "stop"
        wrong = {n: lie for n, lie in lies.items() if state["switches"][n]["position"] != lie}
        wrong = {n: lie for n, lie in wrong.items() if at_stop or n in leg.switches}
        against = {name: way for name, way in leg.blocks.items() if state["blocks"][name]["direction"] != way}
        for name, lie in wrong.items():
            switch = state["switches"][name]
            if switch["motor"] == "off" and not switch["locked"]:
                # A stroke that failed is reset only by the opposite control.
                failed = switch["position"] == "unknown" and self._thrown.get((leg.station, name)) == lie
                self._thrown[leg.station, name] = OTHER[lie] if failed else lie
                yield f"throw {name} {self._thrown[leg.station, name]}"
        yield from (f"traffic {block} {heading}" for block, heading in against.items())
        if wrong and not at_stop:
            yield f"cancel {leg.signal}"
        if wrong or against or not at_stop:
            return
        own = [track for station, track in leg.places if station == leg.station]
        if leg.signal is None:
            if all(state["tracks"][track] == "clear" and track not in state["locks"] for track in own):
                self._bring_on(now_ms, working, leg)
        elif state["tracks"][own[0]] == "clear":
            yield f"clear {leg.signal}"

    def _bring_on(self, now_ms: int, working: Working, leg: Leg) -> None:
        station, track = leg.places[0]
        field = self.railway.fields[station]
        # Until the last train's tracks count as clear, this one would be taken for it, and give a road no warning.
        near = [track, *(field.plan.graph.beside(track) if leg in self.chart.by_hand else ())]
        used_ms = max(self._used_ms.get((station, each), -math.inf) for each in near)
        if working.train is None and now_ms > used_ms + field.plan.timing.loss_of_shunt_ms:
            with suppress(WordingError):  # another train is on it or foul of it, or a crew has a switch open
                traffic = self.railway.traffic
                working.train = traffic.bring_on(field, now_ms, working.name, leg.heading, track, working.make_up)


def _ready(working: Working) -> Iterator[tuple[Leg, dict[str, Position]]]:
    """The legs to line now, with their switches. One that comes back over the train's own track must wait."""
    used, set_already = {place for place, _ in working.run}, dict[Place, Position]()
    for leg, onward in zip(working.ahead[:LEGS_AHEAD], [*working.ahead[1:], None], strict=False):
        # An overlap locks its switches, so it is lined the way that the train will go on.
        swung = onward.switches if onward and onward.station == leg.station else {}
        lies = {name: swung.get(name, lie) for name, lie in leg.overlap.items()} | leg.flanks | leg.switches
        wanted = {(leg.station, name): lie for name, lie in lies.items()}
        if not used.isdisjoint(leg.outward) or any(set_already.get(key, lie) != lie for key, lie in wanted.items()):
            return
        yield leg, lies
        used.update(leg.places)
        set_already |= wanted
