"""`station new --times`: every template works at every size."""

import pytest

from station.cli.new import TEMPLATES, new
from station.plan.sizes import SIZES
from station.shipped import CONFIG
from station.sim.scenario import run_scenario
from station.stationfile import load_station


@pytest.mark.parametrize("times", SIZES)
@pytest.mark.parametrize("template", TEMPLATES)
def test_it_has_those_times_and_no_warning_and_its_scenario_passes(template, times, tmp_path):
    new(str(tmp_path / "oak"), template, times)
    file, scenario = load_station(tmp_path / "oak.toml"), (tmp_path / "oak.first.txt").read_text()
    assert file.plant.start_up_ms == {"model": 5_000, "park": 20_000, "full-size": 180_000}[times]
    assert not file.warnings
    assert "expect" in scenario and not run_scenario(file.logic, scenario)


def test_with_no_choice_a_template_is_as_it_was_written(tmp_path):
    new(str(tmp_path / "siding"), "siding")
    assert (tmp_path / "siding.toml").read_text() == (CONFIG / "templates" / "siding.toml").read_text()
