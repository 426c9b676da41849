"""Turns a trace into a scenario. Nothing is called a breach until the real network has replayed it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from station.proof.engine.gates import NO, YES, Frame, Gates
from station.proof.engine.ic3 import Trace
from station.proof.engine.solver import Deadline, Sat
from station.proof.shrink import Moment, first_breach, shrink
from station.proof.subject import Manner, Subject
from station.proof.timing import Step, bounds, earliest_times, timer_literals
from station.sim.scenario.script import STEP_MS

_DEEPEST_SEARCH = 60  # steps, and
_MOST_IMPOSSIBLE = 1_000  # traces that no clock allows, before the search for one that a clock does is given up


@dataclass(frozen=True)
class Breach:
    what: str
    moments: list[Moment]


class Stager:
    """For one goal."""

    def __init__(self, subject: Subject, bad: int, given: list[int], manner: Manner, deadline: Deadline) -> None:
        self._subject, self._bad, self._given, self._manner, self._deadline = subject, bad, given, manner, deadline
        machine, model = subject.machine, subject.model
        inside = set(machine.cone([bad, *given]))
        self._timers = [timer for timer in model.timers.values() if timer.expires in inside]
        self._inputs = {name: variable for name, variable in model.inputs.items() if variable in inside}
        self._selector = model.selector if inside.intersection(model.selector) else []
        self._read = [*self._inputs.values(), *self._selector, manner.follows, *timer_literals(self._timers)]
        self._cone = machine.cone([bad, *given, manner.scriptable, *self._read])

    def stage(self, trace: Trace) -> Breach | None:
        machine, steps = self._subject.machine, []
        state = dict.fromkeys(machine.next, NO)
        inputs = [v for v in self._cone if not machine.feeds[v] and v not in machine.next]
        for chosen in trace:
            frame = Frame(machine, Gates(), self._cone, state | {v: YES if chosen.get(v) else NO for v in inputs})
            steps.append(Step(frame, {literal: frame[literal] == YES for literal in self._read}))
            state = frame.onward()
        return self._replay(steps)

    def search(self) -> Breach | None:
        """Shortest traces first, ruling out each order of timers that turns out to be impossible."""
        machine, gates, frames = self._subject.machine, Gates(), list[Frame]()
        sat, impossible = Sat(gates, self._deadline), 0
        while len(frames) < _DEEPEST_SEARCH:
            state = frames[-1].onward() if frames else dict.fromkeys(machine.next, NO)
            frames.append(frame := Frame(machine, gates, self._cone, state))
            for literal in (*self._given, self._manner.scriptable):
                sat.add(frame[literal])
            for literal in self._read:
                sat.add(frame[literal], -frame[literal])  # so that the answer gives its value
            while sat.can([frame[self._bad]]):
                steps = [Step(each, {literal: sat.value(each[literal]) for literal in self._read}) for each in frames]
                _, ring = earliest_times(len(steps), bounds(steps, self._timers, self._manner.follows, 1, False))
                if not ring or impossible > _MOST_IMPOSSIBLE:
                    return self._replay(steps)
                impossible += 1
                sat.add(*(-literal for bound in ring for literal in bound.because))
        return None

    def _replay(self, steps: Sequence[Step]) -> Breach | None:
        for gap_ms, patient in ((STEP_MS, False), (1, False), (STEP_MS, True)):
            times, _ = earliest_times(len(steps), bounds(steps, self._timers, self._manner.follows, gap_ms, patient))
            if not times:
                continue
            moments = self._moments(steps, times)
            if patient:  # a relay that flashes may be in its other half just then
                moments.append(Moment((), sum(timer.relay.pick_ms + timer.relay.drop_ms for timer in self._timers)))
            if what := first_breach(self._subject.logic, moments):
                return Breach(what, shrink(self._subject.logic, moments, what))
        return None

    def _moments(self, steps: Sequence[Step], times: list[int]) -> list[Moment]:
        logic = self._subject.logic
        levels = {relay: logic.inputs[name].rest for name, relay in logic.sheet.input_relays.items()}
        moments: list[Moment] = []
        for number, step in enumerate(steps):
            acts = list(self._acts(step, levels, number == 0))
            if acts:
                moments.append(Moment(tuple(acts), 0))
            until_ms = times[number + 1] - times[number] if number + 1 < len(times) else STEP_MS
            moments[-1] = moments[-1]._replace(then_ms=moments[-1].then_ms + until_ms)
        return moments

    def _acts(self, step: Step, levels: dict[str, bool], first: bool) -> Iterator[str]:
        logic = self._subject.logic
        for name, relay in logic.sheet.input_relays.items():
            if relay in self._inputs:
                on, kind = step.values[self._inputs[relay]], logic.inputs[name].kind
                # Whatever a simulated machine would drive is pinned from the start, since the prover chose it freely.
                if on != levels[relay] or (first and kind not in ("track", "hand")):
                    levels[relay] = on
                    yield (
                        f"{'vacate' if on else 'occupy'} {name}"
                        if kind == "track"
                        else f"set {name} {('off', 'on')[on]}"
                    )
        if first:
            yield "restart"
        for control, lever in logic.sheet.levers.items():
            if lever.sets and (latch := lever.sets[0]) in self._inputs:
                on = step.values[self._inputs[latch]]
                if on == lever.sets[1] != levels.get(latch, False):
                    levels[latch] = on
                    yield f"local {control}" if lever.sealed else str(control)
        number = sum(step.values[bit] << place for place, bit in enumerate(self._selector))
        if 0 < number <= len(logic.network.pulses):
            yield logic.network.pulses[number - 1]
