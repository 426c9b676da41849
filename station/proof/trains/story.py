"""Searches for a run that ends in an accident, and tells it as a scenario.

The scenario ends by expecting what the interlocking should have done. Nothing is called an accident until the real
network has replayed it, on real times, and has failed that expectation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from station.proof.acts import Acts
from station.proof.engine.gates import NO, Frame, Gates
from station.proof.engine.solver import QUICK, Deadline, Sat
from station.proof.railway.layout import RESTART, Accident
from station.proof.shrink import Moment, script
from station.proof.timing import Step, bounds, earliest_times, in_turn, shortest_first, timer_literals
from station.proof.trains.joined import Joined
from station.sim.scenario import run_scenario
from station.sim.scenario.script import STEP_MS

DEEPEST = 48  # scans
_SPARE = 2
_MOST_IMPOSSIBLE = 200  # runs of one length that no clock allows
_TRIES_TO_TIDY = 10


@dataclass(frozen=True)
class Story:
    accident: Accident
    scenario: str


class Search:
    def __init__(self, joined: Joined, known: Sequence[int], deadline: Deadline) -> None:
        """`known` are invariants, which save the solver from finding them out again."""
        self.joined, machine, model, railway = joined, joined.machine, joined.model, joined.railway
        self.bad, self.restart = machine.any(joined.accidents.values()), model.inputs[RESTART.name]
        cone = machine.cone([self.bad, *joined.laws[: len(railway.laws)], joined.unharmed])
        inside = set(cone)
        self.manner = manner = joined.manner(cone)
        self.timers = [timer for timer in model.timers.values() if timer.expires in inside]
        self.acts = Acts(joined, inside)
        self.events = [(model.literal(when), words) for when, words in railway.events]
        self.blame = [(model.literal(when), step) for when, step in railway.blame]
        sorts = sorted(railway.oddities, key=lambda sort: sort.startswith("needless"))  # failures go first
        self.oddities = {sort: [model.literal(each) for each in railway.oddities[sort]] for sort in sorts}
        self.oddities = {"restarts": [self.restart], **self.oddities, **self.acts.oddities()}

        calm = -machine.all((self.restart, machine.any((manner.follows, *model.selector))))
        self.given = [*joined.laws, *joined.within(cone, known), *manner.always, manner.scriptable, calm]
        self.given.append(-machine.all((manner.follows, machine.any(self.oddities["needless moves"]))))
        self.given += shortest_first(machine, self.timers)
        self.read = [*self.acts.read, manner.follows, self.restart, *timer_literals(self.timers)]
        self.read += [*joined.accidents.values(), *(literal for literal, _ in (*self.events, *self.blame))]
        odd = [literal for group in self.oddities.values() for literal in group]
        self.cone = machine.cone([self.bad, *self.given, *self.read, *odd])
        self.gates, self.frames = Gates(), list[Frame]()
        self.sat, self.deadline = Sat(self.gates, deadline, QUICK), deadline

    def run(self, deepest: int = DEEPEST) -> Story | None:
        while len(self.frames) < deepest:
            if not self.sat.can([self._one_more()[self.bad]]):
                continue
            # The shortest run saves scans by having things fail. With a few to spare it need not.
            for _ in range(_SPARE):
                self._one_more()
            if story := self._tell():
                return story
        return None

    def _one_more(self) -> Frame:
        machine, frames = self.joined.machine, self.frames
        state = frames[-1].onward() if frames else self.acts.at_rest(self.cone)
        frames.append(frame := Frame(machine, self.gates, self.cone, state))
        self.sat.add_all(frame[literal] for literal in self.given)
        for clause in in_turn(self.gates, frames, self.timers):
            self.sat.add(*clause)
        return frame

    def _tell(self) -> Story | None:
        self.sat.meet(frame[literal] for frame, literal in product(self.frames, self.read))
        if not self._timed(wanted := [self.frames[-1][self.bad]]):
            return None
        # Whatever the accident can do without is left out: first by the sort, and then one by one.
        for group in self.oddities.values():
            self._do_without(wanted, [[frame[literal] for frame in self.frames] for literal in group])
        steps, times = self._timed(wanted) or ([], [])
        return self._replayed(steps, times) if steps else None

    def _do_without(self, wanted: list[int], runs: list[list[int]]) -> None:
        """Adds to `wanted` the absence of as many of these as it can."""
        if not (literals := [literal for run in runs for literal in run if literal != NO]):
            return
        if self._timed([*wanted, *(-literal for literal in literals)], _TRIES_TO_TIDY):
            wanted += (-literal for literal in literals)
        elif len(literals) > 1:
            parts = runs if len(runs) > 1 else [[literal] for literal in literals]
            self._do_without(wanted, parts[: len(parts) // 2])
            self._do_without(wanted, parts[len(parts) // 2 :])

    def _timed(self, wanted: list[int], tries: int = _MOST_IMPOSSIBLE) -> tuple[list[Step], list[int]] | None:
        """A run, with the time of each scan. Each order of timers that no clock allows is ruled out for good."""
        for _ in range(tries):
            if not self.sat.can(wanted):
                break
            steps = [Step(frame, {each: self.sat.value(frame[each]) for each in self.read}) for frame in self.frames]
            for gap_ms in (STEP_MS, 1, 0):
                times, ring = earliest_times(len(steps), bounds(steps, self.timers, self.manner.follows, gap_ms, False))
                if times:
                    return steps, times
            self.sat.add(*(-literal for bound in ring for literal in bound.because))
        return None

    def _replayed(self, steps: list[Step], times: list[int]) -> Story | None:
        last = steps[-1].values
        accident = next(accident for accident, literal in self.joined.accidents.items() if last[literal])
        moments = self.acts.moments(steps, times, True, self.restart, self.events)
        text = script([*moments[:-1], Moment(moments[-1].acts, moments[-1].then_ms - STEP_MS + 1, moments[-1].notes)])
        # The output that changed last is the likeliest to be at fault.
        since = {step: _since(steps, literal) for literal, step in self.blame if last[literal]}
        for expectation in sorted(since, key=since.__getitem__, reverse=True):
            scenario = f"{text}# Now {accident.what}.\n{expectation}\n"
            failures = run_scenario(self.joined.logic, scenario)
            if failures and failures[0].kind == "expectation":
                return Story(accident, scenario)
        return None


def _since(steps: list[Step], literal: int) -> int:
    return max((number for number, step in enumerate(steps) if not step.values[literal]), default=-1)
