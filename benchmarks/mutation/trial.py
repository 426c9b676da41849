"""Decides what becomes of each mutant of one plant."""

from pathlib import Path
from typing import Literal, NoReturn

from benchmarks.mutation.mutants import Mutant, mutants_of
from benchmarks.mutation.twin import Twin
from station.core import Logic
from station.plant.load import load_plant
from station.proof.prover import prove
from station.relays.expr import Expr
from station.sim.scenario import Run
from station.sim.script import read_script
from station.text import read_text

FOLDER = Path(__file__).parents[2] / "tests" / "mutation"
PLANTS = sorted(path.stem for path in (FOLDER / "plants").glob("*.toml"))
PROOF_LIMIT_S = 120

Fate = Literal["caught by a scenario", "caught by the proof", "equivalent", "more restrictive", "survived"]


class _Failed(Exception):
    pass


class _UntilFailure(Run):
    def _fail(self, *_: object) -> NoReturn:  # type: ignore[override]
        raise _Failed


class Trial:
    def __init__(self, plant: str) -> None:
        self.original = Logic(load_plant(FOLDER / "plants" / f"{plant}.toml"))
        self.mutants = list(mutants_of(self.original))
        paths = sorted((FOLDER / "scenarios").glob(f"{plant}.*.txt"))
        self.scenarios = [(path.name, read_script([self.original], read_text(path), path.name)) for path in paths]
        # Otherwise every mutant would seem to be caught.
        if failed := self.failing_scenario(self.original):
            raise RuntimeError(f"{failed} fails with no mutation")
        if prove(self.original).status != "proved":
            raise RuntimeError(f"{plant} is not proved with no mutation")
        # Opening any one of the contacts in a series gives the same circuit, which is tried once.
        self._fates: dict[tuple[str, Expr], Fate] = {}
        self._refuted: dict[tuple[str, Expr], bool] = {}

    def fate(self, mutant: Mutant) -> Fate:
        if (key := (mutant.relay, mutant.coil)) not in self._fates:
            self._fates[key] = self._try(mutant)
        return self._fates[key]

    def _try(self, mutant: Mutant) -> Fate:
        if self.failing_scenario(mutant.applied_to(self.original)):
            return "caught by a scenario"
        if self.proof_catches(mutant):
            return "caught by the proof"
        if Twin(self.original, mutant, or_stricter=False).holds():
            return "equivalent"
        return "more restrictive" if Twin(self.original, mutant, or_stricter=True).holds() else "survived"

    def proof_catches(self, mutant: Mutant) -> bool:
        """Whether `station prove` would exit with a counterexample. Undecided is not caught."""
        if (key := (mutant.relay, mutant.coil)) not in self._refuted:
            self._refuted[key] = prove(mutant.applied_to(self.original), PROOF_LIMIT_S).status == "broken"
        return self._refuted[key]

    def failing_scenario(self, logic: Logic) -> str | None:
        for place, (name, lines) in enumerate(self.scenarios):
            try:
                _UntilFailure([logic], name).play(lines)
            except _Failed:
                self.scenarios.insert(0, self.scenarios.pop(place))  # the next mutant is probably much the same
                return name
        return None
