"""Every shipped station is offered a first scenario that tries something."""

import re

import pytest

from station.core import Logic
from station.plant.load import load_plant
from station.shipped import CONFIG
from station.sim.scenario import run_scenario
from station.sim.scenario.first import first_scenario

FILES = [path for folder in ("templates", "shapes") for path in sorted((CONFIG / folder).glob("*.toml"))]


@pytest.mark.parametrize("path", [*FILES, CONFIG / "west-aden.toml"], ids=lambda path: path.stem)
def test_it_runs_a_train_past_a_signal_or_up_to_a_road(path):
    logic = Logic(load_plant(path))
    text = first_scenario(logic)
    if signal := re.search(r"expect (\S+) red", text):  # and it is the train's passing that does it
        assert run_scenario(logic, re.sub(r"(train first .*)", r"\1\ntrain first stop", text)), signal[1]
    else:
        assert text.endswith(" warning\n")
