"""The pin layer: all that the scan knows of the hardware. Only opening and closing ever wait."""

import contextlib
import logging
from collections.abc import Callable, Mapping, Set
from pathlib import Path
from typing import TYPE_CHECKING

from station.errors import FileError, Problem
from station.hardware.device import Bank
from station.hardware.inputs import Inputs
from station.hardware.model import PI, POLL_WITHOUT_EDGES_MS, some
from station.hardware.outputs import Outputs
from station.hardware.sensors.pulses import Pulses
from station.hardware.wiring import Wiring

if TYPE_CHECKING:
    from station.hardware.mock import MockField

POLL_MS = 50  # of every level, so that a lost edge costs no more than this. Also the heartbeat's half period
PAUSE_MS = 400  # between scans: the heartbeat relay holds for about twice as long


def open_pins(wiring: Wiring, wake: Callable[[], object], mock: bool = False, data_dir: Path | None = None) -> "Pins":
    """The outputs are safe on return. `wake` is called from any thread, at most once for each `read`."""
    if not mock:
        require_complete(wiring)
    pins = Pins(wiring, wake, mock)
    if data_dir and not mock:
        from station.hardware.safe import remember

        remember(wiring, data_dir)
    return pins


def require_complete(wiring: Wiring) -> None:
    if wiring.missing:
        what = f"there is no pin for {some(wiring.missing)}" if wiring.wires else "there is no wiring"
        remedy = "`station wiring FILE --assign` finds free pins, and `station run --mock` needs none."
        raise FileError([Problem(wiring.file, wiring.line, what, remedy)])


class Pins:
    def __init__(self, wiring: Wiring, wake: Callable[[], object], mock: bool = False) -> None:
        self.field: MockField | None = None
        self._wake = wake
        self._moved: set[str] = set()
        self._woken = True  # the first read needs no telling
        self._banks: Mapping[str, Bank]
        self._pulses: Pulses | None = None
        self._later: list[dict[str, bool]] = []
        with contextlib.ExitStack() as undo:
            if mock:
                from station.hardware import mock as mocks

                wiring = mocks.wire_everything(wiring)
                self.field = mocks.MockField(wiring, self._notify)
                self._banks = self.field.banks
                for bank in self._banks.values():
                    undo.callback(bank.close)
            else:
                from station.hardware.real import open_banks

                self._banks = open_banks(wiring, self._notify, undo)
            self._undo = undo.pop_all()
        self._undo.callback(self.safe)
        self.wiring = wiring
        self._inputs: Inputs | None = None
        self._outputs = Outputs(wiring, self._banks)
        self._with_outputs = {wire.device for wire in wiring.wires if not wire.is_input}
        self._poll_ms = POLL_MS if all(bank.has_edges for bank in self._banks.values()) else POLL_WITHOUT_EDGES_MS
        self._poll_due_ms = 0
        self._receipts: dict[str, bool] = {}
        self._read_ms: int | None = None
        self._beat_slot, self._beat_level = -1, False
        self._alarms: dict[str, str | None] = {}
        self._new_alarms: dict[str, str | None] = {}

    def read(self, now_ms: int) -> dict[str, bool]:
        """The inputs that changed, debounced. The first call gives them all."""
        self._woken = False  # before the edges are taken, so that none can fall between
        moved = set()
        while self._moved:
            moved.add(self._moved.pop())
        self._outputs.make(now_ms)
        if poll := now_ms >= self._poll_due_ms:
            self._poll_due_ms = now_ms - now_ms % self._poll_ms + self._poll_ms
        if self._inputs is None:
            self._inputs = Inputs(self.wiring, self._banks, self._alarm, now_ms)
            changes = {wire.name: wire.rest for wire in self.wiring.unwired if wire.is_input}
            changes |= self._inputs.values()
            if heads := [wire for wire in self.wiring.wires if wire.kind == "sensor"]:
                self._pulses = Pulses(heads, self._banks, lambda: self._notify(None))
        else:
            changes = self._inputs.read(now_ms, moved, poll)
        if self.wiring.receipts:
            changes |= self._new_receipts(now_ms)
        if self._pulses:
            first, *self._later = self._pulses.read(now_ms, poll) or [{}]
            changes |= first
        if poll:
            self._check_devices()
        return changes

    def take_later(self) -> list[dict[str, bool]]:
        """What the sensors did next, if they changed more than once before the last `read`. Each is one scan's."""
        later, self._later = self._later, []
        return later

    @property
    def lost(self) -> Set[str]:
        """The inputs that are restrictive only because their levels were not known at the last `read`."""
        lost = self._inputs.lost if self._inputs else frozenset[str]()
        return lost | self._pulses.unreadable if self._pulses and self._pulses.unreadable else lost

    @property
    def inputs_lost(self) -> bool:
        return bool(self.lost)

    def write(self, now_ms: int, outputs: Mapping[str, bool]) -> None:
        """Terminals with no pin are passed over."""
        self._outputs.write(now_ms, outputs)

    def stop_trains(self) -> None:
        for bank in self._banks.values():
            bank.stop_trains()

    def put_servo(self, name: str, width_us: int) -> None:
        """For finding its ends. It stays there until `safe`."""
        self._outputs.servos[name].put(width_us)

    def beat(self, now_ms: int) -> None:
        """Call after each healthy scan."""
        if self.wiring.heartbeat and now_ms // POLL_MS != self._beat_slot:
            self._beat_slot = now_ms // POLL_MS
            # A lost device may be showing a proceed aspect, and only the heartbeat relay can put that out.
            if not self._outputs_lost:
                self._set_heartbeat(not self._beat_level)

    def next_due_ms(self, now_ms: int) -> int:
        due_ms = self._poll_due_ms
        if self._inputs and self._inputs.due_ms:
            due_ms = min(due_ms, *self._inputs.due_ms.values())
        if self._outputs.due_ms is not None:
            due_ms = min(due_ms, self._outputs.due_ms)
        if self._pulses and (pulse_ms := self._pulses.due_ms) is not None:
            due_ms = min(due_ms, pulse_ms)
        return max(now_ms, due_ms)

    def take_alarms(self) -> list[tuple[str, str | None]]:
        """Each alarm that has been raised, with its text, or cleared since the last call."""
        if not self._new_alarms:
            return []
        alarms, self._new_alarms = self._new_alarms, {}
        return list(alarms.items())

    def safe(self) -> None:
        try:
            self._outputs.safe()
        finally:
            self._set_heartbeat(False)

    def close(self) -> None:
        self._woken = True  # whatever was to be woken may be gone
        self._undo.close()
        for sentences in filter(None, (bank.after_closing for bank in self._banks.values())):
            logging.getLogger(__name__).warning("%s: %s", self.wiring.station, " ".join(sentences))

    @property
    def _outputs_lost(self) -> bool:
        return any(self._banks[name].fault for name in self._with_outputs)

    def _new_receipts(self, now_ms: int) -> dict[str, bool]:
        """A stroke is not made while the heartbeat relay may have cut its power, or a servo has waited for the scan."""
        paused = self._read_ms is not None and now_ms - self._read_ms > PAUSE_MS
        cut = (paused or self._outputs_lost) if self.wiring.heartbeat else paused and bool(self._outputs.servos)
        before, self._read_ms = self._receipts, now_ms
        self._receipts = {name: taken and not cut for name, taken in self._outputs.receipts().items()}
        return {name: taken for name, taken in self._receipts.items() if before.get(name) != taken}

    def _notify(self, name: str | None) -> None:
        if name and self._pulses and name in self._pulses:
            self._pulses.moved(name)
        elif name:
            self._moved.add(name)
        if not self._woken:
            self._woken = True
            try:
                self._wake()
            except Exception:  # it would end the one thread that carries every edge; the poll stands in
                self._woken = False

    def _set_heartbeat(self, level: bool) -> None:
        if self.wiring.heartbeat:
            self._beat_level = level
            self._banks[PI].write(self.wiring.heartbeat, level)

    def _check_devices(self) -> None:
        for name, bank in self._banks.items():
            title = self.wiring.device(name).title
            self._alarm(f"device {name or 'GPIO'}", (fault := bank.fault) and f"{title} {fault}")

    def _alarm(self, key: str, text: str | None) -> None:
        if self._alarms.get(key) != text:
            self._alarms[key] = self._new_alarms[key] = text
