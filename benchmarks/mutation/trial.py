"""Decides what becomes of each mutant of one plant."""

from functools import cache
from typing import Literal
from unittest.mock import patch

from benchmarks.mutation.mutants import Mutant, mutants_of
from benchmarks.mutation.scenarios import FOLDER, Scenario, texts_for
from benchmarks.mutation.twin import is_equivalent, is_more_restrictive
from station.core import Logic
from station.plant.load import load_plant
from station.proof.prover import prove

PLANTS = sorted(path.stem for path in (FOLDER / "plants").glob("*.toml"))
PROOF_LIMIT_S = 600

Fate = Literal["caught by a scenario", "caught by the proof", "equivalent", "more restrictive", "survived"]
Finding = Literal["a safety claim fails", "a route is dead", "it passes", "undecided"]


class _PathFound(Exception):
    pass


class Trial:
    def __init__(self, plant: str) -> None:
        self.original = Logic(load_plant(FOLDER / "plants" / f"{plant}.toml"))
        self.mutants = list(mutants_of(self.original))
        self.scenarios = [Scenario(self.original, name, text) for name, text in texts_for(plant)]
        if prove(self.original).status != "proved":  # the proof would seem to catch every mutant
            raise RuntimeError(f"{plant} is not proved with no mutation")

    def fate(self, mutant: Mutant) -> Fate:
        if self.failing_scenario(mutant):
            return "caught by a scenario"
        # Before the proof, which knows less about timers and so cannot pass some harmless mutants.
        if is_equivalent(self.original, mutant):
            return "equivalent"
        if (finding := self.proof_alone(mutant)) != "it passes":
            return "survived" if finding == "undecided" else "caught by the proof"
        return "more restrictive" if is_more_restrictive(self.original, mutant) else "survived"

    def proof_alone(self, mutant: Mutant) -> Finding:
        """`station prove` cannot pass once it finds a path to a breach, so the slow staging of one is left out."""
        logic = mutant.applied_to(self.original)
        # The run-time check has the proof's claims. So a run that trips it is such a path, and saves the search.
        if any(s.reaches(mutant) and s.fails_on(logic, by_a_breach=True) for s in self.scenarios):
            return "a safety claim fails"
        try:
            with patch("station.proof.counterexample.Stager._replay", side_effect=_PathFound):
                status = prove(logic, PROOF_LIMIT_S).status
        except _PathFound:
            return "a safety claim fails"
        return "a route is dead" if status == "broken" else "it passes" if status == "proved" else "undecided"

    def failing_scenario(self, mutant: Mutant) -> str | None:
        logic = mutant.applied_to(self.original)
        for place, scenario in enumerate(self.scenarios):
            if scenario.reaches(mutant) and scenario.fails_on(logic):
                self.scenarios.insert(0, self.scenarios.pop(place))  # the next mutant is probably much the same
                return scenario.name
        # A circuit that conducts as it should may still give the wrong reason for a refusal.
        return next((s.name for s in self.scenarios if s.asks_why and s.fails_on(logic)), None)


trial_of = cache(Trial)
