"""gpiozero's mock pins in place of every device, and the railway's side of them."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from gpiozero.pins import PinInfo
from gpiozero.pins.mock import MockFactory, MockPin

from station.hardware.device import Edge, Notify
from station.hardware.model import PI, Wire
from station.hardware.pi.bank import LineBank
from station.hardware.pi.header import POSITION
from station.hardware.wiring import Wiring

_PULLS = {"up": "up", "down": "down", "none": "floating"}


class FieldPin(MockPin):  # type: ignore[misc]
    on_write: Callable[[bool], None] | None = None

    def clear_states(self) -> None:
        super().clear_states()
        self.states: deque[object] = deque(self.states, maxlen=100)  # or a flasher would fill the memory

    def output_with_state(self, state: bool) -> None:
        self._state, self.function = state, "output"
        self.clear_states()

    def _set_state(self, value: bool) -> None:
        changed = value != self._state
        super()._set_state(value)
        if changed and self.on_write:
            self.on_write(value)


class MockLines:
    has_edges = True

    def __init__(self, factory: MockFactory) -> None:
        self._pins: dict[str, FieldPin] = {}  # by terminal, since the lamps of a head may share a pin
        self._factory = factory
        self._callbacks: dict[str, Callable[..., None]] = {}  # gpiozero holds them only weakly
        self._listeners: dict[str, Callable[[bool], None]] = {}

    def pin(self, wire: Wire) -> FieldPin:
        return self._pins[wire.name]

    def claim(self, wire: Wire) -> None:
        number = len(self._pins)
        name = f"GPIO{number}"
        pin = self._pins[wire.name] = FieldPin(self._factory, PinInfo(number, name, {name}, "", 0, 0, {"gpio"}))
        pin.input_with_pull(_PULLS[wire.bias]) if wire.is_input else pin.output_with_state(wire.safe_level)

    def read(self, wire: Wire) -> bool:
        return bool(self.pin(wire).state)

    def write(self, wire: Wire, level: bool) -> None:
        self.pin(wire).state = level

    def watch(self, wire: Wire, moved: Callable[[], None] | None) -> None:
        self._listen(wire, lambda _level: moved() if moved else None)

    def follow(self, wire: Wire, edge: Edge) -> None:
        self._listen(wire, lambda level: edge(level, time.monotonic()))

    def _listen(self, wire: Wire, listener: Callable[[bool], None]) -> None:
        """gpiozero's callback is set only once, since it cannot be changed while another thread drives the pin."""
        self._listeners[wire.name] = listener
        if wire.name not in self._callbacks:
            self._callbacks[wire.name] = lambda _ticks, level: self._listeners[wire.name](bool(level))
            self.pin(wire).when_changed = self._callbacks[wire.name]

    def close(self) -> None:
        """gpiozero's own clean-up would float the outputs, and so put out the stop lamps."""
        for pin in self._pins.values():
            pin.when_changed = None


class MockBank(LineBank):
    """Can fail as a whole, as a device on a bus does."""

    def __init__(self, lines: MockLines, wires: list[Wire], notify: Notify) -> None:
        super().__init__(lines, wires, notify)
        self.failed = False
        self.widths_us = {wire.name: wire.safe_width_us for wire in wires if wire.servo}

    @property
    def fault(self) -> str | None:
        return "does not answer" if self.failed else super().fault

    def position(self, wire: Wire, width_us: int | None) -> int:
        self.widths_us[wire.name] = width_us
        return 0

    def read(self, wire: Wire) -> bool | None:
        return None if self.failed else super().read(wire)


def wire_everything(wiring: Wiring) -> Wiring:
    """Gives each unwired terminal a pin beyond the end of the real header."""
    more = (replace(wire, pin=pin) for pin, wire in enumerate(wiring.unwired, len(POSITION)))
    return replace(wiring, wires=(*wiring.wires, *more), unwired=())


class MockField:
    """Works in terminals' values; polarity is applied on the way to and from the pins."""

    def __init__(self, wiring: Wiring, notify: Notify) -> None:
        self.on_output: Callable[[str, bool], None] | None = None
        self._notify = notify
        factory = MockFactory(pin_class=FieldPin)
        lines = {name: MockLines(factory) for name in (PI, *wiring.devices)}
        self.banks = {name: MockBank(each, wiring.on(name), notify) for name, each in lines.items()}
        self._inputs = {w.name: (w, lines[w.device].pin(w)) for w in wiring.wires if w.is_input}
        self._outputs = {w.name: (w, lines[w.device].pin(w)) for w in wiring.wires if not (w.is_input or w.servo)}
        self._driven: dict[str, bool] = {}
        self._cut: set[str] = set()
        self.heartbeat: MockPin | None = wiring.heartbeat and lines[PI].pin(wiring.heartbeat)
        for wire, pin in self._outputs.values():
            pin.on_write = lambda level, wire=wire: self._written(wire, level)
        self.drive_all({wire.name: wire.rest for wire, _ in self._inputs.values()})

    def pin(self, name: str) -> MockPin:
        return (self._inputs.get(name) or self._outputs[name])[1]

    def drive(self, name: str, value: bool) -> None:
        wire, pin = self._inputs[name]
        self._driven[name] = value
        if name not in self._cut:
            (pin.drive_high if value == wire.active_high else pin.drive_low)()

    def drive_all(self, values: Mapping[str, bool]) -> None:
        """Passes over names that have no pin, and values that have not changed."""
        for name, value in values.items():
            if self._driven.get(name) != value and name in self._inputs:
                self.drive(name, value)

    def output(self, name: str) -> bool:
        wire, pin = self._outputs[name]
        return wire.level(pin.state)

    def outputs(self) -> dict[str, bool]:
        return {name: self.output(name) for name in self._outputs}

    def cut(self, name: str) -> None:
        """Breaks an input's wire, which leaves the pin to its bias."""
        wire, pin = self._inputs[name]
        self._cut.add(name)
        (pin.drive_high if wire.high_if_broken else pin.drive_low)()

    def fail(self, device: str) -> None:
        self.banks[device].failed = True
        self._notify(None)

    def mend(self, name: str) -> None:
        """A cut wire or a failed device."""
        if name in self._cut:
            self._cut.remove(name)
            self.drive(name, self._driven[name])
        else:
            self.banks[name].failed = False

    def _written(self, wire: Wire, level: bool) -> None:
        if self.on_output:
            self.on_output(wire.name, wire.level(level))
