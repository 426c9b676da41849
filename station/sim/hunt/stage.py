"""Where moves are made. A move is a few timed steps in a scenario's words, so whatever happens can be replayed."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from station.core import Event
from station.errors import WordingError
from station.names.terminals import track_relay
from station.sim.hunt.agenda import Agenda
from station.sim.railway.field import Field
from station.sim.scenario.forms import Names
from station.sim.scenario.script import Line, read_step
from station.sim.scenario.steps import apply
from station.sim.world import Post, World

Step = tuple[int, str]  # its time in milliseconds, and its words
Need = tuple[str, ...]
DETECTION: Need = ("detection",)  # track circuits fail one at a time: two failures could imitate a train exactly
SEAL: Need = ("seal",)  # of an emergency release


class Move(NamedTuple):
    """It is made whole or not at all, so no shrinking can leave a passing fault unmended."""

    kind: str
    steps: tuple[Step, ...]  # timed from its start
    needs: tuple[Need, ...] = ()  # no other move has these until it is over
    fair: Callable[["Stage"], bool] = lambda stage: True  # it must know things by name, since each replay is new
    rest_ms: int = 0  # after its last step, until it is over


class Stage:
    def __init__(self, world: World, names: Names) -> None:
        self.world, self.railway, self.agenda, self._names = world, world.railway, Agenda(world), names
        self.moves: list[tuple[int, Move]] = []  # those that were made, and when
        self.steps: list[Step] = []
        self.tally = Counter[str]()
        self.needed_ms: dict[Need, int] = {}  # until when
        self.mistakable: set[tuple[str, str]] = set()  # tracks that have failed just as if a train had come onto them
        self._changed_ms: dict[tuple[str, str], int] = {}
        self._counted: dict[tuple[str, str], bool] = {}  # whether each track between sensors read clear

    def at(self, field: Field, words: str) -> str:
        return f"{field.name}: {words}" if len(self.world.posts) > 1 else words

    def spell(self, field: Field, begins: str, for_ms: int, ends: str) -> tuple[Step, Step]:
        return (0, self.at(field, begins)), (for_ms, self.at(field, ends))

    def note(self, post: Post, events: list[Event]) -> None:
        for event in events:
            if event.kind == "input":
                field, name = post.field, event.name
                self._changed_ms[post.name, name] = event.at_ms
                failed = event.value == "off" and name in field.trains_on and not field.trains_on[name]
                if failed and not all(self.counts_clear(field, track) for track in field.plan.graph.beside(name)):
                    self.mistakable.add((post.name, name))

        for track in post.logic.sheet.counts:
            if self._counted.get((post.name, track)) != (clear := self.reads_clear(post.field, track)):
                self._counted[post.name, track], self._changed_ms[post.name, track] = clear, self.world.now_ms

    def reads_clear(self, field: Field, track: str) -> bool:
        if track in field.inputs:
            return field.inputs[track]
        return self.world.posts[field.name].il.is_up(track_relay(track).name)

    def changed_ms(self, field: Field, name: str) -> int:
        """When the station last saw this input change, or started."""
        return self._changed_ms.get((field.name, name), 0)

    def counts_clear(self, field: Field, track: str) -> bool:
        """Whether a train that came onto it now would be seen as a fresh one."""
        clear_ms = self.world.now_ms - self.changed_ms(field, track)
        return self.reads_clear(field, track) and clear_ms > field.plan.timing.loss_of_shunt_ms

    def make(self, move: Move) -> bool:
        now_ms = self.world.now_ms
        if any(self.needed_ms.get(need, -1) >= now_ms for need in move.needs) or not move.fair(self):
            return False
        (_, first), *others = move.steps
        if not self._take(first):
            return False
        self.moves.append((now_ms, move))
        self.tally[move.kind] += 1
        self.needed_ms |= dict.fromkeys(move.needs, now_ms + move.steps[-1][0] + move.rest_ms)
        for after_ms, words in others:
            self.agenda.at(now_ms + after_ms, self._take, words)
        return True

    def _take(self, words: str) -> bool:
        """A step that is refused changes nothing, and is forgotten."""
        world, line = self.world, Line(0)
        try:
            for step in words.split("; "):
                read_step(self._names, step.split(), line)
            for change in line.changes:
                apply(self.railway, world.now_ms, change)
        except WordingError:
            return False
        for station in line.restarts:
            world.restart(station)
        taken = all(world.control(*order).accepted for order in line.orders)
        if taken:
            self.steps.append((world.now_ms, words))
        world.settle()
        return taken
