"""Everything outside one station's cabinet: what its inputs sense and its outputs drive."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import field as default
from typing import TYPE_CHECKING

from station.core import Logic
from station.plan.graph import BACK, Heading, Way

if TYPE_CHECKING:
    from station.sim.railway.points import Points
    from station.sim.railway.trains import Train

MAX_ACCIDENTS = 100


@dataclass
class Common:
    """What all the fields of one railway share."""

    due_ms: dict["Device", int] = default(default_factory=dict)
    changes: dict[str, dict[str, bool]] = default(default_factory=dict)  # inputs, by station
    trains: dict[str, "Train"] = default(default_factory=dict)
    accidents: deque[str] = default(default_factory=lambda: deque(maxlen=MAX_ACCIDENTS))

    def stir_trains(self, now_ms: int) -> None:
        """Something has changed that a standing train may be waiting for."""
        for train in self.trains.values():
            if train.due_ms is None:
                train.due_ms = now_ms


class Device:
    """A mechanism that answers outputs, or the passing of time, by changing inputs."""

    listens: tuple[str, ...] = ()

    def __init__(self, field: "Field") -> None:
        self.field = field

    @property
    def due_ms(self) -> int | None:
        """When `advance` is next to be called. It is called once for each time set."""
        return self.field.common.due_ms.get(self)

    @due_ms.setter
    def due_ms(self, at_ms: int | None) -> None:
        if at_ms is None:
            self.field.common.due_ms.pop(self, None)
        else:
            self.field.common.due_ms[self] = at_ms

    def drive(self, now_ms: int) -> None:
        """An output that it listens to has changed."""
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        """Its due time has come."""


class Field:
    def __init__(self, logic: Logic, common: Common) -> None:
        self.logic, self.plant, self.name, self.common = logic, logic.plant, logic.plant.name, common
        self.inputs = {name: wire.rest for name, wire in logic.inputs.items()}
        self.outputs = {name: wire.safe for name, wire in logic.outputs.items()}
        self.aspects = dict.fromkeys(self.plant.signals, "stop")
        self.devices: list[Device] = []
        self.points: dict[str, Points] = {}
        self.trains_on: dict[str, list[Train]] = {track: [] for track in self.plant.tracks}  # first come first
        self.beyond: dict[tuple[str, Heading], tuple[Field, str]] = {}  # an edge track's neighbour
        self.cut_lines: set[str] = set()
        self._sensed = dict(self.inputs)
        self._driven: dict[str, bool] = {}  # until its output is first written, a device stays at rest
        self._pinned: dict[str, bool] = {}
        self._shunted: set[str] = set()
        self._listeners: dict[str, list[Device]] = {}

    def install(self, device: Device) -> None:
        self.devices.append(device)
        for name in device.listens:
            self._listeners.setdefault(name, []).append(device)

    def drive(self, now_ms: int, outputs: Mapping[str, bool]) -> None:
        changed = [name for name, value in outputs.items() if self._driven.get(name) != value]
        self._driven.update(outputs)
        self.outputs.update(outputs)
        for device in dict.fromkeys(d for name in changed for d in self._listeners.get(name, ())):
            device.drive(now_ms)

    def sense(self, name: str, value: bool) -> None:
        """What a device would give an input. An input that the station lacks is not wired."""
        if name in self._sensed:
            self._sensed[name] = value
            self._show(name)

    def pin(self, name: str, value: bool | None) -> None:
        """Holds an input whatever its device does, as a wiring fault would. None lets it go."""
        if value is None:
            self._pinned.pop(name, None)
        else:
            self._pinned[name] = value
        self._show(name)

    def shunt(self, track: str, on: bool) -> None:
        """Drops a track relay with no simulated train, or stops doing so."""
        (self._shunted.add if on else self._shunted.discard)(track)
        self._pinned.pop(track, None)
        self.sense_track(track)

    def sense_track(self, track: str) -> None:
        self.sense(track, track not in self._shunted and not self.trains_on[track])

    def onward(self, way: Way, heading: Heading) -> tuple["Field", list[Way]]:
        """The ways that follow this one, here or in the neighbour's plan. None at the railway's end."""
        ways = self.plant.graph.onward[way, heading]
        if ways or (way.track, heading) not in self.beyond:
            return self, ways
        far, track = self.beyond[way.track, heading]
        graph = far.plant.graph
        return far, [way for way in graph.ways[track] if not graph.onward[way, BACK[heading]]]

    def accident(self, what: str) -> None:
        self.common.accidents.append(f"{what} at {self.name}")

    def _show(self, name: str) -> None:
        value = self._pinned.get(name, self._sensed[name])
        if value != self.inputs[name]:
            self.inputs[name] = value
            self.common.changes.setdefault(self.name, {})[name] = value
