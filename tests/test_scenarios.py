"""Every scenario in the project passes on its plant.

A folder's scenarios/NAME.*.txt runs on its plants/NAME.toml or, if it has no plants/, on its NAME.toml.
"""

from functools import cache
from pathlib import Path

import pytest

from station.core import Logic
from station.plant.territory import load_territory
from station.sim.scenario import run_scenario
from station.text import read_text

ROOT = Path(__file__).parent.parent
SCENARIOS = sorted(path for top in ("config", "tests") for path in (ROOT / top).glob("**/scenarios/*.txt"))


def plant_file(scenario):
    folder = scenario.parent.parent
    return (folder / "plants" if (folder / "plants").is_dir() else folder) / f"{scenario.name.split('.')[0]}.toml"


@cache
def logics_of(path):
    return [Logic(plant) for plant in load_territory(path).plants]


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: str(path.relative_to(ROOT)))
def test_scenario(path):
    text = read_text(path)
    assert "expect" in text.lower()
    failures = run_scenario(logics_of(plant_file(path)), text, str(path.relative_to(ROOT)))
    assert not failures, "\n".join(map(str, failures))


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_has_a_scenario(path):
    assert path in map(plant_file, SCENARIOS)
