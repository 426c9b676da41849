"""The demo's trains. An automatic dispatcher works them through the office until somebody takes over."""

import asyncio
from contextlib import suppress
from itertools import count, cycle
from statistics import median
from typing import NamedTuple

from station.errors import WordingError
from station.link.mqtt.client import NoAnswer
from station.office.desk import Desk
from station.office.lining import Refused
from station.plan.graph import HEADINGS, Heading
from station.service.mock import MockRailway
from station.sim.dispatcher import Dispatcher
from station.sim.legs import Place
from station.sim.railway.makeup import MPH, MakeUp

POLL_S, REPEAT_S = 0.3, 4.0
HEADWAY_MS = 50_000  # between trains coming on, for each station
MAX_TRAINS = 12
CROSSING_A_TRACK_S = 30  # of railway time, so that a model's trains are as easy to follow as a main line's


class Opening(NamedTuple):
    """How the first trains come on."""

    traffic: tuple[tuple[str, str, Heading], ...] = ()  # station, block and direction, taken ahead of them
    steps: tuple[str, ...] = ()


class Traffic:
    def __init__(self, mock: MockRailway, desk: Desk, opening: Opening) -> None:
        self.automatic = True
        self._mock, self._desk, self._opening = mock, desk, opening
        self._dispatcher = Dispatcher(mock.railway)
        chart = self._dispatcher.chart
        typical_m = median(chart.length_m.values()) if chart.length_m else 1
        self._make_up = MakeUp(min(300, typical_m / 2), min(60 * MPH, typical_m / CROSSING_A_TRACK_S))
        self._numbers = {"east": count(30, 2), "west": count(31, 2)}
        journeys = self._longest(chart.journeys())
        self._journeys = {heading: cycle(runs) for heading, runs in journeys.items() if runs}
        self._sending: dict[tuple[str, str], asyncio.Task[None]] = {}

    def take_over(self) -> None:
        self.automatic = False

    def hand_back(self) -> None:
        if not self.automatic:
            # A new one finds the trains where they are, with no plans left from before.
            self.automatic, self._dispatcher = True, Dispatcher(self._mock.railway)

    def send_train(self, heading: Heading) -> None:
        if heading not in self._journeys:
            raise Refused(f"no train can run {heading} from one edge of this plan to another")
        if len(self._dispatcher.sheet) >= MAX_TRAINS:
            raise Refused(f"{MAX_TRAINS} trains are running or waiting to come on")
        self._dispatcher.order(str(next(self._numbers[heading])), *next(self._journeys[heading]), self._make_up)

    async def run(self) -> None:
        mock, remote = self._mock, self._desk.remote
        await self._open()
        headings, wanted = cycle(reversed(self._journeys)), min(2 + len(mock.files) // 4, MAX_TRAINS)
        next_train_ms = 0
        async with asyncio.TaskGroup() as group:
            while True:
                if self._journeys:
                    running = set(mock.railway.trains)
                    controls = self._dispatcher.poll(mock.clock.now_ms(), remote.state)
                    for name in mock.railway.trains.keys() - running:
                        mock.do(f"train {name} go")  # a step, so that the pins are told of it
                    due = mock.clock.now_ms() >= next_train_ms
                    if self.automatic and due and len(self._dispatcher.sheet) < wanted:
                        self.send_train(next(headings))
                        next_train_ms = mock.clock.now_ms() + HEADWAY_MS * len(mock.files)
                else:
                    controls = self._circle()
                for control in controls if self.automatic else ():
                    if control not in self._sending:
                        self._sending[control] = group.create_task(self._send(*control))
                await asyncio.sleep(POLL_S)

    async def _open(self) -> None:
        remote, waiting = self._desk.remote, self._opening.traffic
        while waiting or not all(map(remote.state, self._mock.files)):
            await asyncio.sleep(POLL_S)
            states = {station: remote.state(station) for station, _, _ in waiting}
            waiting = tuple(
                (station, block, heading)
                for station, block, heading in waiting
                if not (state := states[station]) or state["blocks"][block]["direction"] != heading
            )
            for station, block, heading in waiting:
                with suppress(NoAnswer):
                    await remote.control(station, f"traffic {block} {heading}")
        for step in self._opening.steps:
            self._mock.do(step)

    async def _send(self, station: str, text: str) -> None:
        if text.startswith("traffic"):  # a block that a train has just left does not count as clear yet
            clock = self._mock.clock
            settled_ms = clock.now_ms() + self._mock.files[station].plant.timing.loss_of_shunt_ms
            await asyncio.sleep(clock.when_s(settled_ms) - asyncio.get_running_loop().time())
        try:
            if self.automatic:
                await self._desk.control(station, text, "automatic")
            pause_s = REPEAT_S if text.startswith("traffic") else 0
        except (Refused, NoAnswer):
            pause_s = REPEAT_S
        await asyncio.sleep(pause_s)  # or it would be given again at once, and fill the event list
        del self._sending[station, text]

    def _longest(self, journeys: list[tuple[Place, Place]]) -> dict[Heading, list[tuple[Place, Place]]]:
        """Those that cross the most stations, each way."""
        order = {name: n for n, name in enumerate(self._mock.files)}
        longest = {}
        for heading in HEADINGS:
            runs = [run for run in journeys if self._dispatcher.chart.ways_in(*run)[0].heading == heading]
            reach = {run: abs(order[run[0][0]] - order[run[1][0]]) for run in runs}
            most = max(reach.values(), default=0)
            longest[heading] = [run for run in runs if reach[run] == most]
        return longest

    def _circle(self) -> list[tuple[str, str]]:
        """A plan with no edges is an oval: one train goes round it on fleeted signals."""
        signals = [(name, signal) for name, file in self._mock.files.items() for signal in file.plant.signals.values()]
        signals.sort(key=lambda pair: pair[1].heading)
        heading = signals[0][1].heading if signals else "east"
        if not self._mock.railway.trains:
            rears = [(name, signal.rear) for name, signal in signals]
            for station, track in (rears or list(self._dispatcher.chart.length_m))[:1]:
                make_up = f"length {self._make_up.length_m:f} m speed {self._make_up.speed_m_s:f} m/s"
                with suppress(WordingError):  # its switches are not lined yet
                    self._mock.do(f"train 1 {heading} at {station}:{track} {make_up}")
        return [
            (name, f"clear {signal.name} fleet")
            for name, signal in signals
            if signal.heading == heading
            and not signal.automatic
            and (state := self._desk.remote.state(name))
            and signal.name not in state["routes"]
            and any(
                all(state["switches"][switch]["position"] == lie for switch, lie in route.switches.items())
                for route in self._mock.files[name].plant.routes_from[signal.name]
            )
        ]
