"""Proves one station: first the claims that it checks as it runs, and then that its trains come to no harm.

Induction does nearly everything, and IC3 takes whatever is left. For a large plant the parts run side by side, each
taking it that the others will succeed; one that has counted on something in vain is done again.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, TypeVar

from station.core import Logic
from station.proof import exercise
from station.proof.counterexample import Breach, Stager
from station.proof.engine.ic3 import reach
from station.proof.engine.induction import Progress, invariants, unreported
from station.proof.engine.parallel import Job, cores
from station.proof.engine.solver import Deadline, OutOfTime
from station.proof.settling import comes_to_rest
from station.proof.shrink import script
from station.proof.subject import Subject
from station.proof.trains.proof import Outcome, prove_counts, prove_road, prove_signals, trains_run
from station.safety import NEVER

T = TypeVar("T")

SETTLES = "the network always settles"
ALIVE = "every route can be cleared and released again"
TRAINS = "no train comes to harm"
DEFAULT_TIME_LIMIT_S = 1800
_FIRST_PASSES = 2
_WORTH_SHARING = 1_000  # relays; a smaller plant is proved before another process would have started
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
    claims_hold: bool = False  # even if what comes after them does not
    trains: list[Outcome] = field(default_factory=list, repr=False)  # what was proved of them


def prove(
    logic: Logic, time_limit_s: float = DEFAULT_TIME_LIMIT_S, progress: Progress = unreported, run_routes: bool = True
) -> Verdict:
    with ExitStack() as jobs:
        proof = _Proof(logic.without_requests(), Deadline(time_limit_s), progress, jobs, run_routes)
        try:
            verdict = proof.claims() or proof.railway() or proof.liveness() or Verdict("proved")
        except OutOfTime:
            verdict = Verdict("undecided", proof.doing, f"the limit of {time_limit_s:g} s ran out; raise --time-limit")
    verdict.subject, verdict.invariants = proof.subject, proof.proved
    verdict.claims_hold, verdict.trains = proof.claims_hold, proof.outcomes
    return verdict


class _Proof:
    """Each part returns None if it succeeds."""

    def __init__(self, logic: Logic, deadline: Deadline, progress: Progress, jobs: ExitStack, run_routes: bool) -> None:
        self.logic, self.deadline, self.progress, self.run_routes = logic, deadline, progress, run_routes
        self.doing = "the safety claims"
        self.passes = _FIRST_PASSES
        self.proved: set[int] = set()
        self.claims_hold, self.outcomes = False, list[Outcome]()
        aside = cores() > 1 and len(logic.network.relays) > _WORTH_SHARING
        shown = unreported if aside else progress

        def job(work: Callable[[], T], wanted: bool = True) -> Job[T]:
            return jobs.enter_context(Job(work, aside and wanted))

        self._signals = job(partial(prove_signals, logic, self.passes, (), deadline, shown))
        self._dead_route = job(partial(exercise.dead_route, logic, deadline, shown), run_routes)
        self._trains_run = job(partial(trains_run, logic), run_routes)
        self.subject = Subject(logic, self.passes)
        # The derived circuits come to rest from any state at all, which is quicker to show than with the lemmas.
        self._settles = job(partial(comes_to_rest, self.subject, (), deadline, shown))

    def claims(self) -> Verdict | None:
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
            verdict = self._decide(what, broken, derived=bool(derived) and number == len(goals) - 1)
            if verdict and verdict.status == "broken":
                return verdict
            undecided = undecided or verdict
        self.doing = SETTLES
        self.progress("settling", 0, 1)
        at_rest = self.passes == _FIRST_PASSES and self._settles.result()
        lemmas = self.proved.intersection(subject.lemmas)
        if not at_rest and not comes_to_rest(subject, lemmas, self.deadline, self.progress):
            everything = machine.cone(subject.model.value.values())
            undecided = self._decide(SETTLES, subject.manner(everything).restless) or undecided
        self.claims_hold = undecided is None
        return undecided

    def railway(self) -> Verdict | None:
        self.doing = TRAINS
        self.progress("trains", 0, 1)
        return next(filter(None, map(self._judge, self._railways())), None)

    def _railways(self) -> Iterator[Outcome]:
        subject = self.subject
        if any(map(self.logic.plant.counted, self.logic.plant.tracks)):
            yield prove_counts(self.logic, self.passes, self.deadline)
        unproved = {place for place, lemma in enumerate(subject.lemmas) if lemma not in self.proved}
        if unproved or self.passes != _FIRST_PASSES:
            self._signals.abandon()
            yield prove_signals(self.logic, self.passes, unproved, self.deadline, self.progress)
        else:
            yield self._signals.result()
        for name in self.logic.plant.crossings:
            yield prove_road(self.logic, name, self.passes, self.deadline)

    def _judge(self, outcome: Outcome) -> Verdict | None:
        if story := outcome.story:
            return Verdict("broken", story.accident.what, line=story.accident.line, scenario=story.scenario)
        if doubt := outcome.doubt:
            return Verdict("undecided", f"whether {doubt.what}", outcome.why, doubt.line)
        self.outcomes.append(outcome)
        return None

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

    def _decide(self, what: str, broken: int, persist: bool = True, derived: bool = False) -> Verdict | None:
        """None if it is proved. A `derived` claim that induction leaves open is most likely false, and soon."""
        subject, machine = self.subject, self.subject.machine
        cone = machine.cone([broken])
        manner = subject.manner(cone)
        given = [*subject.within(cone, self.proved), *manner.always]
        stager = Stager(subject, broken, given, manner, self.deadline)
        if derived and (breach := stager.search(quick=True)):
            return self._broken(breach)
        if (trace := reach(machine, broken, given, self.deadline)) is None:
            return None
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

    def liveness(self) -> Verdict | None:
        if not self.run_routes:
            return None
        self.progress("running the routes", 0, 1)
        self.doing = ALIVE
        if closed := exercise.dead_crossing(self.logic):
            crossing, scenario, failure = closed
            graph, what = self.logic.plant.graph, f"{crossing.name} does not open the road again after a train"
            return Verdict("broken", what, failure.what, graph.way_lines[graph.ways[crossing.islands[0]][0]], scenario)
        if (dead := self._dead_route.result()) is None:
            return self._judge(self._trains_run.result())
        route, scenario, failure = dead
        plant = self.logic.plant
        what = f"{exercise.describe(route)} could not be cleared and released again"
        why = "; ".join([failure.what, *failure.why[:1]])
        signal = self.subject.model.value[f"{route.signal}.HR"]
        # The user's own conditions may need a sequence that was not tried, unless the signal can never clear.
        if exercise.has_conditions(plant, route) and reach(self.subject.machine, signal, [], self.deadline):
            return Verdict("undecided", what, why, plant.graph.signal_lines[route.signal])
        return Verdict("broken", what, why, plant.graph.signal_lines[route.signal], scenario)
