"""A plant's scenarios, and which of them could notice a given mutant."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from string import Template
from typing import NoReturn
from unittest.mock import patch

from benchmarks.mutation.mutants import Mutant
from station.core import Logic
from station.relays.expr import Contact, Expr, Series, parts_of
from station.relays.rack import Rack
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script
from station.text import read_text

FOLDER = Path(__file__).parents[2] / "tests" / "mutation"


def texts_for(plant: str) -> Iterator[tuple[str, str]]:
    """Each scenario's name and text. A template gives one for each route, signal or heading that it is about."""
    for path in sorted((FOLDER / "scenarios").glob(f"{plant}.*.txt")):
        yield path.name, read_text(path)
    rows = tomllib.loads(read_text(FOLDER / "templates" / "names.toml"))[plant]
    for path in sorted((FOLDER / "templates").glob(f"{plant}.*.txt")):
        for names in rows[path.name.split(".")[1]]:
            title = " ".join([*names.values()][:2])
            yield f"{path.name} ({title})", Template(read_text(path)).substitute(names)


class _Failed(Exception):
    pass


class _UntilFailure(Run):
    def _fail(self, *_: object) -> NoReturn:
        raise _Failed


class _UntilBreach(Run):
    def _fail(self, kind: str, *_: object) -> None:
        if kind == "breach":
            raise _Failed


class Scenario:
    """It is played once on the original, and every relay's position in every scan is kept, one bit to a scan."""

    def __init__(self, original: Logic, name: str, text: str) -> None:
        self.name, self._original, self._lines = name, original, read_script([original], text, name)
        self.asks_why = 'expect refused "' in text
        before: list[list[bool]] = []
        after: list[list[bool]] = []
        scan = Rack.scan

        def recorded(rack: Rack, now_ms: int) -> bool:
            before.append(rack._last.copy())
            again = scan(rack, now_ms)
            after.append(rack.up.copy())
            return again

        with patch.object(Rack, "scan", recorded):
            failures = Run([original], name).play(self._lines)
        if failures:  # it would seem to catch every mutant
            raise RuntimeError("\n".join(["a scenario fails with no mutation:", *map(str, failures)]))
        self._every_scan = (1 << len(after)) - 1
        self._positions = {
            (relay, late): int("".join("01"[up] for up in column), 2)
            for late, scans in ((True, before), (False, after))
            for relay, column in zip(original.network.names, zip(*scans, strict=True), strict=True)
        }

    def reaches(self, mutant: Mutant) -> bool:
        """If the faulty circuit conducts just as the sound one does in every scan, playing it would show nothing."""
        return self._conducts(mutant.coil) != self._conducts(self._original.network.by_name[mutant.relay].coil)

    def fails_on(self, logic: Logic, by_a_breach: bool = False) -> bool:
        try:
            if by_a_breach:  # explaining a failed expectation is slow
                _UntilBreach([logic], self.name).play([replace(line, expectations=[]) for line in self._lines])
            else:
                _UntilFailure([logic], self.name).play(self._lines)
        except _Failed:
            return True
        return False

    def _conducts(self, circuit: Expr) -> int:
        if isinstance(circuit, Contact):
            return self._positions[circuit.name, circuit.late] ^ (0 if circuit.front else self._every_scan)
        in_series = isinstance(circuit, Series)
        scans = self._every_scan if in_series else 0
        for part in map(self._conducts, parts_of(circuit)):
            scans = scans & part if in_series else scans | part
        return scans
