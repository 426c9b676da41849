"""Runs a mutant beside the original, on the same inputs and controls, and proves how the two compare.

What is compared is whether each control is accepted and, whenever both have settled, every output, alarm and
indication, which tracks are locked, and which signal each route belongs to.

*Equivalent*: after any sequence of events, none of these differs.

*More restrictive*: after any sequence of events, each signal's lamps are the original's or show stop; a motor
runs, a gate is held up and a control is accepted only if the original's is; flashers, bells, alarms and locks
are on whenever the original's are; and everything else, `cancel` and `stop` included, is the same.

Time is abstracted as it is for `station prove`, which allows more than a clock does. All that the proof may assume
beyond that is that of two timers, one that started no later and is no longer runs out no later, and in an earlier
scan if it is shorter.
"""

import subprocess
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.mutation.mutants import Mutant
from station.circuits.names import READY, locked
from station.core import Logic
from station.proof.aiger import write
from station.proof.counterexample import Stager
from station.proof.engine.ic3 import reach
from station.proof.engine.induction import invariants
from station.proof.engine.solver import Deadline, OutOfTime
from station.proof.lemmas import Hints, hints_for
from station.proof.model import no_later
from station.proof.prover import DEFAULT_TIME_LIMIT_S
from station.proof.shrink import script
from station.proof.subject import Subject
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, contacts, rewire, up, was
from station.relays.network import Relay

CPU_LIMIT_S = 60
_COPY = "mutant:"
_STRICTEST = {"signals": "stop", "locked": True, "warning": True, "gates": "down", "motor": "off"}  # by indication


def is_equivalent(original: Logic, mutant: Mutant) -> bool:
    """Most faults are masked within a relay or two, and that is far quicker to prove."""
    relays, owner = original.sheet.relays, mutant.relay.rpartition(".")[0]
    tries = [_downstream(relays, mutant.relay, depth) for depth in (0, 1, 2)]
    tries.append(_downstream([relay for relay in relays if relay.name.rpartition(".")[0] == owner], mutant.relay))
    tries.append(_downstream(relays, mutant.relay))
    return any(Twin(original, mutant, doubled).holds() for doubled in dict.fromkeys(tries))


def is_more_restrictive(original: Logic, mutant: Mutant) -> bool:
    return Twin(original, mutant, or_stricter=True).holds()


class Twin(Subject):
    """The product machine. Its one claim is that the mutant is equivalent or, with `or_stricter`, more restrictive.

    If only some of the relays that the fault can reach are `doubled`, the claim is also that no other relay's
    circuit can tell the copies from the originals in any scan.
    """

    def __init__(
        self, original: Logic, mutant: Mutant, doubled: frozenset[str] = frozenset(), or_stricter: bool = False
    ) -> None:
        sheet, self._original, self._or_stricter = original.sheet, original, or_stricter
        self._copied = doubled or _downstream(sheet.relays, mutant.relay)
        copies = [
            replace(relay, name=_COPY + relay.name, coil=self._its(relay.coil))
            for relay in mutant.applied_to(original).sheet.relays
            if relay.name in self._copied
        ]
        self.logic = Logic(original.plant, replace(sheet, relays=[*sheet.relays, *copies]))
        both = self.logic.sheet.network()
        settled = ~any_of([*map(up, both.pulses), *(_differ(up(name), was(name)) for name in both.read_late)])
        spreads = any_of(self._strays(relay.coil) for relay in sheet.relays if relay.name not in self._copied)
        shown = any_of([*self._outputs(), *self._indications()])
        watch = self.logic.watch
        watch.never("twin", "the mutant differs", spreads | any_of(self._controls()) | settled & shown)

        with patch("station.proof.subject.hints_for", return_value=_hints(original, both.relays)):
            super().__init__(self.logic, passes=0)
        self._bad = self.broken[watch.claims[-1]]
        self._clock = list(self._in_time_order())

    def _in_time_order(self) -> Iterator[int]:
        """What any clock does, beyond what the model knows."""
        machine, model = self.machine, self.model
        for timer in model.timers.values():  # one that runs out because another does passes that on in turn
            yield machine.any((-timer.due, timer.expires))
        for first, second in permutations(model.timers.values(), 2):
            shorter = (
                not first.relay.drop_ms and not second.relay.drop_ms and first.relay.pick_ms < second.relay.pick_ms
            )
            if shorter and (order := no_later(first, second)) in model.value:
                yield -machine.all((model.was(order), second.expires))

    def holds(self) -> bool:
        """False means not proved. The prover's induction goes first, and ABC's IC3 builds on what that proves."""
        machine = self.machine
        proved = invariants(machine, self.lemmas, [-self._bad], Deadline(DEFAULT_TIME_LIMIT_S))
        if -self._bad in proved:
            return True
        cone = machine.cone([self._bad])
        unreal = machine.latch()  # some step so far has been one that no real run takes
        real = machine.all((-unreal, *self.manner(cone).always, *self.within(cone, [*self._clock, *proved])))
        machine.next[unreal] = -real
        with TemporaryDirectory() as folder:
            (Path(folder) / "twin.aig").write_bytes(write(machine, machine.all((real, self._bad)), {}))
            command = ["berkeley-abc", "-c", f"read twin.aig; scorr; pdr -T {CPU_LIMIT_S}"]
            return "Property proved" in subprocess.check_output(command, cwd=folder, text=True)

    def difference(self, time_limit_s: float = 60) -> str | None:
        """A scenario after which the two differ, if one can be found."""
        bad, deadline = self._bad, Deadline(time_limit_s)
        manner = self.manner(self.machine.cone([bad]))
        try:
            if not (trace := reach(self.machine, bad, [*manner.always, manner.scriptable], deadline)):
                return None
            stager = Stager(self, bad, manner.always, manner, deadline)
            breach = stager.stage(trace) or stager.search()
        except OutOfTime:
            return None
        return script(breach.moments) if breach else None

    def _its(self, circuit: Expr) -> Expr:
        """The same circuit over the mutant's relays."""
        return rewire(circuit, lambda c: replace(c, name=_COPY + c.name) if c.name in self._copied else c)

    def _strays(self, circuit: Expr, stricter: bool | None = None) -> Expr:
        """Closed when the mutant differs, unless it may and the circuit is in its `stricter` position there."""
        its = self._its(circuit)
        if its == circuit:
            return FALSE
        if stricter is None or not self._or_stricter:
            return _differ(circuit, its)
        return circuit & ~its if stricter else its & ~circuit

    def _controls(self) -> Iterator[Expr]:
        for control, lever in self._original.sheet.levers.items():
            if lever.accepted:
                yield up(str(control)) & self._strays(up(lever.accepted), None if control.restrictive else False)

    def _indications(self) -> Iterator[Expr]:
        yield from (self._strays(locked(track), True) for track in self._original.plant.tracks)
        for name in self._original.plant.signals:
            yield from (
                self._strays(up(f"{name}.{relay}")) for relay in ("route.asked", "control.fleet", "control.call-on")
            )
        for indication in self._original.sheet.indications:
            strictest = _STRICTEST.get(indication.path[0], _STRICTEST.get(indication.path[-1]))
            none_so_far = TRUE
            for closed, value in [*((up(r), value) for r, value in indication.choices), (TRUE, indication.otherwise)]:
                yield self._strays(none_so_far & closed, None if strictest is None else value == strictest)
                none_so_far &= ~closed

    def _outputs(self) -> Iterator[Expr]:
        sheet, signals = self._original.sheet, self._original.plant.signals
        yield from (self._strays(up(alarm), True) for alarm in sheet.alarms)
        lamps: dict[str, list[Expr]] = defaultdict(list)
        at_stop: dict[str, list[Expr]] = defaultdict(list)
        for name, output in sheet.outputs.items():
            steady = up(sheet.output_relays[name])
            lit = steady | (up(sheet.flashing[name].relay) if name in sheet.flashing else FALSE)
            if output.kind == "lamp" and output.owner in signals:
                lamps[output.owner] += [self._strays(steady), self._strays(lit)]
                mast = signals[output.owner].mast
                for_stop = name in (f"{output.owner}.{lamp.name}" for lamp in mast.lamps[mast.rest.name])
                at_stop[output.owner].append(self._its(steady if for_stop else ~lit))
            else:
                stricter = {"motor": False, "gate": False, "flasher": True, "bell": True}.get(output.kind)
                yield self._strays(steady) if name in sheet.flashing else FALSE
                yield self._strays(lit, stricter)
        for signal, differences in lamps.items():
            yield any_of(differences) & ~(all_of(at_stop[signal]) if self._or_stricter else FALSE)


def _differ(one: Expr, other: Expr) -> Expr:
    return one & ~other | ~one & other


def _downstream(relays: list[Relay], first: str, depth: int | None = None) -> frozenset[str]:
    """The relays that a fault in the first can reach, in so many steps or ever. The others are shared."""
    found = {first}
    for _ in range(len(relays) if depth is None else depth):
        if not (more := {r.name for r in relays if any(c.name in found for c in contacts(r.coil))} - found):
            break
        found |= more
    return frozenset(found)


def _hints(original: Logic, relays: tuple[Relay, ...]) -> Hints:
    """The prover's own, and the order of timers that start together: copies, those of one coil, and all at a start."""
    hints = hints_for(original.plant)
    coils = {relay.name: relay.coil for relay in original.sheet.relays}
    timers = {relay.name: coils.get(relay.name.removeprefix(_COPY), relay.coil) for relay in relays if relay.timed}
    for one, other in permutations(timers, 2):
        if timers[one] == timers[other] or READY.name in (one, other):
            hints.pairs.append((one, other))
    return hints
