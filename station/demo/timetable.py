"""Which trains the demo runs on a plan, whatever its shape."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import cycle
from statistics import median

from station.errors import WordingError
from station.plan.graph import Heading
from station.plant.model import Plant
from station.sim.dispatcher import Dispatcher
from station.sim.dispatcher.chart import Chart
from station.sim.dispatcher.legs import Place
from station.sim.railway.makeup import MPH, MakeUp, stated_trains
from station.sim.railway.railway import Railway

HEADWAY_MS = 50_000  # between trains coming on, for each station
PATIENCE_MS = 300_000  # for room to put a train on
DRIVER_WAITS_MS = 120_000  # for a click, before he presses his button himself
MAX_TRAINS = 12
CROSSING_A_TRACK_S = 30  # of railway time, so that a model's trains are as easy to follow as a main line's
_Journey = tuple[Place, Place]
_WEST_FIRST: tuple[Heading, ...] = ("west", "east")


class Timetable:
    def __init__(self, railway: Railway, plants: Sequence[Plant]) -> None:
        self._railway, self._plants = railway, plants
        self.dispatcher = Dispatcher(railway, plants, leaves_requests=True)
        chart = self.dispatcher.chart
        self._make_up = _make_up(chart, plants)
        self._numbers = {"east": 30, "west": 31}
        journeys = {heading: runs for heading in _WEST_FIRST if (runs := self._best(heading))}
        self._journeys = {heading: cycle(runs) for heading, runs in journeys.items()}
        by_hand = {leg.heading for leg in chart.by_hand}
        self.headings = [heading for heading in _WEST_FIRST if heading in journeys or heading in by_hand]
        merit = {heading: self._merit(runs[0])[:2] for heading, runs in journeys.items() if self._merit(runs[0])[0]}
        self._turns = deque([way for way in merit if merit[way] == max(merit.values())] or self.headings[::-1])
        self._wanted = min(2 + len(plants) // 4, MAX_TRAINS)
        self._next_ms: int | None = None
        self._unasked_ms: dict[Place, int] = {}  # since when a train has stood at each button

    def relieve_dispatcher(self) -> None:
        """A new one finds the trains where they are, with no plans left from before."""
        self.dispatcher = Dispatcher(self._railway, self._plants, leaves_requests=True)

    def send(self, heading: Heading) -> None:
        if len(self.dispatcher.sheet) >= MAX_TRAINS:
            raise WordingError(f"{MAX_TRAINS} trains are running or waiting to come on", "Wait for one to leave.")
        name = str(self._numbers[heading])
        if heading in self._journeys:
            self.dispatcher.order(name, *next(self._journeys[heading]), self._make_up)
        else:
            self.dispatcher.put_on(name, heading, self._make_up)
        self._numbers[heading] += 2

    def keep_up(self, now_ms: int) -> None:
        """Sends the next train when it is due. If there is long no room for it one way, there may be the other."""
        if not self._turns or len(self.dispatcher.sheet) >= self._wanted or self._next_ms is None:
            self._next_ms = max(self._next_ms or 0, now_ms)
        elif now_ms >= self._next_ms:
            try:
                self.send(self._turns[0])
            except WordingError:
                if now_ms < self._next_ms + PATIENCE_MS:
                    return
            self._turns.rotate()
            self._next_ms = now_ms + HEADWAY_MS * len(self._plants) * bool(self._journeys)

    def presses(self, now_ms: int) -> list[Place]:
        """The buttons whose drivers have tired of waiting for somebody to click."""
        posts = filter(None, (train.next_signal for train in self._railway.trains.values() if not train.moving))
        unasked = [(f.name, n) for f, n in posts if n in f.buttons and not f.outputs[f"{n}.waiting"]]
        self._unasked_ms = {place: self._unasked_ms.get(place, now_ms) for place in unasked}
        due = [place for place, since_ms in self._unasked_ms.items() if now_ms - since_ms >= DRIVER_WAITS_MS]
        self._unasked_ms |= dict.fromkeys(due, now_ms)
        return due

    def _best(self, heading: Heading) -> list[_Journey]:
        chart = self.dispatcher.chart
        merit = {run: self._merit(run) for run in chart.journeys() if chart.ways_in(*run)[0].heading == heading}
        best = max(merit.values(), default=None)
        return [run for run in merit if merit[run] == best]

    def _merit(self, journey: _Journey) -> tuple[bool, bool, int]:
        """Whether it comes from outside the railway, whether it meets a signal, and how many stations it crosses."""
        ((first, track), (last, _)), order = journey, [plant.name for plant in self._plants]
        outside = self._railway.fields[first].plan.graph.at_edge(track)
        signalled = self.dispatcher.chart.ways_in(*journey)[0].exit is not None
        return outside, signalled, abs(order.index(first) - order.index(last))


def _make_up(chart: Chart, plants: Sequence[Plant]) -> MakeUp:
    """Within `[trains]`, and short enough to stand behind any signal and to pass any sensor within its `tail`."""
    stated, typical_m = stated_trains(plants), median(chart.length_m.values() or [1])
    speed_m_s = min(60 * MPH, typical_m / CROSSING_A_TRACK_S, stated.get("speed_m_s", math.inf))
    berths_m = [0.9 * chart.length_m[leg.places[0]] for leg in chart.by_hand if leg.exit and not leg.switches]
    tails_ms = [sensor.tail_ms for plant in plants for sensor in plant.sensors.values() if sensor.tail_ms]
    passing_m = [min(speed_m_s, 15 * MPH) * ms / 2000 for ms in tails_ms]
    return MakeUp(min(300, typical_m / 2, stated.get("length_m", math.inf), *berths_m, *passing_m), speed_m_s)
