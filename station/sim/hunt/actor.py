"""What all who make trouble have in common: chance, a sense of time, and an eye for where the trains are."""

from collections.abc import Callable, Iterator
from itertools import islice
from random import Random

from station.sim.hunt.stage import Stage
from station.sim.railway.field import Field
from station.sim.railway.trains import Ahead, Train
from station.sim.scenario.script import STEP_MS

_SIGHT = 12  # tracks ahead of a train


class Actor:
    def __init__(self, stage: Stage, random: Random, pace_ms: int) -> None:
        """`pace_ms` is about how long a train takes over one track."""
        self.stage, self.random, self.pace_ms = stage, random, pace_ms
        self.fields = list(stage.railway.fields.values())

    @property
    def trains(self) -> list[Train]:
        return list(self.stage.railway.traffic.trains.values())

    def appetite(self) -> float:
        """For one kind of trouble, in one trial. Each leaves many out, since one trouble tends to hide another."""
        return self.random.choice((0, 0, 0.3, 1))

    def some_ms(self, most_ms: float) -> int:
        """A whole number of a scenario's steps."""
        return STEP_MS * (1 + int(self.random.uniform(0, most_ms) // STEP_MS))

    def later(self, after_ms: float, act: Callable[..., object], *words: object) -> None:
        at_ms = self.stage.world.now_ms + int(after_ms)
        self.stage.agenda.at(at_ms - at_ms % STEP_MS + STEP_MS, act, *words)

    def now_and_then(self, times_a_pace: float, act: Callable[[], object]) -> None:
        def again() -> None:
            act()
            self.now_and_then(times_a_pace, act)

        if times_a_pace:
            self.later(self.random.expovariate(times_a_pace / self.pace_ms), again)

    def ahead(self, train: Train) -> Iterator[Ahead]:
        running = self.stage.railway.traffic.find(train.name) is train
        return islice(train.ahead(self.stage.world.now_ms), _SIGHT * running)

    def as_it_nears(self, train: Train, off_m: float, act: Callable[..., object], *words: object) -> None:
        """Acts when the train is about its braking distance or less from a place that is now `off_m` ahead."""
        run_m = off_m - self.random.uniform(0, 1.1 * train.make_up.braking_m + train.speed_m_s)
        if train.moving and run_m > -train.make_up.braking_m / 4:
            self.later(1000 * max(0, run_m) / train.speed_m_s, act, *words)

    def busy_place(self) -> tuple[Field, str] | None:
        """A track. Trouble matters most under a train, or just ahead of one."""
        if self.trains and self.random.random() < 0.8:
            train = self.random.choice(self.trains)
            field, end = self.random.choice([*train.ends, *(piece[:2] for piece in islice(self.ahead(train), 1, 4))])
            return field, end.track
        field = self.random.choice(self.fields)
        return (field, self.random.choice(list(field.plan.tracks))) if field.plan.tracks else None

    def busy_field(self) -> Field:
        return place[0] if (place := self.busy_place()) else self.random.choice(self.fields)
