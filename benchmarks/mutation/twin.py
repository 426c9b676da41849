"""Runs a mutant beside the original, on the same inputs and controls, and proves how the two compare.

What is compared is whether each control is accepted and, whenever both have settled, every output and alarm.

*Equivalent*: after any sequence of events, none of these differs.

*More restrictive*: after any sequence of events, each signal's lamps are the original's or show stop; a motor
runs, a gate is held up and a control is accepted only if the original's is; flashers, bells and alarms are on
whenever the original's are; and everything else, `cancel` and `stop` included, is the same.

Time is abstracted as it is for `station prove`, which allows more than a clock does. All that the proof may assume
beyond that is that of two timers, one that started no later and is no longer runs out no later.
"""

import subprocess
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.mutation.mutants import Mutant
from station.core import Logic
from station.proof.aiger import aiger_of
from station.proof.counterexample import Stager
from station.proof.gates import Machine
from station.proof.ic3 import reach
from station.proof.model import Model
from station.proof.shrink import script
from station.proof.solver import Deadline, OutOfTime
from station.proof.subject import Subject
from station.relays.expr import FALSE, Expr, all_of, any_of, contacts, rewire, up, was
from station.relays.network import Relay
from station.safety.watch import Watch

TIME_LIMIT_S = 300
_COPY = "mutant:"


class Twin(Subject):
    """The product machine. Its one claim is that the mutant is equivalent or, with `or_stricter`, more restrictive."""

    def __init__(self, original: Logic, mutant: Mutant, or_stricter: bool) -> None:
        sheet, self._original, self._or_stricter = original.sheet, original, or_stricter
        self._copied = _downstream(sheet.relays, mutant.relay)
        copies = [
            replace(relay, name=_COPY + relay.name, coil=self._its(relay.coil))
            for relay in mutant.applied_to(original).sheet.relays
            if relay.name in self._copied
        ]
        self.logic = Logic(original.plant, replace(sheet, relays=[*sheet.relays, *copies]))
        both = self.logic.sheet.network()
        settled = ~any_of([*map(up, both.pulses), *(_differ(up(name), was(name)) for name in both.read_late)])
        watch = self.logic.watch = Watch(original.plant)
        watch.never("twin", "the mutant differs", any_of(self._controls()) | settled & any_of(self._outputs()))

        self.machine = Machine()
        self.model = Model(self.machine, self.logic.network, _related_timers(both.relays), passes=0)
        self.broken = {claim: self.model.value[claim.relay] for claim in watch.claims}

    def holds(self) -> bool:
        """False means not proved. ABC merges what the two have in common, and runs IC3 on the rest."""
        with TemporaryDirectory() as folder:
            (Path(folder) / "twin.aig").write_bytes(aiger_of(self, ()))
            command = ["berkeley-abc", "-c", f"read twin.aig; scorr; pdr -T {TIME_LIMIT_S}"]
            return "Property proved" in subprocess.check_output(command, cwd=folder, text=True)

    def difference(self, time_limit_s: float = 60) -> str | None:
        """A scenario after which the two differ, if one can be found."""
        (bad,), deadline = self.broken.values(), Deadline(time_limit_s)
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
                yield self._strays(up(lever.accepted), None if control.restrictive else False)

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
                for_stop = name in (f"{output.owner}.{lamp.name}" for lamp in signals[output.owner].lamps["stop"])
                at_stop[output.owner].append(self._its(steady if for_stop else ~lit))
            else:
                stricter = {"motor": False, "gate": False, "flasher": True, "bell": True}.get(output.kind)
                yield self._strays(steady) if name in sheet.flashing else FALSE
                yield self._strays(lit, stricter)
        for signal, differences in lamps.items():
            yield any_of(differences) & ~(all_of(at_stop[signal]) if self._or_stricter else FALSE)


def _differ(one: Expr, other: Expr) -> Expr:
    return one & ~other | ~one & other


def _downstream(relays: list[Relay], first: str) -> set[str]:
    """The relays that a fault in the first can ever reach. The others are shared."""
    found = {first}
    while more := {r.name for r in relays if any(c.name in found for c in contacts(r.coil))} - found:
        found |= more
    return found


def _related_timers(relays: tuple[Relay, ...]) -> list[tuple[str, str]]:
    """The pairs whose order the proof follows: each timer and its copy."""
    timers = [relay.name for relay in relays if relay.timed]
    return [(a, b) for a, b in permutations(timers, 2) if a.removeprefix(_COPY) == b.removeprefix(_COPY)]
