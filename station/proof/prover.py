"""Proves one station. Induction does nearly everything, and IC3 takes whatever is left."""

from dataclasses import dataclass, field
from typing import Literal

from station.core import Logic
from station.proof import exercise
from station.proof.counterexample import Breach, Stager
from station.proof.engine.ic3 import reach
from station.proof.engine.induction import Progress, invariants, unreported
from station.proof.engine.solver import Deadline, OutOfTime
from station.proof.settling import comes_to_rest
from station.proof.shrink import script
from station.proof.subject import Subject
from station.safety import NEVER

SETTLES = "the network always settles"
ALIVE = "every route can be cleared and released again"
DEFAULT_TIME_LIMIT_S = 1800
_FIRST_PASSES = 2
_NO_SCENARIO = "it fails if timers may run out at any moment, but no scenario with real times was found"


@dataclass
class Verdict:
    status: Literal["proved", "broken", "undecided"]
    what: str = ""  # the claim that is broken or undecided
    why: str = ""
    line: int = 1
    scenario: str = ""  # ends in the breach
    subject: Subject | None = field(default=None, repr=False)
    invariants: set[int] = field(default_factory=set, repr=False)


def prove(
    logic: Logic, time_limit_s: float = DEFAULT_TIME_LIMIT_S, progress: Progress = unreported, run_routes: bool = True
) -> Verdict:
    proof = _Proof(logic, Deadline(time_limit_s), progress)
    try:
        verdict = proof.safety()
        if verdict.status == "proved" and run_routes:
            verdict = proof.liveness()
    except OutOfTime:
        verdict = Verdict("undecided", proof.doing, f"the limit of {time_limit_s:g} s ran out; raise --time-limit")
    verdict.subject, verdict.invariants = proof.subject, proof.proved
    return verdict


class _Proof:
    def __init__(self, logic: Logic, deadline: Deadline, progress: Progress) -> None:
        self.logic, self.deadline, self.progress = logic, deadline, progress
        self.doing = "the safety claims"
        self.passes = _FIRST_PASSES
        self.subject = Subject(logic, self.passes)
        self.proved: set[int] = set()

    def safety(self) -> Verdict:
        if failed := self._loop_settles():
            return failed
        subject, machine = self.subject, self.subject.machine
        open_claims = {claim: broken for claim, broken in subject.broken.items() if -broken not in self.proved}
        # The user's claims have small cones, so each goes alone. The others go together, as they fail together.
        goals = [(claim.breach, broken) for claim, broken in open_claims.items() if claim.kind == NEVER]
        if derived := {claim: broken for claim, broken in open_claims.items() if claim.kind != NEVER}:
            goals.append((next(iter(derived)).breach, machine.any(derived.values())))
        undecided = None
        for number, (what, broken) in enumerate(goals):
            self.doing = what
            self.progress("searching", number, len(goals))
            verdict = self._decide(what, broken)
            if verdict and verdict.status == "broken":
                return verdict
            undecided = undecided or verdict
        self.doing = SETTLES
        # The derived circuits come to rest from any state at all, which is quicker to show than with the lemmas.
        attempts = ((), self.proved.intersection(subject.lemmas))
        if not any(comes_to_rest(subject, known, self.deadline, self.progress) for known in attempts):
            everything = machine.cone(subject.model.value.values())
            return self._decide(SETTLES, subject.manner(everything).restless) or undecided or Verdict("proved")
        return undecided or Verdict("proved")

    def _loop_settles(self) -> Verdict | None:
        """Nothing else holds until the model goes round the hand-written relays as often as the service would."""
        most = self.logic.network.most_passes - 1
        while True:
            subject = self.subject
            goals = [-subject.model.unsettled, *(-broken for broken in subject.broken.values())]
            self.proved = invariants(subject.machine, subject.lemmas, goals, self.deadline, self.progress)
            if -subject.model.unsettled in self.proved:
                return None
            self.doing = SETTLES
            verdict = self._decide(SETTLES, subject.model.unsettled, persist=self.passes >= most)
            if verdict is None or verdict.status == "broken" or self.passes >= most:
                return verdict
            self.passes = min(2 * self.passes, most)
            self.subject = Subject(self.logic, self.passes)

    def _decide(self, what: str, broken: int, persist: bool = True) -> Verdict | None:
        """None if it is proved."""
        subject, machine = self.subject, self.subject.machine
        cone = machine.cone([broken])
        manner = subject.manner(cone)
        given = [*subject.within(cone, self.proved), *manner.always]
        if (trace := reach(machine, broken, given, self.deadline)) is None:
            return None
        stager = Stager(subject, broken, given, manner, self.deadline)
        breach = stager.stage(trace)
        if not breach and persist and (trace := reach(machine, broken, [*given, manner.scriptable], self.deadline)):
            breach = stager.stage(trace) or stager.search()
        return self._broken(breach) if breach else Verdict("undecided", what, _NO_SCENARIO, self._line(what))

    def _line(self, what: str) -> int:
        lines = [claim.line for claim in self.logic.watch.claims if claim.breach == what]
        restless = what.partition(": ")[2].split(", ")
        return min(lines or [relay.line for relay in self.logic.plant.relays if relay.name in restless] or [1])

    def _broken(self, breach: Breach) -> Verdict:
        return Verdict("broken", breach.what, line=self._line(breach.what), scenario=script(breach.moments))

    def liveness(self) -> Verdict:
        self.doing = ALIVE
        if closed := exercise.dead_crossing(self.logic):
            crossing, scenario, failure = closed
            graph, what = self.logic.plant.graph, f"{crossing.name} does not open the road again after a train"
            return Verdict("broken", what, failure.what, graph.way_lines[graph.ways[crossing.islands[0]][0]], scenario)
        if (dead := exercise.dead_route(self.logic, self.deadline, self.progress)) is None:
            return Verdict("proved")
        route, scenario, failure = dead
        plant = self.logic.plant
        what = f"{exercise.describe(route)} could not be cleared and released again"
        why = "; ".join([failure.what, *failure.why[:1]])
        signal = self.subject.model.value[f"{route.signal}.HR"]
        # The user's own conditions may need a sequence that was not tried, unless the signal can never clear.
        if exercise.has_conditions(plant, route) and reach(self.subject.machine, signal, [], self.deadline):
            return Verdict("undecided", what, why, plant.graph.signal_lines[route.signal])
        return Verdict("broken", what, why, plant.graph.signal_lines[route.signal], scenario)
