"""The simulated railway around one station or a whole territory: outputs go in and inputs come out.

It has no interlocking and no clock, so one model serves scenarios on virtual time and mock pins in real time.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping

from station.plan.boundaries import joints
from station.sim.railway.field import HELD, Field
from station.sim.railway.terminals import Cabinet, Common
from station.sim.railway.traffic import Traffic
from station.sim.railway.trains import Train
from station.sim.railway.wires import Wires


class Railway:
    def __init__(self, cabinets: Iterable[Cabinet], wire_every_line: bool = False) -> None:
        """Only line circuits on wires are carried here, unless `wire_every_line` stands in for the broker."""
        self._common, self.traffic = Common(), Traffic()
        self.fields = {cabinet.plant.name: Field(cabinet, self._common, self.traffic) for cabinet in cabinets}
        self._on_broker: dict[str, set[str]] = {}
        for field in self.fields.values():
            blocks = [b.name for b in field.plan.blocks.values() if b.line != "wires" and not wire_every_line]
            sent_in = tuple(f"{block}.rx-" for block in blocks)
            self._on_broker[field.name] = {name for name in field.inputs if name.startswith(sent_in)}
        for joint in joints([field.plan for field in self.fields.values()]):
            for near, far in (joint, joint[::-1]):
                here, there = self.fields[near.station], self.fields[far.station]
                if near.block.edge and far.block.edge:
                    here.join(near.block.edge, there, far.block.edge)
                if wire_every_line or near.block.line == "wires":
                    here.wires[near.block.name] = wires = Wires(here, near.block.name, there, far.block.name)
                    here.install(wires)

    @property
    def trains(self) -> dict[str, Train]:
        return {train.name: train for train in self.traffic.trains.values()}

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

    def take_pulses(self) -> Iterator[tuple[str, str, bool]]:
        """Every change of a sensor since the last call, in order: its station, its input and the new value."""
        while self._common.pulses:
            yield self._common.pulses.popleft()

    def take_controls(self) -> Iterator[tuple[str, str]]:
        """Those that a crew gives as it puts a train on by hand, each with its station."""
        while self._common.told:
            yield self._common.told.popleft()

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
        for distant in filter(field.distants_off.__contains__, aspects):
            field.distants_off[distant] = field.plan.masts[distant].reads(aspects[distant]) not in ("approach", *HELD)
        for signal in filter(field.aspects.__contains__, aspects):
            aspect = field.plan.masts[signal].reads(aspects[signal])
            was, field.aspects[signal] = field.aspects[signal], aspect
            if aspect in HELD and was not in HELD:
                self.traffic.signal_drops(now_ms, field, signal, was)
            elif aspect != was:
                self.traffic.stir(now_ms)

    def power_off(self, now_ms: int, station: str) -> None:
        """The controller has stopped: its motors are cut where they are, and its signals are at stop."""
        field = self.fields[station]
        self.drive(now_ms, station, field.safe_outputs, dict.fromkeys(field.plan.masts, "stop"))
