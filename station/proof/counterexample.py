"""Turns a trace into a scenario. Nothing is called a breach until the real network has replayed it."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.proof.acts import Acts
from station.proof.engine.gates import NO, YES, Frame, Gates
from station.proof.engine.ic3 import Trace
from station.proof.engine.solver import Deadline, Sat
from station.proof.shrink import Moment, first_breach, shrink
from station.proof.subject import Manner, Subject
from station.proof.timing import Step, bounds, earliest_times, in_turn, shortest_first, timer_literals
from station.sim.scenario.script import STEP_MS

_QUICK_SEARCH = 16  # steps; most faults in the derived circuits show sooner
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
        self._acts = Acts(subject, inside)
        self._read = [*self._acts.read, manner.follows, *timer_literals(self._timers)]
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

    def search(self, quick: bool = False) -> Breach | None:
        """Shortest traces first, ruling out each order of timers that turns out to be impossible.

        A `quick` search starts from rest, and may miss what a full one would find.
        """
        machine, gates, frames = self._subject.machine, Gates(), list[Frame]()
        sat, impossible = Sat(gates, self._deadline), 0
        given = [*self._given, self._manner.scriptable, *(shortest_first(machine, self._timers) if quick else ())]
        cone = machine.cone([self._bad, *given, *self._read])
        start = self._acts.at_rest(cone) if quick else dict.fromkeys(machine.next, NO)
        while len(frames) < (_QUICK_SEARCH if quick else _DEEPEST_SEARCH):
            state = frames[-1].onward() if frames else start
            frames.append(frame := Frame(machine, gates, cone, state))
            sat.add_all(frame[literal] for literal in given)
            for clause in in_turn(gates, frames, self._timers):
                sat.add(*clause)
            sat.meet(frame[literal] for literal in self._read)
            while sat.can([frame[self._bad]]):
                steps = [Step(each, {literal: sat.value(each[literal]) for literal in self._read}) for each in frames]
                _, ring = earliest_times(len(steps), bounds(steps, self._timers, self._manner.follows, 1, False))
                if not ring or impossible > _MOST_IMPOSSIBLE:
                    return self._replay(steps, rested=quick)
                impossible += 1
                sat.add(*(-literal for bound in ring for literal in bound.because))
        return None

    def _replay(self, steps: Sequence[Step], rested: bool = False) -> Breach | None:
        for gap_ms, patient in ((STEP_MS, False), (1, False), (STEP_MS, True)):
            times, _ = earliest_times(len(steps), bounds(steps, self._timers, self._manner.follows, gap_ms, patient))
            if not times:
                continue
            moments = self._acts.moments(steps, times, rested)
            if patient:  # a relay that flashes may be in its other half just then
                moments.append(Moment((), sum(timer.relay.pick_ms + timer.relay.drop_ms for timer in self._timers)))
            if what := first_breach(self._subject.logic, moments):
                return Breach(what, shrink(self._subject.logic, moments, what))
        return None
