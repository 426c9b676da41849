"""Trains on the plan. All that happens is done by scenario steps, so the saved scenario is the run itself."""

from collections.abc import Iterator
from itertools import count, cycle, zip_longest
from typing import Any

from station.core import Logic
from station.editor.trials.frames import Frame, frame_of
from station.errors import WordingError
from station.plan.graph import HEADINGS
from station.plant.published.describe import describe, plan_of
from station.sim.dispatcher import Dispatcher
from station.sim.hunt.stock import Stock
from station.sim.scenario.forms import Names
from station.sim.scenario.run import Run
from station.sim.scenario.script import MAX_STEPS, Line, read_step
from station.text import format_duration

TRAINS_AT_ONCE = 2
_MOST_LINES = MAX_STEPS // 4  # each has a step and an expectation, and the last lines must fit too


class Running:
    def __init__(self, logic: Logic, automatic: bool) -> None:
        """With `automatic`, a dispatcher brings trains on and routes them. Otherwise that is for the user to do."""
        self._logic, self._names, self._run = logic, Names([logic]), Run([logic], "run")
        self._run.play([])
        self._world = world = self._run.world
        self._start_ms = self._noted_ms = world.now_ms
        self._faces = plan_of(logic.plant).faces
        self.controls = describe(logic.plant, (), logic.sheet.levers)["controls"]  # beyond those that every plan has
        self._lines: list[str] = []
        self._numbers, stock = count(1), Stock(list(world.railway.fields.values()))
        self._make_up, self.pace_ms = stock.words(stock.worst), stock.pace_ms
        self._journeys = cycle(self._find_journeys() if automatic else ())
        self._next_train_ms = world.now_ms

    def _find_journeys(self) -> list[str]:
        """Each is followed by one that starts where it ends, if there is one, so that trains meet."""
        chart = Dispatcher(self._world.railway, [self._logic.plant]).chart
        journeys = [(start, end) for (_, start), (_, end) in chart.journeys()]
        out = [journey for n, journey in enumerate(journeys) if journey[::-1] not in journeys[:n]]
        back = [journey[::-1] for journey in reversed(out) if journey[::-1] in journeys]
        mixed = (journey for pair in zip_longest(out, back) for journey in pair if journey)
        round_and_round = [heading for heading in HEADINGS if any(leg.heading == heading for leg in chart.by_hand)]
        return [f"from {start} to {end}" for start, end in mixed] or [*round_and_round]

    def wait(self, ms: int) -> None:
        world = self._world
        trains = len(world.dispatcher.sheet) if world.dispatcher else 0
        if trains < TRAINS_AT_ONCE and world.now_ms >= self._next_train_ms and (journey := next(self._journeys, None)):
            self._next_train_ms = world.now_ms + self.pace_ms
            self.do(f"dispatch {next(self._numbers)} {journey}{self._make_up}")
        self._run.take(Line(len(self._lines) + 1, wait_ms=ms))

    def put_on(self, track: str, heading: str) -> str:
        return self.do(f"train {next(self._numbers)} {heading} at {track}{self._make_up}")

    def do(self, step: str) -> str:
        """Gives the reason if it is refused. Raises WordingError if it is no step."""
        line, words, world = Line(len(self._lines) + 1), step.split(), self._world
        if not words or words[0].lower() in ("wait", "expect", "format") or set(step) & set('#;"'):
            raise WordingError("that is not one thing to do", 'Write it like "clear 2R".')
        if len(self._lines) > _MOST_LINES:
            raise WordingError("the run is as long as a scenario may be", "Start again.")
        read_step(self._names, words, line)
        before, waited = len(self._run.failures), list(self._waited())
        self._run.take(line)
        if failed := [failure for failure in self._run.failures[before:] if failure.kind == "step"]:  # a wait, now
            self._run.failures.remove(failed[0])
            return failed[0].what
        reply = world.reply if line.orders else None
        outcome = "" if reply is None else f"; expect {'accepted' if reply.accepted else 'refused'}"
        self._lines += [*waited, f"{' '.join(words)}{outcome}"]
        self._noted_ms = world.now_ms
        return "" if reply is None or reply.accepted else reply.reason

    def frame(self) -> Frame:
        state = self._state() | {"t": (self._world.now_ms - self._start_ms) / 1000}
        trouble = [failure.what for failure in self._run.failures[:1]]
        return frame_of(self._world, self._faces, state) | {"trouble": trouble}

    def scenario(self) -> str:
        """It ends by expecting everything to be as it now is."""
        state = self._state()
        expected = [f"{name} {switch['position']}" for name, switch in state["switches"].items()]
        expected += [f"{name} {aspect}" for name, aspect in state["signals"].items() if name not in state["tracks"]]
        expected += [f"track {name} {reading}" for name, reading in state["tracks"].items()]
        expected += [f"train {t['name']} at {t['track']}" for t in self.frame()["trains"]]
        lines = [f"# A run on {self._logic.plant.name}.", *self._lines, *self._waited()]
        return "".join(f"{line}\n" for line in (*lines, *(f"expect {words}" for words in expected)))

    def _state(self) -> dict[str, Any]:
        return self._world.posts[self._logic.plant.name].state()

    def _waited(self) -> Iterator[str]:
        if ms := self._world.now_ms - self._noted_ms:
            yield f"wait {format_duration(ms)}"
