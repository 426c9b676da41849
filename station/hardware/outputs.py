"""Writes the outputs, breaking before making.

An appliance's outputs may be on different buses, so order alone is not enough: nothing of an appliance is
switched on until its device has confirmed whatever was switched off. An output that is safe when on, such as
a stop lamp, never waits.
"""

from collections.abc import Mapping

from station.hardware.device import Bank
from station.hardware.model import Wire
from station.hardware.wiring import Wiring


class Outputs:
    def __init__(self, wiring: Wiring, banks: Mapping[str, Bank]) -> None:
        self._wires = {wire.name: (wire, banks[wire.device]) for wire in wiring.wires if not wire.is_input}
        self._wanted = {name: wire.safe for name, (wire, _) in self._wires.items()}
        self._motor_pause_ms = wiring.motor_pause_ms
        self._breaking: dict[str, dict[str, int]] = {}  # owner, output, ticket
        self._coasting_until_ms: dict[str, int] = {}  # by owner, once its motor is known to be off
        self.waiting: dict[str, Wire] = {}
        self.due_ms: int | None = None

    def write(self, now_ms: int, values: Mapping[str, bool]) -> None:
        wanted = self._wanted
        for name in [name for name, value in values.items() if wanted.get(name, value) != value]:
            wire, bank = self._wires[name]
            wanted[name] = values[name]
            if wanted[name]:
                self.waiting[name] = wire
            elif self.waiting.pop(name, None) is None:
                ticket = bank.write(wire, not wire.active_high)
                if not bank.has_written(ticket):
                    self._breaking.setdefault(wire.owner, {})[name] = ticket
                elif wire.kind == "motor":
                    self._coasting_until_ms[wire.owner] = now_ms + self._motor_pause_ms
        self.make(now_ms)

    def make(self, now_ms: int) -> None:
        """Switches on whatever need wait no longer."""
        self.due_ms = None
        if self._breaking:
            self._confirm_breaks(now_ms)
        for name, wire in list(self.waiting.items()):
            if wire.owner in self._breaking and not wire.safe:
                continue  # the bank wakes the scan when it has written
            if wire.kind == "motor" and (until_ms := self._coasting_until_ms.get(wire.owner, now_ms)) > now_ms:
                self.due_ms = until_ms if self.due_ms is None else min(self.due_ms, until_ms)
                continue
            del self.waiting[name]
            self._wires[name][1].write(wire, wire.active_high)

    def safe(self) -> None:
        """Tries every output, whatever becomes of the others."""
        self.waiting.clear()
        self.due_ms, failure = None, None
        for name, (wire, bank) in sorted(self._wires.items(), key=lambda item: item[1][0].safe):
            try:
                ticket = bank.write(wire, wire.safe_level)
            except Exception as error:
                failure = error
                continue
            if self._wanted[name] and not wire.safe:
                self._breaking.setdefault(wire.owner, {})[name] = ticket
            self._wanted[name] = wire.safe
        if failure:
            raise failure

    def _confirm_breaks(self, now_ms: int) -> None:
        for owner, tickets in list(self._breaking.items()):
            for name, ticket in list(tickets.items()):
                wire, bank = self._wires[name]
                if bank.has_written(ticket):
                    del tickets[name]
                    if wire.kind == "motor":
                        self._coasting_until_ms[owner] = now_ms + self._motor_pause_ms
            if not tickets:
                del self._breaking[owner]
