"""Every shipped station is offered a first scenario that tries something."""

import pytest

from station.core import Logic
from station.plant.load import load_plant
from station.shipped import CONFIG
from station.sim.scenario.first import first_scenario

FILES = [path for folder in ("templates", "shapes") for path in sorted((CONFIG / folder).glob("*.toml"))]


@pytest.mark.parametrize("path", [*FILES, CONFIG / "west-aden.toml"], ids=lambda path: path.stem)
def test_it_runs_a_train_past_a_signal_or_up_to_a_road(path):
    last = first_scenario(Logic(load_plant(path))).splitlines()[-1]
    assert last.startswith("expect") and last.endswith((" red", " warning"))
