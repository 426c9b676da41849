"""A seeded fault simulation: a territory runs its traffic while everything that may fail does, at random.

The same seed gives the same run. Losses of shunt stay shorter than `loss_of_shunt`, since the rules promise no more.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any

from station.core import Event, Logic
from station.sim.agenda import Agenda
from station.sim.dispatcher import POLL_MS, Dispatcher
from station.sim.network import DEAD, FAIR, FOUL, Terminal, Weather, connect
from station.sim.trains import MPH, MakeUp, track_length_m
from station.sim.watchman import Watchman
from station.sim.world import Post, World

MINUTE_MS, HOUR_MS = 60_000, 3_600_000
STALLED_MS = 12 * HOUR_MS  # for one journey
MOST_TRAINS = 8
BRAKING_M = 600.0
PASSENGER, FREIGHT = MakeUp(300, 70 * MPH, BRAKING_M), MakeUp(1500, 50 * MPH, BRAKING_M)
SLIP_MS = 8_000  # how long a signal cleared by mistake is left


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
        self.world = world = World(logics, wire_every_line=False)
        self._agenda, self._watchman = Agenda(world), Watchman(world)
        self._dispatcher = Dispatcher(world.railway)
        self._terminals = connect(self._agenda, self._random, self.report.frames)
        self._to_send: dict[Post, None] = dict.fromkeys(world.posts.values())
        self._ordered_ms: dict[str, int] = {}
        self._losing_shunt: set[tuple[str, str]] = set()
        order = list(world.posts)
        self._journeys = self._dispatcher.chart.journeys()
        self._weights = [(1 + abs(order.index(a[0]) - order.index(b[0]))) ** 2 for a, b in self._journeys]
        world.on_scan, world.on_settled = self._scanned, self._settled
        self._agenda.at(0, self._dispatch)
        self._every(HOUR_MS, self._order_train)
        for mean_ms, fault in (
            (2 * HOUR_MS, self._restart),
            (6 * HOUR_MS, self._broker_outage),
            (30 * MINUTE_MS, self._bad_line),
            (2 * MINUTE_MS, self._loss_of_shunt),
            (2 * HOUR_MS, self._track_failure),
            (2 * HOUR_MS, self._switch_failure),
            (MINUTE_MS, self._wrong_control),
            (15 * MINUTE_MS, self._both_ask),
        ):
            self._every(mean_ms / harshness, fault)

    def run(self, hours: float) -> Report:
        """Runs on for that much longer, unless a danger is found."""
        end_ms = self.world.now_ms + round(hours * HOUR_MS)
        while self.world.now_ms < end_ms and not self.report.dangers:
            self._agenda.run_until(min(end_ms, self.world.now_ms + MINUTE_MS))
        self.report.hours = self.world.now_ms / HOUR_MS
        return self.report

    def _every(self, mean_ms: float, act: Callable[[], None]) -> None:
        def again() -> None:
            act()
            self.world.settle()
            self._every(mean_ms, act)

        self._agenda.at(self.world.now_ms + 1 + int(self._random.expovariate(1 / mean_ms)), again)

    def _later(self, most_ms: int, act: Callable[[], object]) -> None:
        def then() -> None:
            act()
            self.world.settle()

        self._agenda.at(self.world.now_ms + self._random.randint(1, max(1, most_ms)), then)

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
                terminal.send()

    def _state(self, station: str) -> dict[str, Any] | None:
        post = self.world.posts[station]
        return post.state() if post.powered else None

    def _control(self, station: str, text: str) -> bool:
        self.world.settle()
        return self.world.posts[station].powered and self.world.control(station, text).accepted

    def _dispatch(self) -> None:
        now_ms = self.world.now_ms
        self._agenda.at(now_ms + 2 * POLL_MS, self._dispatch)
        if not self._ordered_ms:
            return
        for station, text in self._dispatcher.poll(now_ms, self._state):
            self._control(station, text)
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
            (journey,) = self._random.choices(self._journeys, self._weights)
            self._dispatcher.order(name, *journey, self._random.choice((PASSENGER, FREIGHT)))
            self._ordered_ms[name] = self.world.now_ms

    def _busy_post(self) -> Post:
        """Faults matter most where there is a train."""
        near_trains = [station for train in self.world.railway.trains.values() for station, _ in train.tracks]
        stations = near_trains if near_trains and self._random.random() < 0.7 else list(self.world.posts)
        return self.world.posts[self._random.choice(stations)]

    def _restart(self) -> None:
        def start() -> None:
            self.world.restart(post.name)
            for terminal in self._terminals:
                if terminal.post is post:
                    terminal.start()

        if (post := self._busy_post()).powered:
            self.report.faults["restarts"] += 1
            self.world.power_off(post.name)
            self._later(self._random.choice((50, 3_000, 2 * MINUTE_MS)), start)

    def _spell(self, terminals: Sequence[Terminal], weather: Weather, most_ms: int) -> None:
        def turn(to: Weather) -> None:
            for terminal in terminals:
                terminal.weather = to

        turn(weather)
        self._later(most_ms, lambda: turn(FAIR))

    def _broker_outage(self) -> None:
        self.report.faults["broker outages"] += 1
        self._spell(self._terminals, DEAD, 3 * MINUTE_MS)

    def _terminal(self) -> Terminal | None:
        post = self._busy_post()
        terminals = [terminal for terminal in self._terminals if terminal.post is post]
        return self._random.choice(terminals) if terminals else None

    def _bad_line(self) -> None:
        if terminal := self._terminal():
            self.report.faults["bad spells on a line"] += 1
            ways = self._random.choice(([terminal], [terminal.far], [terminal, terminal.far]))
            self._spell(ways, self._random.choice((FOUL, FOUL, DEAD)), 10 * MINUTE_MS)

    def _both_ask(self) -> None:
        if (terminal := self._terminal()) and not terminal.block.one_way:
            self.report.faults["both ends asking at once"] += 1
            for end in (terminal, terminal.far):
                self._control(end.post.name, f"traffic {end.block.name} {end.block.toward}")

    def _loss_of_shunt(self) -> None:
        def shunt_again() -> None:
            where.pin(place[1], None)
            # Two losses end to end would be one long one.
            self._later(1, lambda: self._losing_shunt.remove(place))

        places = [place for train in self.world.railway.trains.values() for place in train.tracks]
        if places and (place := self._random.choice(places)) not in self._losing_shunt:
            where = self.world.railway.fields[place[0]]
            if where.plant.timing.loss_of_shunt_ms > 1:
                self.report.faults["losses of shunt"] += 1
                self._losing_shunt.add(place)
                where.pin(place[1], True)
                self._later(where.plant.timing.loss_of_shunt_ms - 1, shunt_again)

    def _track_failure(self) -> None:
        where = self._busy_post().field
        if where.plant.tracks:
            self.report.faults["track failures"] += 1
            where.shunt(track := self._random.choice(list(where.plant.tracks)), True)
            self._later(self._random.choice((100, 5 * MINUTE_MS)), lambda: where.shunt(track, False))

    def _switch_failure(self) -> None:
        if all_points := list(self._busy_post().field.points.values()):
            self.report.faults["switch failures"] += 1
            points = self._random.choice(all_points)
            self._random.choice((points.jam, points.disturb))(self.world.now_ms)
            self._later(10 * MINUTE_MS, lambda: points.mend(self.world.now_ms))

    def _wrong_control(self) -> None:
        """Whatever a careless dispatcher might try, short of sending a train the wrong way."""
        post = self._busy_post()
        where, verbs = post.field, ("throw", "clear", "cancel", "traffic")
        if not (controls := [control for control in where.logic.sheet.levers if control.verb in verbs]):
            return
        control = self._random.choice(controls)
        if control.verb == "clear":
            rear = where.plant.signals[control.name].rear
            room_m = track_length_m(where.plant, rear) - PASSENGER.speed_m_s * SLIP_MS / 1000
            if where.trains_on[rear] or room_m < BRAKING_M:
                return
            self._later(SLIP_MS, lambda: self._control(post.name, f"cancel {control.name}"))
        accepted = self._control(post.name, str(control))
        self.report.faults[f"wrong controls {'accepted' if accepted else 'refused'}"] += 1
