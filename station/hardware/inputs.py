"""Samples the inputs: those that moved or are settling at every scan, and all of them at every poll."""

from collections.abc import Callable, Mapping

from station.hardware.debounce import CALM_MS, Debouncer
from station.hardware.device import Bank
from station.hardware.model import Wire
from station.hardware.wiring import Wiring


class _Input:
    __slots__ = ("bank", "filter", "first_level", "name", "restrictive", "restrictive_level", "watched", "wire")

    def __init__(self, wire: Wire, bank: Bank, chatter_per_s: int, now_ms: int) -> None:
        self.name, self.wire, self.bank = wire.name, wire, bank
        self.restrictive, self.restrictive_level = wire.safe, wire.safe_level
        self.watched = True
        self.first_level = bank.read(wire)
        permissive = self.first_level == (not wire.safe_level)
        self.filter = Debouncer(wire.debounce_ms, chatter_per_s, now_ms, permissive)

    @property
    def value(self) -> bool:
        return self.filter.permissive != self.restrictive


class Inputs:
    def __init__(
        self, wiring: Wiring, banks: Mapping[str, Bank], alarm: Callable[[str, str | None], None], now_ms: int
    ) -> None:
        self._alarm = alarm
        self._inputs = {
            wire.name: _Input(wire, banks[wire.device], wiring.chatter_per_s, now_ms)
            for wire in wiring.wires
            if wire.is_input and wire.kind != "sensor"
        }
        self.due_ms: dict[str, int] = {}
        self.lost = {name for name, each in self._inputs.items() if each.first_level is None}

    def values(self) -> dict[str, bool]:
        return {name: each.value for name, each in self._inputs.items()}

    def read(self, now_ms: int, moved: set[str], poll: bool) -> dict[str, bool]:
        """The values that changed."""
        changes: dict[str, bool] = {}
        for name in self._inputs if poll else (moved & self._inputs.keys()).union(self.due_ms):
            each = self._inputs[name]
            level, state = each.bank.read(each.wire), each.filter
            before, chattered = state.permissive, state.chattering
            if level is None:
                state.lose()
                self.lost.add(name)
            else:
                self.lost.discard(name)
                state.sample(now_ms, level != each.restrictive_level, name in moved)
            if state.permissive != before:
                changes[name] = each.value
            if (due_ms := state.due_ms) is not None:
                self.due_ms[name] = due_ms
            elif self.due_ms:
                self.due_ms.pop(name, None)
            if chattered or state.chattering:
                self._tend_chatter(each, now_ms)
        return changes

    def _tend_chatter(self, each: _Input, now_ms: int) -> None:
        text = f"input {each.name} is chattering, and is held restrictive: check its contact and wiring"
        self._alarm(f"chatter {each.name}", text if each.filter.chattering else None)
        # Its edges are ignored, so that it cannot flood the scan. Polls can miss a fast chatter, so the
        # edges are watched again for the second half of the calm that clears it.
        watched = now_ms - each.filter.moved_ms >= CALM_MS // 2
        if watched != each.watched:
            each.watched = watched
            each.bank.watch(each.wire, watched)
