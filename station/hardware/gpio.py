"""A bank of gpiozero pins, real or mock.

It uses gpiozero's pins and not its devices: those debounce by dropping edges, and switch an active-low
load on for a moment as they are made.
"""

from collections.abc import Callable, Iterable
from typing import Any

from station.hardware.bank import Notify
from station.hardware.model import Wire

_PULLS = {"up": "up", "down": "down", "none": "floating"}


class GpioBank:
    def __init__(
        self,
        make_pin: Callable[[int], Any],
        wires: Iterable[Wire],
        notify: Notify | None,
        release: Callable[[], None] = lambda: None,
    ) -> None:
        """Without `notify`, edges are not watched at all."""
        # Kept apart for the mock's sake: a Modbus module numbers its inputs and its coils separately.
        self.inputs: dict[int, Any] = {}
        self.outputs: dict[int, Any] = {}
        self._release = release
        self._unreadable: dict[int, str] = {}
        self._callbacks: dict[int, Callable[..., None]] = {}  # gpiozero holds them only weakly
        for wire in sorted(wires, key=lambda wire: wire.is_input):
            pin = (self.inputs if wire.is_input else self.outputs)[wire.pin] = make_pin(wire.pin)
            if not wire.is_input:
                pin.output_with_state(wire.safe_level)
                continue
            pin.input_with_pull(_PULLS[wire.bias])
            if notify:
                self._callbacks[wire.pin] = lambda _ticks, _level, name=wire.name: notify(name)
                self.watch(wire.pin, True)

    @property
    def fault(self) -> str | None:
        return next(iter(self._unreadable.values()), None)

    def read(self, pin: int) -> bool | None:
        try:
            level = bool(self.inputs[pin].state)
        except Exception as error:  # each GPIO library has errors of its own
            self._unreadable[pin] = f"cannot be read: {error}"
            return None
        if self._unreadable:
            self._unreadable.pop(pin, None)
        return level

    def watch(self, pin: int, wanted: bool) -> None:
        if pin in self._callbacks:
            self.inputs[pin].when_changed = self._callbacks[pin] if wanted else None

    def write(self, pin: int, level: bool) -> int:
        self.outputs[pin].state = level
        return 0

    def has_written(self, ticket: int) -> bool:
        return True

    def close(self) -> None:
        # gpiozero's own clean-up would float the outputs, and so put out the stop lamps.
        try:
            for pin in self._callbacks:
                self.watch(pin, False)
        finally:
            self._release()
