"""What goes wrong in the fault simulation, and how often: the hunt's failures, and those of power and network."""

from collections.abc import Callable, Sequence
from random import Random

from station.sim.faults.network import DEAD, FAIR, FOUL, Terminal, Weather
from station.sim.hunt.failures import Failures
from station.sim.hunt.stage import Stage
from station.sim.railway.makeup import MPH, MakeUp
from station.sim.world import Post

MINUTE_MS, HOUR_MS = 60_000, 3_600_000
BRAKING_M = 600.0
PASSENGER, FREIGHT = MakeUp(300, 70 * MPH, BRAKING_M), MakeUp(1500, 50 * MPH, BRAKING_M)
SLIP_MS = 8_000  # how long a signal cleared by mistake is left


class Mishaps:
    def __init__(self, stage: Stage, terminals: list[Terminal], random: Random) -> None:
        self.world, self._agenda, self._terminals = stage.world, stage.agenda, terminals
        self._random, self._tally = random, stage.tally
        self._failures = Failures(stage, random, MINUTE_MS)

    def begin(self, harshness: float) -> None:
        for mean_ms, fault in (
            (2 * HOUR_MS, self._restart),
            (6 * HOUR_MS, self._broker_outage),
            (30 * MINUTE_MS, self._bad_line),
            (2 * MINUTE_MS, self._failures.lose_shunt),
            (2 * HOUR_MS, self._failures.occupy_falsely),
            (2 * HOUR_MS, self._failures.spoil_points),
            (MINUTE_MS, self._wrong_control),
            (15 * MINUTE_MS, self._both_ask),
        ):
            self._agenda.now_and_then(self._random, mean_ms / harshness, fault)

    def _later(self, most_ms: int, act: Callable[[], object]) -> None:
        def then() -> None:
            act()
            self.world.settle()

        self._agenda.at(self.world.now_ms + self._random.randint(1, max(1, most_ms)), then)

    def _control(self, station: str, text: str) -> bool:
        self.world.settle()
        return self.world.posts[station].powered and self.world.control(station, text).accepted

    def _busy_post(self) -> Post:
        return self.world.posts[self._failures.busy_field().name]

    def _restart(self) -> None:
        def start() -> None:
            self.world.restart(post.name)
            for terminal in self._terminals_of(post):
                terminal.start()

        if (post := self._busy_post()).powered:
            self._tally["restarts"] += 1
            self.world.power_off(post.name)
            for terminal in self._terminals_of(post):
                terminal.stir()
            self._later(self._random.choice((50, 3_000, 2 * MINUTE_MS)), start)

    def _spell(self, terminals: Sequence[Terminal], weather: Weather, most_ms: int) -> None:
        def turn(to: Weather) -> None:
            for terminal in terminals:
                terminal.turn(to)

        turn(weather)
        self._later(most_ms, lambda: turn(FAIR))

    def _broker_outage(self) -> None:
        self._tally["broker outages"] += 1
        self._spell(self._terminals, DEAD, 3 * MINUTE_MS)

    def _terminals_of(self, post: Post) -> list[Terminal]:
        return [terminal for terminal in self._terminals if terminal.post is post]

    def _terminal(self) -> Terminal | None:
        terminals = self._terminals_of(self._busy_post())
        return self._random.choice(terminals) if terminals else None

    def _bad_line(self) -> None:
        if terminal := self._terminal():
            self._tally["bad spells on a line"] += 1
            ways = self._random.choice(([terminal], [terminal.far], [terminal, terminal.far]))
            self._spell(ways, self._random.choice((FOUL, FOUL, DEAD)), 10 * MINUTE_MS)

    def _both_ask(self) -> None:
        if (terminal := self._terminal()) and not terminal.block.one_way:
            self._tally["both ends asking at once"] += 1
            for end in (terminal, terminal.far):
                self._control(end.post.name, f"traffic {end.block.name} {end.block.toward}")

    def _wrong_control(self) -> None:
        """Whatever a careless dispatcher might try, short of sending a train the wrong way."""
        post = self._busy_post()
        where, verbs = post.field, ("throw", "clear", "cancel", "traffic")
        if not (controls := [control for control in post.logic.sheet.levers if control.verb in verbs]):
            return
        control = self._random.choice(controls)
        if control.verb == "clear":
            rear = where.plan.signals[control.name].rear
            room_m = where.length_m[rear] - PASSENGER.speed_m_s * SLIP_MS / 1000
            if where.trains_on[rear] or room_m < BRAKING_M:
                return
            self._later(SLIP_MS, lambda: self._control(post.name, f"cancel {control.name}"))
        accepted = self._control(post.name, str(control))
        self._tally[f"wrong controls {'accepted' if accepted else 'refused'}"] += 1
