"""The simulated railway around one station or a whole territory: outputs go in and inputs come out.

It has no interlocking and no clock, so one model serves scenarios on virtual time and mock pins in real time.
"""

from collections import deque
from collections.abc import Iterable, Mapping

from station.core import Logic
from station.errors import WordingError
from station.plan.boundaries import joints
from station.plan.graph import HEADINGS
from station.sim.forms import Match, Names
from station.sim.railway.equipment import BUILDERS, FIELD_STEPS
from station.sim.railway.field import Common, Field
from station.sim.railway.trains import HELD, Train
from station.sim.railway.wires import Wires
from station.text import tidy


class Railway:
    def __init__(self, logics: Iterable[Logic], wire_every_line: bool = False) -> None:
        """Only line circuits on wires are carried here, unless `wire_every_line` stands in for the broker."""
        self._common = Common()
        self._names = Names(logics)
        self.fields = {name: Field(logic, self._common) for name, logic in self._names.logics.items()}
        self._on_broker: dict[str, set[str]] = {}
        for field in self.fields.values():
            for build in BUILDERS:
                for device in build(field):
                    field.install(device)
            blocks = [b.name for b in field.plant.blocks.values() if b.line != "wires" and not wire_every_line]
            sent_in = tuple(f"{block}.rx-" for block in blocks)
            self._on_broker[field.name] = {name for name in field.inputs if name.startswith(sent_in)}
        for joint in joints([field.plant for field in self.fields.values()]):
            for heading, (near, far) in zip(HEADINGS, (joint, joint[::-1]), strict=True):
                here, there = self.fields[near.station], self.fields[far.station]
                here.beyond[near.track, heading] = there, far.track
                if wire_every_line or near.block.line == "wires":
                    here.install(Wires(here, near.block.name, there, far.block.name))

    @property
    def trains(self) -> dict[str, Train]:
        return {train.name: train for train in self._common.trains.values()}

    @property
    def accidents(self) -> deque[str]:
        return self._common.accidents

    def inputs(self, station: str) -> dict[str, bool]:
        """Every input of a station, but for the line bits that come by the broker."""
        return {n: value for n, value in self.fields[station].inputs.items() if n not in self._on_broker[station]}

    def take_changes(self) -> dict[str, dict[str, bool]]:
        """The inputs that have changed since the last call, by station."""
        changes, self._common.changes = self._common.changes, {}
        return changes

    def next_due_ms(self) -> int | None:
        return min(self._common.due_ms.values(), default=None)

    def advance(self, now_ms: int) -> None:
        due_ms = self._common.due_ms
        while due_ms:
            device = min(due_ms, key=due_ms.__getitem__)
            if due_ms[device] > now_ms:
                break
            device.advance(due_ms.pop(device))

    def drive(self, now_ms: int, station: str, outputs: Mapping[str, bool], aspects: Mapping[str, str]) -> None:
        """Takes a station's outputs and aspects: all of them, or only those that changed."""
        self.advance(now_ms)
        field = self.fields[station]
        field.drive(now_ms, outputs)
        for signal, aspect in aspects.items():
            was, field.aspects[signal] = field.aspects[signal], aspect
            if aspect in HELD and was not in HELD:
                for train in field.trains_on[field.plant.signals[signal].rear]:
                    train.see(now_ms, field, signal, was)
            elif aspect != was:
                self._common.stir_trains(now_ms)

    def power_off(self, now_ms: int, station: str) -> None:
        """The controller has stopped: its motors are cut where they are, and its signals are at stop."""
        field = self.fields[station]
        safe = {name: wire.safe for name, wire in field.logic.outputs.items()}
        self.drive(now_ms, station, safe, dict.fromkeys(field.aspects, "stop"))

    def do(self, now_ms: int, text: str) -> None:
        """Takes one field step in a scenario's words, such as `jam 1`. Raises WordingError if it cannot."""
        if not (words := tidy(text).split()):
            raise WordingError("there is no step", 'Write one like "jam 1".')
        self._names.trains = {key: train.name for key, train in self._common.trains.items()}
        self.apply(now_ms, self._names.match(FIELD_STEPS, words))

    def apply(self, now_ms: int, step: Match) -> None:
        self.advance(now_ms)
        for station, words in step.words.items():
            step.form.act(self.fields[station], now_ms, *words)
