"""One spell on a railway that starts at rest. It ends at the first accident or foul."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from station.core import Event, Logic
from station.plan.graph import End
from station.sim.hunt.stage import Move, Stage, Step
from station.sim.hunt.stock import Stock
from station.sim.hunt.umpire import Umpire
from station.sim.railway.field import HELD, Field
from station.sim.railway.trains import Train
from station.sim.scenario.forms import Names
from station.sim.world import Post, World


class Finding(NamedTuple):
    what: str
    moves: list[tuple[int, Move]]  # times are from the trial's start
    steps: list[Step]
    at_ms: int
    expectation: str = ""  # that shows it in a scenario, if it is no accident or breach


class Trial:
    def __init__(self, logics: Sequence[Logic], stock: Stock, names: Names) -> None:
        self.world = world = World(logics)
        self.stage, self.stock = Stage(world, names), stock
        self.umpire = Umpire(self.stage, stock)
        self.on_scan: list[Callable[[Post], None]] = []
        self.on_events: list[Callable[[Post, list[Event]], None]] = []
        self.on_entry: list[Callable[[Train], None]] = []
        self.passed: set[tuple[str, str]] = set()  # the signals that have let a train by, with their stations
        self._wrong: tuple[str, str] | None = None
        world.on_scan = self._scanned
        world.come_to_rest()
        self.start_ms = world.now_ms
        world.on_settled, world.railway.traffic.on_entry = self._settled, self._entering

    def run(self, for_ms: int) -> Finding | None:
        self.world.settle()
        self.stage.agenda.run_until(self.start_ms + for_ms)
        if self.umpire.foul or not self._wrong:
            return None
        what, expectation = self._wrong
        moves = [(at_ms - self.start_ms, move) for at_ms, move in self.stage.moves]
        steps = [(at_ms - self.start_ms, words) for at_ms, words in self.stage.steps]
        return Finding(what, moves, steps, self.world.now_ms - self.start_ms, expectation)

    def replay(self, moves: Sequence[tuple[int, Move]], for_ms: int) -> Finding | None:
        """Moves that are no longer fair, or are refused, are left out."""
        for at_ms, move in moves:
            self.stage.agenda.at(self.start_ms + at_ms, self.stage.make, move)
        return self.run(for_ms)

    def report(self, what: str, expectation: str) -> None:
        self._wrong = self._wrong or (what, expectation)
        self.stage.agenda.halt()

    def call_off(self, foul: str) -> None:
        self.umpire.foul = foul
        self.stage.agenda.halt()

    def _scanned(self, post: Post, events: list[Event]) -> None:
        for hears in (self.stage.note, *self.on_events):
            hears(post, events)
        if post.il.breach:
            self._wrong = self._wrong or (f"breach at {post.name}: {post.il.breach}", "")
        for listener in self.on_scan:
            listener(post)

    def _entering(self, train: Train, _: int, field: Field, end: End) -> None:
        self.umpire.entering(train, field, end)
        for rear, post in train.ends[-1:]:
            if (signal := rear.signal_after(post)) and rear.aspects[signal] not in HELD:
                self.passed.add((rear.name, signal))
        for listener in self.on_entry:
            listener(train)

    def _settled(self) -> None:
        self.umpire.look()
        if accidents := self.world.railway.accidents:
            self._wrong = self._wrong or (f"accident: {accidents[0]}", "")
        if self.umpire.short_warning:
            field, crossing, what = self.umpire.short_warning
            expectation = self.stage.at(field, f"expect {crossing} timely")
            self._wrong = self._wrong or (f"short warning: {what} at {field.name}", expectation)
        if self._wrong or self.umpire.foul:
            self.stage.agenda.halt()
