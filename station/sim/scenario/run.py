"""Runs a scenario on virtual time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from station.core import Event, Logic
from station.errors import FileError, Problem, WordingError
from station.sim.dispatcher import POLL_MS, Dispatcher
from station.sim.scenario.expect import disappointments
from station.sim.scenario.script import DISPATCH, PUT_ON, Line, read_script
from station.sim.scenario.steps import apply
from station.sim.world import Post, World

MAX_EVENTS = 500_000  # in one scenario's waits; a relay that flashes once a second makes 173,000 a day
MAX_EXPLAINED = 200  # failures; the rest are only listed

Trace = Callable[[dict[str, Any]], None]
Kind = Literal["expectation", "breach", "accident", "step"]


@dataclass(frozen=True)
class Failure:
    file: str
    line: int
    kind: Kind
    what: str
    why: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([f"{self.file}:{self.line}: {self.what}", *(f"    {line}" for line in self.why)])


def run_scenario(
    logics: Logic | Sequence[Logic], text: str, file: str = "scenario", trace: Trace | None = None
) -> list[Failure]:
    """Runs every step on a station or a territory, and returns what failed. Bad text is a FileError."""
    logics = [logics] if isinstance(logics, Logic) else logics
    return Run(logics, file, trace).play(read_script(logics, text, file))


class Run:
    def __init__(self, logics: Sequence[Logic], file: str, trace: Trace | None = None) -> None:
        self.world = World(logics)
        self.failures: list[Failure] = []
        self._file, self._trace = file, trace
        self._line = self._origin_ms = self._poll_ms = self._events = 0
        self._scanned: dict[Post, None] = {}
        self._traced: dict[Post, dict[str, Any]] = {}
        self._breached: dict[Post, object] = {}  # the run of the controller whose breach has been reported

    def play(self, lines: Sequence[Line]) -> list[Failure]:
        world = self.world
        world.on_settled = self._count_event
        world.come_to_rest()
        self._origin_ms = world.now_ms
        world.on_scan, world.on_settled = self._note_scan, self._look
        if self._trace:
            self._traced = {post: post.state() for post in world.posts.values()}
        self._scanned = dict.fromkeys(world.posts.values())  # a breach may date from the start
        for line in lines:
            self.take(line)
        return self.failures

    def take(self, line: Line) -> None:
        """One more line, after those that were played."""
        world, self._line = self.world, line.number
        self._events -= 2  # the step's own
        for change in line.changes:
            try:
                if change.form in (DISPATCH, PUT_ON):
                    ((name, *how),) = change.words.values()
                    plants = (post.logic.plant for post in world.posts.values())
                    world.dispatcher = world.dispatcher or Dispatcher(world.railway, plants)
                    if change.form is DISPATCH:
                        world.dispatcher.order(name, *how[0])
                    else:
                        world.dispatcher.put_on(name, *how)
                else:
                    apply(world.railway, world.now_ms, change)
            except WordingError as error:
                self._fail("step", str(error))
        for station in line.restarts:
            world.restart(station)
        world.settle()
        for order in line.orders:
            world.control(*order)
        self._run_until(world.now_ms + line.takes_ms)
        for text, step in line.expectations:
            for found, why in disappointments(world, step, len(self.failures) < MAX_EXPLAINED):
                self._fail("expectation", f"expected {text}, but found {found}", why)
        if self._trace:
            for post in world.posts.values():
                self._write(post, always=True)

    def _run_until(self, end_ms: int) -> None:
        world, reply = self.world, self.world.reply
        while world.dispatcher and world.dispatcher.sheet and self._poll_ms <= end_ms:
            world.run_until(max(self._poll_ms, world.now_ms))
            controls = world.dispatcher.poll(world.now_ms, lambda name: world.posts[name].state())
            world.settle()  # it may have brought a train on
            for station, text in controls:
                world.control(station, text)
            self._poll_ms = world.now_ms + POLL_MS
        world.run_until(end_ms)
        world.reply = reply  # `expect accepted` is about the scenario's own controls

    def _note_scan(self, post: Post, _: list[Event]) -> None:
        self._scanned[post] = None

    def _count_event(self) -> None:
        self._events += 1
        if self._events > MAX_EVENTS:
            what = f"the scenario has run through more than {MAX_EVENTS:,} events"
            remedy = "Shorten the waits, or stop what keeps moving in them: a relay that times itself, or a train."
            raise FileError([Problem(self._file, max(1, self._line), what, remedy)])

    def _look(self) -> None:
        self._count_event()
        for post in self._scanned:
            if post.il.breach and self._breached.get(post) is not post.il:
                self._breached[post] = post.il
                at = f" at {post.name}" if len(self.world.posts) > 1 else ""
                self._fail("breach", f"breach{at}: {post.il.breach}")
            self._write(post)
        self._scanned.clear()
        while self.world.railway.accidents:
            self._fail("accident", f"accident: {self.world.railway.accidents.popleft()}")

    def _write(self, post: Post, always: bool = False) -> None:
        if self._trace and (always or post.state() != self._traced[post]):
            self._traced[post] = state = post.state()
            when = {"t": (self.world.now_ms - self._origin_ms) / 1000, "line": self._line}
            self._trace({**when, "scenario": self._file, "station": post.name, **state})

    def _fail(self, kind: Kind, what: str, why: Sequence[str] = ()) -> None:
        self.failures.append(Failure(self._file, self._line, kind, what, tuple(why)))
