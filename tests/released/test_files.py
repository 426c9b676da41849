"""Every file that users typed for the release loads, and every scenario passes unchanged."""

import json
import tarfile
import tomllib
from functools import cache
from pathlib import Path, PurePosixPath
from string import Template

import pytest

from station.sim.scenario import run_scenario
from station.stationfile import load_stations
from tests.released.stored import RELEASED

with tarfile.open(RELEASED / "files.tar.gz") as archive:
    FILES = {PurePosixPath(each.name): archive.extractfile(each).read() for each in archive if each.isfile()}
NAMES = PurePosixPath("tests/mutation/templates/names.toml")  # fills in the scenarios beside it
SCENARIOS = [path for path in FILES if path.suffix == ".txt"]
EXCEPTIONS = tomllib.loads((Path(__file__).parent / "exceptions.toml").read_text())


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for path, content in FILES.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return cache(lambda path: load_stations(folder / path))


def plant_of(scenario):
    name, above = f"{scenario.name.split('.')[0]}.toml", scenario.parent.parent
    return next(path for path in (scenario.parent / name, above / "plants" / name, above / name) if path in FILES)


def texts_of(scenario):
    text = FILES[scenario].decode()
    if scenario.parent != NAMES.parent:
        return [text]
    plant, subject, *_ = scenario.name.split(".")
    return [Template(text).substitute(names) for names in tomllib.loads(FILES[NAMES].decode())[plant][subject]]


def test_every_station_and_territory_file_loads(stations):
    paths = [path for path in FILES if path.suffix == ".toml" and path != NAMES]
    for path in paths:
        written = tomllib.loads(FILES[path].decode())
        assert len(stations(path)) == len(written.get("stations", [path])), path
    assert len(paths) == 58


@pytest.mark.parametrize("path", SCENARIOS, ids=str)
def test_scenario(stations, path):
    logics = [station.logic for station in stations(plant_of(path))]
    failures = [str(failure) for text in texts_of(path) for failure in run_scenario(logics, text, str(path))]
    if str(path) in EXCEPTIONS:
        assert failures, "it passes, so take it out of exceptions.toml"
    else:
        assert not failures, "\n".join(failures)


def test_each_exception_is_a_released_scenario_and_has_a_reason():
    assert [name for name, why in EXCEPTIONS.items() if PurePosixPath(name) not in SCENARIOS or not why.strip()] == []


@pytest.mark.parametrize(("path", "names"), json.loads((RELEASED / "relays.json").read_text()).items(), ids=range(5))
def test_every_relay_answers_to_its_released_name(stations, path, names):
    [station] = stations(path)
    assert set(names.split()) <= {*station.logic.network.names, *station.logic.schematic.former_names}
