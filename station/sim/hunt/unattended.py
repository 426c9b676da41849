"""A day with no dispatcher and no failures but power cuts. Requests alone must get every train through (rules 35, 36).

The timekeeper watches the trains and the signals' lamps, and knows nothing of how requests are judged.
"""

from collections import Counter
from itertools import count

from station.core import Event
from station.plan.graph import End
from station.sim.hunt.crews import Crews, entrances
from station.sim.hunt.stage import Move
from station.sim.hunt.trial import Trial
from station.sim.railway.field import HELD, Field
from station.sim.railway.trains import Train
from station.sim.world import Post
from station.text import format_duration

Place = tuple[Field, str]  # of a signal
MOST_TRAINS = 4
MOST_OVERTAKEN = 3 * MOST_TRAINS  # by trains that take its track, while one waits at one signal
_STILL_MS = 1_800_000  # beyond the file's own times, with nothing moving


class Drivers(Crews):
    """They obey the signals, press their buttons, and now and then stop for passengers."""

    def begin(self, trial: Trial) -> None:
        self._stock, self._numbers = trial.stock, count(1)
        self._entrances = [(f, end) for f in self.fields for end in entrances(f) if _comes_to_a_request(f, end)]
        self._most, self._stops = MOST_TRAINS, self.random.choice((0, 0.1, 0.3))
        trial.on_entry.append(lambda train: self.later(0, self._entered, train))
        for _ in range(4 * MOST_TRAINS):
            self.later(0, self._come_on)
        self.later(0, self._close_the_sheds)
        self.now_and_then(self.random.choice((1, 3)), self._come_on)
        if any(field.buttons for field in self.fields):
            self.now_and_then(2, self._press)
        if not any(field.plan.sensors for field in self.fields):  # or somebody would have to come and reset the counts
            self.now_and_then(self.random.choice((0, 0.02)), self._cut_the_power)

    def _bring_on(self, field: Field, end: End) -> None:
        """Not straight at another train, with no points between the two."""
        at, ends, line = field, [end], set[tuple[Field, End]]()
        while len(ends) == 1 and (at, ends[0].other) not in line:
            line.add((at, ends[0].other))
            at, ends = at.ahead(ends[0])
        if not any(train.ends[-1] in line for train in self.trains):
            super()._bring_on(field, end)

    def _close_the_sheds(self) -> None:
        """Stock is put on at buffer stops only in the morning."""
        self._entrances = [(f, end) for f, end in self._entrances if end.other not in f.plan.graph.buffers]

    def _entered(self, train: Train) -> None:
        if train.moving and self.random.random() < self._stops:
            self.later(self.some_ms(self.pace_ms), self._stop, train)

    def _stop(self, train: Train) -> None:
        steps = (0, f"train {train.name} stop"), (self.some_ms(2 * self.pace_ms), f"train {train.name} go")
        self.stage.make(Move("stops", steps, (("train", train.name),)))

    def _press(self) -> None:
        for field, name in filter(None, (train.next_signal for train in self.trains)):
            if name in field.buttons and field.aspects[name] in HELD and not field.outputs[f"{name}.waiting"]:
                self.stage.make(Move("buttons", ((0, self.stage.at(field, f"press {name}")),)))

    def _cut_the_power(self) -> None:
        words = self.random.choice(("restart", f"restart {self.random.choice(self.fields).name}"))
        self.stage.make(Move("restarts", ((0, words),)))


def _comes_to_a_request(field: Field, end: End) -> bool:
    signals = ((at, name) for at, each in ((field, end), *field.path(end)) if (name := at.signal_after(each)))
    at, name = next(((at, name) for at, name in signals if not at.plan.signals[name].automatic), (field, ""))
    return name in at.plan.requests


class Timekeeper:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._world = trial, trial.world
        plants = {post.field: post.logic.plant for post in trial.world.posts.values()}
        self._tracks = {
            (field, name): {(field, track) for route in plant.routes_from[name] for track in route.tracks}
            for field, plant in plants.items()
            for name in plant.requests
        }
        lapses_ms = [request.lapse_ms for plant in plants.values() for request in plant.requests.values()]
        self.still_ms = _STILL_MS + 2 * max(plant.start_up_ms for plant in plants.values()) + max(lapses_ms)
        self.moved_ms = trial.world.now_ms
        self._came_ms: dict[Train, int] = {}
        self._cleared_ms: dict[Place, int] = {}
        self._sent_ms: dict[Train, int] = {}  # when the last signal that it passed was cleared
        self._waits: dict[Train, int] = {}  # since when it has stood at a signal
        self._overtaken = Counter[Train]()
        self.longest_wait_ms = 0
        trial.on_entry.append(self._entering)
        trial.on_events.append(self._note)
        trial.stage.agenda.at(self.moved_ms, self._look)

    def _note(self, post: Post, events: list[Event]) -> None:
        for event in (event for event in events if event.kind == "signal" and event.name in post.field.aspects):
            if post.field.aspects[event.name] in HELD:
                self._cleared_ms.pop((post.field, event.name), None)
            else:
                self._cleared_ms.setdefault((post.field, event.name), event.at_ms)

    def _entering(self, train: Train) -> None:
        self.moved_ms = now_ms = self._world.now_ms
        self._came_ms.setdefault(train, now_ms)
        self.longest_wait_ms = max(self.longest_wait_ms, now_ms - self._waits.pop(train, now_ms))
        del self._overtaken[train]
        if not train.ends or (place := train.next_signal) not in self._tracks or not place:
            return
        self._sent_ms[train] = self._cleared_ms.get(place, 0)
        for other in self._waits:
            if (wanted := other.next_signal) and wanted in self._tracks and self._tracks[wanted] & self._tracks[place]:
                self._overtaken[other] += 1
                if self._overtaken[other] > MOST_OVERTAKEN:
                    self._starving(other)

    def _starving(self, train: Train) -> None:
        halfway_ms = (self._waits[train] + self._world.now_ms) // 2
        if not self._is_excused([each for each, since_ms in self._waits.items() if since_ms <= halfway_ms]):
            self._report(train, "starvation", f"while {self._overtaken[train]} others took its track")

    def _look(self) -> None:
        now_ms, trains = self._world.now_ms, self._world.railway.trains.values()
        self._waits = {train: self._waits.get(train, now_ms) for train in trains if self._is_asking(train)}
        if not trains or any(train.moving or train.held for train in trains):
            self.moved_ms = now_ms
        elif now_ms - self.moved_ms > self.still_ms:
            self._judge(list(trains))
        self._trial.stage.agenda.at(now_ms + self._trial.stock.pace_ms // 4, self._look)

    def _is_asking(self, train: Train) -> bool:
        if train.moving or train.held or not (place := train.next_signal) or place not in self._tracks:
            return False
        field, name = place
        return field.plan.requests[name].by != ("button",) or field.outputs[f"{name}.waiting"]

    def _judge(self, trains: list[Train]) -> None:
        if not self._waits or any(_needs_somebody(train) for train in trains if train not in self._waits):
            self._trial.call_off("a train stood where only a person could move it")
        elif not self._is_excused(trains):
            still = format_duration((self._world.now_ms - self.moved_ms) // 60_000 * 60_000)
            self._report(next(iter(self._waits)), "stand-off", f"and no train has moved for {still}")

    def _is_excused(self, stuck: list[Train]) -> bool:
        """No station can stop a train from coming onto the plan, so it answers only for what it did afterwards."""
        uninvited = [self._came_ms[train] for train in stuck if train not in self._sent_ms]
        facing = [one for one in stuck if any(_face(one, other) for other in stuck)]
        if excused := bool(facing and uninvited) and all(self._sent_ms.get(t, 0) <= max(uninvited) for t in facing):
            self._trial.call_off("a train came onto the plan where there was no way past")
        return excused

    def _report(self, train: Train, kind: str, how: str) -> None:
        field, name = train.next_signal or (train.ends[-1][0], "")
        what = f"{kind}: train {train.name} waits for {name} at {field.name}, {how}"
        self._trial.report(what, f"expect train {train.name} moving")


def _needs_somebody(train: Train) -> bool:
    """It stands at buffers, or at a signal that is not its to ask for or that its driver has not asked for."""
    place = train.next_signal
    return train.at_buffer if place is None else not place[0].plan.signals[place[1]].automatic


def _face(one: Train, other: Train) -> bool:
    """Some way on from the first leads to the front of the other."""
    field, end = one.ends[-1]
    pending, seen = [(field, end.other if one.at_buffer else end)], set[tuple[Field, End]]()
    while pending:
        field, ends = (place := pending.pop())[0].ahead(place[1])
        pending += [(field, end) for end in ends if (field, end) not in seen]
        seen.update((field, end) for end in ends)
    field, end = other.ends[-1]
    return one is not other and (field, end if other.at_buffer else end.other) in seen
