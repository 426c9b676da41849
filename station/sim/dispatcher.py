"""An automatic dispatcher. It has no vital duty: it only gives the controls that a person would.

Its one hard job is never to bring two trains nose to nose on single track. So a train is given track only as
far as a place where it can stand while all the others get away, one after another (the banker's algorithm).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from station.errors import WordingError
from station.plan.graph import BACK, OTHER
from station.sim.legs import Chart, Leg, Place, Run
from station.sim.railway.makeup import MakeUp
from station.sim.railway.railway import Railway
from station.sim.railway.traffic import MAX_TRAINS
from station.sim.railway.trains import Train

State = Mapping[str, Any]
POLL_MS = 5_000  # about how often it should look
LEGS_AHEAD = 2  # so that a train is not checked by a distant signal


@dataclass(eq=False)
class Working:
    """One train's line on the train sheet."""

    name: str
    make_up: MakeUp
    start: Place
    end: Place | None  # None: any end of the railway
    train: Train | None = None  # None until it has been brought on
    run: list[Run] = field(default_factory=list)  # from its tail to the end of the leg that it is in
    ahead: list[Leg] = field(default_factory=list)  # given to it, but not yet entered
    limit: Place | None = None  # the signal at which its track ends
    berth: int = 0  # the tracks that it would stand on there


def _runs(train: Train) -> list[Run]:
    return [((field.name, end.track), end.side) for field, end in train.ends]


class Dispatcher:
    def __init__(self, railway: Railway) -> None:
        self.railway, self.chart = railway, Chart(railway)
        self.sheet: list[Working] = []  # the senior train first
        self._waiting: set[Working] = set()  # no use planning for these until another train moves on
        self._thrown: dict[Place, str] = {}

    def order(self, name: str, start: Place, end: Place, make_up: MakeUp) -> None:
        """Runs a train from one end of the railway to another, as soon as there is room for it."""
        if not self.chart.ways_in(start, end):
            what = f"no train can run from {':'.join(start)} to {':'.join(end)}"
            raise WordingError(what, "Name two tracks at the edges of the plan, with signalled routes between them.")
        if name.lower() in (other.lower() for other in (*self.railway.trains, *(w.name for w in self.sheet))):
            raise WordingError(f"train {name} is already running", "Give this one another name.")
        if len(self.sheet) >= MAX_TRAINS:
            raise WordingError(f"there are {MAX_TRAINS} trains already", "Wait for one to arrive.")
        self.sheet.append(Working(name, make_up, start, end))

    def poll(self, now_ms: int, state_of: Callable[[str], State | None]) -> list[tuple[str, str]]:
        """The controls to give now, each with its station. A refused one is simply given again."""
        self.railway.advance(now_ms)
        trains = self.railway.trains
        for name in sorted(trains.keys() - {working.name for working in self.sheet}):
            train = trains[name]
            self.sheet.append(Working(name, train.make_up, train.tracks[-1], None, train))
        for working in list(self.sheet):
            if working.train and trains.get(working.name) is not working.train:
                self.sheet.remove(working)
                self._waiting.clear()
            elif working.train:
                self._follow(working, working.train)
        controls = []
        for working in self.sheet:
            if len(working.ahead) < LEGS_AHEAD and working not in self._waiting:
                self._extend(working)
            for leg in working.ahead[:LEGS_AHEAD]:
                if state := state_of(leg.station):
                    controls += [(leg.station, text) for text in self._line(now_ms, working, leg, state)]
        return controls

    def _follow(self, working: Working, train: Train) -> None:
        runs = _runs(train)
        if runs[-1] not in working.run:
            if entered := next((n for n, leg in enumerate(working.ahead, 1) if runs[-1] in leg.runs), 0):
                working.run += [run for leg in working.ahead[:entered] for run in leg.runs]
                del working.ahead[:entered]
            else:
                self._find(working, train)
            self._waiting.clear()
        if runs[0] in working.run[1:]:
            del working.run[: working.run.index(runs[0])]
            self._waiting.clear()

    def _find(self, working: Working, train: Train) -> None:
        """Takes up a train that somebody else has brought on or diverted."""
        *_, head = runs = _runs(train)
        chart, points = self.chart, train.ends[-1][0].points
        legs = [*chart.entries, *(leg for legs in chart.legs_from.values() for leg in legs)]
        legs = [leg for leg in legs if head in leg.runs]
        legs.sort(key=lambda leg: sum(n in points and points[n].lie != lie for n, lie in leg.switches.items()))
        rest = legs[0].runs[legs[0].runs.index(head) + 1 :] if legs else ()
        working.run, working.ahead = [*runs, *rest], []
        working.limit = legs[0].exit if legs else None
        if working.limit and not chart.choices(working.limit, working.end):
            working.end = None
        working.berth = self._berth(working, []) if working.limit else 0

    def _berth(self, working: Working, more: list[Leg]) -> int:
        places = [*(place for place, _ in working.run), *(p for leg in (*working.ahead, *more) for p in leg.places)]
        berth, left_m = 0, working.make_up.length_m
        while places and left_m > 0:
            berth |= self.chart.bit[place := places.pop()]
            left_m -= self.chart.length_m[place]
        return berth

    def _extend(self, working: Working) -> None:
        """Gives it legs as far as the first place where it can safely wait."""
        others = [other for other in self.sheet if other is not working]
        taken = following = 0
        head_on = {(place, BACK[heading]) for other in others for place, heading in other.run}
        for other in others:
            taken |= other.berth
            following |= sum(self.chart.bit[place] for place in {place for place, _ in other.run})
            for leg in other.ahead:
                taken |= leg.mask
        if working.limit:
            first = self.chart.choices(working.limit, working.end)
        elif working.end and not (working.train or working.ahead):  # no signal protects a train as it comes on
            first = [leg for leg in self.chart.ways_in(working.start, working.end) if not leg.mask & following]
        else:
            first = []
        standing = [(other.limit, other.end, other.berth) for other in others if other.limit]
        paths, tried = [[leg] for leg in reversed(first)], set[Leg]()
        while paths:
            path = paths.pop()
            if (leg := path[-1]).mask & taken or leg in tried or not head_on.isdisjoint(leg.runs):
                continue
            tried.add(leg)
            berth = self._berth(working, path) if leg.exit else 0
            if leg.exit is None or self._all_get_away([*standing, (leg.exit, working.end, berth)]):
                working.ahead, working.limit, working.berth = working.ahead + path, leg.exit, berth
                self._waiting.clear()
                return
            paths += [[*path, onward] for onward in reversed(self.chart.choices(leg.exit, working.end))]
        self._waiting.add(working)

    def _all_get_away(self, standing: list[tuple[Place, Place | None, int]]) -> bool:
        blocked = 0
        for _, _, berth in standing:
            blocked |= berth
        while gone := next((one for one in standing if self._gets_away(*one[:2], blocked & ~one[2])), None):
            standing.remove(gone)
            blocked &= ~gone[2]
        return not standing

    def _gets_away(self, signal: Place, end: Place | None, blocked: int) -> bool:
        reached, seen = [signal], {signal}
        while reached:
            for leg in self.chart.choices(reached.pop(), end):
                if not leg.mask & blocked and leg.exit not in seen:
                    if leg.exit is None:
                        return True
                    seen.add(leg.exit)
                    reached.append(leg.exit)
        return False

    def _line(self, now_ms: int, working: Working, leg: Leg, state: State) -> Iterator[str]:
        wrong = {n: lie for n, lie in leg.switches.items() if state["switches"][n]["position"] != lie}
        against = {name: way for name, way in leg.blocks.items() if state["blocks"][name]["direction"] != way}
        at_stop = leg.signal is None or state["signals"][leg.signal] == "stop"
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
        station, track = working.start
        place = self.railway.fields[station]
        if working.train is None and not place.trains_on[track]:
            working.train = self.railway.traffic.bring_on(
                place, now_ms, working.name, leg.heading, track, working.make_up
            )
