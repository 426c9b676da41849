"""gpiozero's mock pins in place of every device, and the railway's side of them."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from gpiozero.pins import PinInfo
from gpiozero.pins.mock import MockFactory, MockPin

from station.hardware.bank import Notify
from station.hardware.gpio import GpioBank
from station.hardware.header import FIXED_PULL_UP, POSITION
from station.hardware.model import PI, Wire, Wiring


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


class MockBank(GpioBank):
    """Can fail as a whole, as a device on a bus does."""

    failed = False

    @property
    def fault(self) -> str | None:
        return "does not answer" if self.failed else super().fault

    def read(self, pin: int) -> bool | None:
        return None if self.failed else super().read(pin)


def wire_everything(wiring: Wiring) -> Wiring:
    """Gives each unwired terminal a pin beyond the end of the real header."""
    more = (replace(wire, pin=pin) for pin, wire in enumerate(wiring.unwired, len(POSITION)))
    return replace(wiring, wires=(*wiring.wires, *more), unwired=())


class MockField:
    """Works in terminals' values; polarity is applied on the way to and from the pins."""

    def __init__(self, wiring: Wiring, notify: Notify) -> None:
        self.on_output: Callable[[str, bool], None] | None = None
        self._notify = notify
        self._factory = MockFactory(pin_class=FieldPin)
        self.banks = {name: self._bank(name, wiring.on(name)) for name in (PI, *wiring.devices)}
        self._inputs = {w.name: (w, self.banks[w.device].inputs[w.pin]) for w in wiring.wires if w.is_input}
        self._outputs = {w.name: (w, self.banks[w.device].outputs[w.pin]) for w in wiring.wires if not w.is_input}
        self._driven: dict[str, bool] = {}
        self._cut: set[str] = set()
        self.heartbeat: MockPin | None = wiring.heartbeat and self.banks[PI].outputs[wiring.heartbeat.pin]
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

    def _bank(self, device: str, wires: list[Wire]) -> MockBank:
        def make_pin(number: int) -> FieldPin:
            name, pull = f"GPIO{number}", "up" if device == PI and number in FIXED_PULL_UP else ""
            return FieldPin(self._factory, PinInfo(number, name, {name}, pull, 0, 0, {"gpio"}))

        return MockBank(make_pin, wires, self._notify)

    def _written(self, wire: Wire, level: bool) -> None:
        if self.on_output:
            self.on_output(wire.name, wire.level(level))
