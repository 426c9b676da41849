"""A station's terminals as they are seen from outside its cabinet, and the devices that are wired to them."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from station.names.terminals import heads
from station.plan.model import Plan

MAX_ACCIDENTS = 100
MAX_PULSES = 10_000


class Input(Protocol):
    @property
    def rest(self) -> bool: ...


class Output(Protocol):
    @property
    def safe(self) -> bool: ...


class Cabinet(Protocol):
    """All that the railway knows of a station's logic."""

    @property
    def plant(self) -> Plan: ...
    @property
    def inputs(self) -> Mapping[str, Input]: ...
    @property
    def outputs(self) -> Mapping[str, Output]: ...


@dataclass
class Common:
    """What all the stations of one railway share."""

    due_ms: dict["Device", int] = field(default_factory=dict)
    changes: dict[str, dict[str, bool]] = field(default_factory=dict)  # inputs, by station
    # Each change of a sensor, with its station, for whoever looks too seldom to see them all in `changes`.
    pulses: deque[tuple[str, str, bool]] = field(default_factory=lambda: deque(maxlen=MAX_PULSES))
    told: deque[tuple[str, str]] = field(default_factory=deque)  # controls that crews give, by station
    accidents: deque[str] = field(default_factory=lambda: deque(maxlen=MAX_ACCIDENTS))


class Device:
    """A mechanism that answers outputs, or the passing of time, by changing inputs."""

    listens: tuple[str, ...] = ()

    def __init__(self, terminals: "Terminals") -> None:
        self.terminals = terminals

    @property
    def due_ms(self) -> int | None:
        """When `advance` is next to be called. It is called once for each time set."""
        return self.terminals.common.due_ms.get(self)

    @due_ms.setter
    def due_ms(self, at_ms: int | None) -> None:
        if at_ms is None:
            self.terminals.common.due_ms.pop(self, None)
        else:
            self.terminals.common.due_ms[self] = at_ms

    def drive(self, now_ms: int) -> None:
        """An output that it listens to has changed."""
        self.advance(now_ms)

    def advance(self, now_ms: int) -> None:
        """Its due time has come."""


class Terminals:
    def __init__(self, cabinet: Cabinet, common: Common) -> None:
        self.name, self.plan, self.common = cabinet.plant.name, cabinet.plant, common
        self.inputs = {name: wire.rest for name, wire in cabinet.inputs.items()}
        self.safe_outputs = {name: wire.safe for name, wire in cabinet.outputs.items()}
        self.outputs = dict(self.safe_outputs)
        self._sensed = dict(self.inputs)
        self._driven: dict[str, bool] = {}  # until its output is first written, a device stays at rest
        self._pinned: dict[str, bool] = {}
        self.heads = {head.name for sensor in cabinet.plant.sensors.values() for head in heads(sensor)}
        self._listeners: dict[str, list[Device]] = {}

    def install(self, device: Device) -> None:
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

    def accident(self, what: str) -> None:
        self.common.accidents.append(f"{what} at {self.name}")

    def _show(self, name: str) -> None:
        value = self._pinned.get(name, self._sensed[name])
        if value != self.inputs[name]:
            self.inputs[name] = value
            self.common.changes.setdefault(self.name, {})[name] = value
            if name in self.heads:
                self.common.pulses.append((self.name, name, value))
