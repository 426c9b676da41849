"""Writes the outputs, breaking before making.

An appliance's outputs may be on different buses, so order alone is not enough: nothing of an appliance is
switched on until its device has confirmed whatever was switched off. An output that is safe when on, such as
a stop lamp, never waits.

An output that only steers a motor has no safe level: either would throw the points. So it is written only while
the motor's power is wanted, and the power waits for it (rule 40).
"""

import threading
from collections.abc import Mapping

from station.hardware.device import Bank
from station.hardware.motors.drives import LATE_MS, STEP_MS, Coil, Level, Sweep, drive_for
from station.hardware.wiring import Wiring


class Outputs:
    def __init__(self, wiring: Wiring, banks: Mapping[str, Bank]) -> None:
        locks = {name: threading.Lock() for name in banks}
        wires = [wire for wire in wiring.wires if not wire.is_input]
        self._drives = {wire.name: drive_for(wire, banks[wire.device], locks[wire.device]) for wire in wires}
        self.servos = {name: drive for name, drive in self._drives.items() if isinstance(drive, Sweep)}
        self._coils = [drive for drive in self._drives.values() if isinstance(drive, Coil)]
        self._steering: dict[str, list[Level]] = {}  # by their power, which for a servo has no pin
        for wire in (wire for wire in wires if wire.power):
            self._steering.setdefault(wire.power, []).append(self._drives[wire.name])
        self._wanted = dict.fromkeys(self._steering, False) | {wire.name: wire.safe for wire in wires}
        self._motor_pause_ms = wiring.motor_pause_ms
        self._receipts = {
            n: [self._drives[o] for o in each if o in self._drives] for n, each in wiring.receipts.items()
        }
        self._breaking: dict[str, dict[Level, int]] = {}  # owner, output, ticket
        self._coasting_until_ms: dict[str, int] = {}  # by owner, once its motor is known to be off
        self.waiting: dict[str, int] = {}  # since when
        self.due_ms: int | None = None

    def write(self, now_ms: int, values: Mapping[str, bool]) -> None:
        wanted = self._wanted
        changed = {name: value for name, value in values.items() if wanted.get(name, value) != value}
        wanted |= changed
        for name, on in changed.items():
            if (drive := self._drives.get(name)) is None or drive.wire.power:
                continue
            if on:
                self.waiting[name] = now_ms
            elif not drive.wire.pulse_ms and self.waiting.pop(name, None) is None:
                drive.switch(now_ms, False)
                self._await(now_ms, drive.wire.owner, drive)
        for power, drives in self._steering.items():
            for drive in (drive for drive in drives if power in changed or drive.wire.name in changed):
                self._steer(now_ms, power, drive)
        self.make(now_ms)

    def make(self, now_ms: int) -> None:
        """Switches on whatever need wait no longer, and moves the servos on."""
        if self._breaking:
            self._confirm_breaks(now_ms)
        unsteered = self._cut_unsteered(now_ms) if self._steering else ()
        due = [self._make(now_ms, name, name in unsteered) for name in list(self.waiting)]
        due += [servo.advance(now_ms) for servo in self.servos.values()]
        self.due_ms = min((due_ms for due_ms in due if due_ms is not None), default=None)

    def receipts(self) -> dict[str, bool]:
        """For each switch that lacks a contact, whether its devices have done all that they were asked."""
        return {
            name: all(d.is_taken and d.wire.name not in self.waiting and not d.bank.fault for d in drives)
            for name, drives in self._receipts.items()
        }

    def safe(self) -> None:
        """Tries every output, whatever becomes of the others."""
        self.waiting.clear()
        self.due_ms, failure = None, None
        for name, drive in sorted(self._drives.items(), key=lambda item: item[1].wire.safe):
            try:
                drive.make_safe()
            except Exception as error:
                failure = error
                continue
            if self._wanted[name] and not drive.wire.safe:
                self._breaking.setdefault(drive.wire.owner, {})[drive] = drive.ticket
            self._wanted[name] = drive.wire.safe
        self._wanted |= dict.fromkeys(self._steering, False)
        if failure:
            raise failure

    def _steer(self, now_ms: int, power: str, drive: Level) -> None:
        if self._wanted[power]:
            drive.switch(now_ms, self._wanted[drive.wire.name])
            if power in self._drives:
                self._await(now_ms, self._drives[power].wire.owner, drive)
        else:
            drive.make_safe()

    def _cut_unsteered(self, now_ms: int) -> list[str]:
        """A device that is lost may be steering its motors anywhere, so they get no power until it is back."""
        lost = [n for n, drives in self._steering.items() if n in self._drives and any(d.bank.fault for d in drives)]
        for name in lost:
            if self._wanted[name] and name not in self.waiting and not self._drives[name].wire.pulse_ms:
                self._drives[name].switch(now_ms, False)
                self.waiting[name] = now_ms
        return lost

    def _make(self, now_ms: int, name: str, unsteered: bool) -> int | None:
        """Returns when to try again, unless a bank will wake the scan."""
        drive = self._drives[name]
        wire = drive.wire
        if isinstance(drive, Coil):
            pair = [coil for coil in self._coils if coil.wire.owner == wire.owner]
            for coil in pair:
                coil.forget()
            if now_ms > self.waiting[name] + self._motor_pause_ms + LATE_MS:
                drive.missed = True
                del self.waiting[name]
                return None
            if any(coil.is_firing for coil in pair):
                return now_ms + STEP_MS
        if unsteered or (wire.owner in self._breaking and not wire.safe):
            return None
        if wire.kind == "motor" and (until_ms := self._coasting_until_ms.get(wire.owner, now_ms)) > now_ms:
            return until_ms
        del self.waiting[name]
        drive.switch(now_ms, True)
        return None

    def _await(self, now_ms: int, owner: str, drive: Level) -> None:
        if not drive.is_taken:
            self._breaking.setdefault(owner, {})[drive] = drive.ticket
        elif drive.wire.kind in ("motor", "direction"):
            self._coasting_until_ms[owner] = now_ms + self._motor_pause_ms

    def _confirm_breaks(self, now_ms: int) -> None:
        for owner, tickets in list(self._breaking.items()):
            for drive, ticket in list(tickets.items()):
                if drive.bank.has_written(ticket):
                    del tickets[drive]
                    if drive.wire.kind in ("motor", "direction"):
                        self._coasting_until_ms[owner] = now_ms + self._motor_pause_ms
            if not tickets:
                del self._breaking[owner]
