"""A seeded fault simulation: a territory runs its timetable, over real line frames, while everything fails at random.

Where the hunt looks for accidents in short trials, this also shows that traffic keeps moving for weeks.
The same seed gives the same run.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any

from station.core import Event, Logic
from station.sim.dispatcher import POLL_MS, Dispatcher
from station.sim.faults.mishaps import FREIGHT, HOUR_MS, MINUTE_MS, PASSENGER, Mishaps
from station.sim.faults.network import connect
from station.sim.hunt.stage import Stage
from station.sim.hunt.watchman import Watchman
from station.sim.scenario.forms import Names
from station.sim.world import Post, World

STALLED_MS = 12 * HOUR_MS  # for one journey
MOST_TRAINS = 8


@dataclass
class Report:
    seed: int
    hours: float = 0
    dangers: list[str] = field(default_factory=list)  # the run ends at the first hour that has any
    trains: int = 0  # that finished their journeys
    longest_journey_ms: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    frames: Counter[str] = field(default_factory=Counter)  # by fate, and by the receiver's verdict


class FaultSimulation:
    def __init__(self, logics: Sequence[Logic], seed: int, harshness: float = 1) -> None:
        """`harshness` multiplies how often each fault comes."""
        self.report, self._random = Report(seed), Random(seed)
        self._traffic = Random(f"traffic {seed}")  # apart, so that a change to the logic keeps the timetable
        self.world = world = World(logics, wire_every_line=False)
        stage = Stage(world, Names(logics))
        self._agenda, self._watchman, self.report.faults = stage.agenda, Watchman(world), stage.tally
        self._dispatcher = Dispatcher(world.railway, (logic.plant for logic in logics))
        self._terminals = connect(self._agenda, self._random, self.report.frames)
        self._to_send: dict[Post, None] = dict.fromkeys(world.posts.values())
        self._ordered_ms: dict[str, int] = {}
        order = list(world.posts)
        self._journeys = self._dispatcher.chart.journeys()
        self._weights = [(1 + abs(order.index(a[0]) - order.index(b[0]))) ** 2 for a, b in self._journeys]
        world.on_scan, world.on_settled = self._scanned, self._settled
        self._agenda.at(0, self._dispatch)
        self._agenda.now_and_then(self._traffic, HOUR_MS, self._order_train)
        Mishaps(stage, self._terminals, self._random).begin(harshness)

    def run(self, hours: float) -> Report:
        """Runs on for that much longer, unless a danger is found."""
        end_ms = self.world.now_ms + round(hours * HOUR_MS)
        while self.world.now_ms < end_ms and not self.report.dangers:
            self._agenda.run_until(min(end_ms, self.world.now_ms + MINUTE_MS))
        self.report.hours = self.world.now_ms / HOUR_MS
        return self.report

    def _danger(self, what: str) -> None:
        if len(self.report.dangers) < 20:
            self.report.dangers.append(f"at {self.world.now_ms / 1000:.3f} s: {what}")

    def _scanned(self, post: Post, events: list[Event]) -> None:
        self._watchman.note(post, events)
        self._to_send[post] = None
        for event in events:
            if event.kind == "breach":
                self._danger(f"breach at {post.name}: {event.detail}")

    def _settled(self) -> None:
        accidents = self.world.railway.accidents
        for what in (*self._watchman.new_dangers(), *accidents):
            self._danger(what)
        accidents.clear()
        scanned, self._to_send = self._to_send, {}
        for terminal in self._terminals if scanned else ():
            if terminal.post in scanned:
                terminal.scanned()

    def _state(self, station: str) -> dict[str, Any] | None:
        post = self.world.posts[station]
        return post.state() if post.powered else None

    def _dispatch(self) -> None:
        now_ms = self.world.now_ms
        self._agenda.at(now_ms + 2 * POLL_MS, self._dispatch)
        if not self._ordered_ms:
            return
        for station, text in self._dispatcher.poll(now_ms, self._state):
            self.world.settle()
            self.world.control(station, text)
        self.world.settle()
        for what in self._watchman.dangers():
            self._danger(what)
        running = {working.name for working in self._dispatcher.sheet}
        for name, since_ms in list(self._ordered_ms.items()):
            self.report.longest_journey_ms = max(self.report.longest_journey_ms, now_ms - since_ms)
            if name not in running:
                del self._ordered_ms[name]
                self.report.trains += 1
            elif now_ms - since_ms > STALLED_MS:
                self._danger(f"traffic has stalled: train {name} has not arrived in {STALLED_MS // HOUR_MS} h")

    def _order_train(self) -> None:
        if self._journeys and len(self._ordered_ms) < MOST_TRAINS:
            name = str(self.report.trains + len(self._ordered_ms) + 1)
            (journey,) = self._traffic.choices(self._journeys, self._weights)
            self._dispatcher.order(name, *journey, self._traffic.choice((PASSENGER, FREIGHT)))
            self._ordered_ms[name] = self.world.now_ms
