"""One station's interlocking: the relay room of its logic, taking controls as people word them.

The operator, who lines routes and serves requests, sits at its door. It has its turn when a scan or a control is
over, and whatever it wants goes through `operate` like anybody's control.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from station.core.bystander import Bystander
from station.core.controls import parse_control
from station.core.events import Event
from station.core.logic import Logic
from station.core.room import NO_CHANGES, RelayRoom, Reply
from station.errors import WordingError
from station.names.relays import STORED
from station.text import find_name
from station.working.frame import SOURCES
from station.working.operator import STOPPED, STOPPED_WORDS, Operator


class Interlocking(RelayRoom):
    """Times are milliseconds on any clock that never goes back. `kept` is what `kept` held before a restart."""

    def __init__(self, logic: Logic, kept: Iterable[str] = ()) -> None:
        # A count that this plant does not keep up would be wrong by the time another file recalled it.
        kept = frozenset(name for name in kept if STORED not in name or name in logic.schematic.kept)
        super().__init__(logic.schematic, kept)
        self.logic = logic
        self._operator = Operator(logic.knowledge, _Frame(self), kept)
        self._own_inputs = dict.fromkeys(logic.request_inputs, False)
        self._own_outputs = dict.fromkeys(logic.request_outputs, False)
        self.output_names = (*self.output_names, *self._own_outputs)
        self._worked = -1  # the revision that the operator last saw
        self._within = False  # a scan or a control is under way

    @property
    def kept(self) -> frozenset[str]:
        return self._operator.keep(super().kept)

    def scan(
        self, now_ms: int, changes: Mapping[str, bool] = NO_CHANGES, write: Callable[[], None] | None = None
    ) -> None:
        if self._within or not self._operator.is_at_work:
            return super().scan(now_ms, changes, write)
        own, starting = self._own_inputs, not self._started
        self._within = True
        try:
            super().scan(now_ms, {name: on for name, on in changes.items() if name not in own}, write)
            for name, on in changes.items():
                if own.get(name, on) != on:
                    own[name] = bool(on)
                    self.revision += 1
                    self._events.append(Event(now_ms, "input", name, "on" if on else "off"))
                    self._operator.sense(now_ms, name, on, starting)
            return self._work()
        finally:
            self._within = False

    def control(self, now_ms: int, text: str, source: str = "office") -> Reply:
        """Acts now, or is refused with the reason (rule 3). `source` is "office" or "local"."""
        self.scan(now_ms)
        try:
            control = parse_control(self.logic, text)
        except WordingError as error:
            return self._refuse(text[:200], source, str(error))
        return self.operate(now_ms, str(control), source)

    def operate(self, now_ms: int, control: str, source: str) -> Reply:
        within = self._within
        self.scan(now_ms)
        self._within = True
        try:
            if control.startswith("route "):
                reply = self._route(control, source)
            elif (reply := super().operate(now_ms, control, source)).accepted and source not in SOURCES:
                self._operator.hear(control)
            if not within:
                self._work()
            return reply
        finally:
            self._within = within

    def _route(self, control: str, source: str) -> Reply:
        order = self.logic.knowledge.courses.read(control.split()[1:])
        action = self.schematic.controls[f"clear {order.signal}"]
        found = self._lacks_authority(control, action, source) or self._operator.route(order)
        if isinstance(found, str):
            return self._refuse(control, source, found)
        self._events.append(Event(self._now_ms, "control", control, source))
        self.revision += 1
        if found:
            self._operator.begin(self._now_ms, found, order.option, source)
        return Reply(True)

    def _work(self) -> None:
        operator, now_ms = self._operator, self._now_ms
        due = operator.due_ms is not None and operator.due_ms <= now_ms
        if self.breach:
            operator.halt()
        elif due or self.revision != self._worked:
            operator.work(now_ms)
            self.alarm(now_ms, STOPPED, STOPPED_WORDS if operator.stopped else None)
            for name, on in operator.outputs().items():
                if self._own_outputs[name] != on:
                    self._own_outputs[name] = on
                    self.revision += 1
                    self._events.append(Event(now_ms, "output", name, "on" if on else "off"))
            self._worked = self.revision

    def levels(self, now_ms: int) -> list[bool]:
        levels = super().levels(now_ms)
        return levels + [on and not self.breach for on in self._own_outputs.values()] if self._own_outputs else levels

    def next_due_ms(self, now_ms: int, flashers: bool = True) -> int | None:
        due_ms, own_ms = super().next_due_ms(now_ms, flashers), self._operator.due_ms
        return due_ms if own_ms is None else own_ms if due_ms is None else min(due_ms, own_ms)

    def state(self) -> dict[str, Any]:
        return super().state() | self._operator.state()

    def explain(self, name: str, brief: bool = False) -> list[str]:
        own = {each.lower(): each.rpartition(".")[0] for each in (*self._own_inputs, *self._own_outputs)}
        lines = super().explain(name := own.get(name.strip().lower(), name), brief)
        try:
            subject = find_name(name, [*self.logic.plant.signals, *self.logic.plant.blocks], "signal or block")
        except WordingError:
            return lines
        told = self._operator.explain(self._now_ms, subject)
        return [*lines[:1], *told, *(line for line in lines[1:] if not (told and line == f"Give `clear {subject}`."))]

    @classmethod
    def restore(cls, logic: Logic, snapshot: Mapping[str, Any]) -> "Interlocking":
        """The snapshot must come from logic with the same checksum. Requests begin afresh, as after a restart."""
        return cls(logic, snapshot["kept"]).resume(snapshot)


class _Frame(Bystander):
    """The operator's only hold on the interlocking."""

    def __init__(self, room: Interlocking) -> None:
        super().__init__(room.schematic, room._rack, lambda: room._now_ms)
        self._room = room

    def give(self, control: str, source: str) -> str:
        return self._room.operate(self._clock(), control, source).reason

    def note(self, kind: str, name: str, value: str, detail: str = "") -> None:
        self._room.revision += 1
        self._room._events.append(Event(self._clock(), kind, name, value, detail))
