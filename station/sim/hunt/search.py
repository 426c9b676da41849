"""The hunt: many short trials, each with its own mix of troubles, until one ends in an accident.

A proof leaves out time and distance, and this puts them in. The same seed gives the same hunt.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from random import Random

from station.core import Logic
from station.sim.hunt.careless import CarelessDispatcher
from station.sim.hunt.crews import Crews
from station.sim.hunt.failures import Failures
from station.sim.hunt.shrink import Progress, as_scenario, shrink
from station.sim.hunt.stock import Stock
from station.sim.hunt.trial import Trial
from station.sim.hunt.unattended import Drivers, Timekeeper
from station.sim.railway.railway import Railway
from station.sim.scenario.forms import Names

HOUR_MS = 3_600_000
_TRIALS = 400  # if no time is given, so that a model is tried as hard as a main line
_PACES, _RELEASES = 15, 2  # in one trial: enough for several journeys, and for locking to time out
_DAY = 10  # an unattended trial is as long as this many others, so that a train has time to starve


@dataclass
class Outcome:
    stock: Stock
    hours: float = 0
    unattended_hours: float = 0  # of those
    longest_wait_ms: int = 0  # at a signal, in those
    what: str | None = None  # that went wrong
    scenario: str = ""
    tally: Counter[str] = field(default_factory=Counter)  # of the moves that were made
    fouls: Counter[str] = field(default_factory=Counter)
    untried: list[tuple[str, str]] = field(default_factory=list)  # station and signal: it never let a train by


def hunt(
    logics: Sequence[Logic],
    seed: int,
    hours: float | None,
    progress: Progress = lambda *_: None,
    unattended: float = 0.5,
) -> Outcome:
    """Where signals are asked for, that share of the hours is run with no dispatcher, to find a train that is stuck."""
    stock, names, random = Stock(list(Railway(logics).fields.values())), Names(logics), Random(seed)
    outcome = Outcome(stock, untried=[(logic.plant.name, name) for logic in logics for name in logic.plant.signals])
    trial_ms = _PACES * stock.pace_ms + _RELEASES * max(logic.plant.start_up_ms for logic in logics)
    done_ms, all_ms = 0, _TRIALS * trial_ms if hours is None else round(hours * HOUR_MS)
    unattended *= any(logic.plant.requests for logic in logics)

    def replay(timed: bool) -> Trial:
        trial = Trial(logics, stock, names)
        if timed:
            Timekeeper(trial)
        return trial

    while done_ms < all_ms and not outcome.what:
        progress("hunting", done_ms, all_ms)
        trial, timed = (
            Trial(logics, stock, names),
            unattended == 1 or outcome.unattended_hours < unattended * outcome.hours,
        )
        timekeeper = Timekeeper(trial) if timed else None
        cast = trial.stage, Random(random.getrandbits(64)), stock.pace_ms
        for actor in (Drivers,) if timekeeper else (Crews, CarelessDispatcher, Failures):
            actor(*cast).begin(trial)
        finding = trial.run(min(_DAY * trial_ms + timekeeper.still_ms if timekeeper else trial_ms, all_ms - done_ms))
        ended_ms = timekeeper.moved_ms if timekeeper and trial.umpire.foul else trial.world.now_ms  # a jam is no test
        done_ms += (took_ms := max(stock.pace_ms if timekeeper else 1, ended_ms - trial.start_ms))
        outcome.hours = done_ms / HOUR_MS
        if timekeeper:
            outcome.unattended_hours += took_ms / HOUR_MS
            outcome.longest_wait_ms = max(outcome.longest_wait_ms, timekeeper.longest_wait_ms)
        outcome.tally += trial.stage.tally
        outcome.fouls.update(filter(None, [trial.umpire.foul]))
        outcome.untried = [signal for signal in outcome.untried if signal not in trial.passed]
        if finding:
            shrunk = shrink(finding, partial(replay, timed), progress)
            outcome.what, outcome.scenario = as_scenario(shrunk)
    return outcome
