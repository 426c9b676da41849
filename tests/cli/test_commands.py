"""`new`, `check`, `routes` and `circuits`, as a user types them."""

import json
import subprocess
import sys

import pytest

from station.cli import COMMANDS
from station.cli.new import TEMPLATES


@pytest.fixture
def station(tmp_path):
    def run(*words):
        done = subprocess.run([sys.executable, "-m", "station", *words], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return run


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_passes_its_scenario_and_is_proved(station, template):
    assert station("new", "oak", "--template", template)[0] == 0
    assert station("check", "oak.toml")[1].startswith("oak is good")
    assert station("test", "oak.toml", "oak.first.txt")[0] == 0
    assert station("prove", "oak.toml")[0] == 0


def test_new_overwrites_nothing(station, tmp_path):
    (tmp_path / "oak.first.txt").write_text("mine")
    assert station("new", "oak") == (2, "oak.first.txt already exists. Choose another name, or move it away.\n")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("oak.first.txt", "mine")]


@pytest.mark.parametrize("words", [['a"b'], ["oak", "--template", "yard"], ["nowhere/oak"]])
def test_new_refuses_a_bad_call(station, tmp_path, words):
    status, said = station("new", *words)
    assert (status, "Traceback" in said, list(tmp_path.iterdir())) == (2, False, [])


def test_routes_and_circuits(station, tmp_path):
    (tmp_path / "t.toml").write_text('format = 1\nname = "t"\nplan = ["A 2R> 1T[1N] B 4R> C", "A 1T[1R] D"]')
    assert json.loads(station("routes", "t.toml", "--json")[1]) == [
        {"signal": "2R", "exit": "4R", "tracks": ["1T", "B"], "switches": {"1": "normal"}},
        {"signal": "2R", "exit": None, "tracks": ["1T", "D"], "switches": {"1": "reverse"}},
        {"signal": "4R", "exit": None, "tracks": ["C"], "switches": {}},
    ]
    assert (
        "\n1T.TP = 1TR    # 1T has read clear for the loss-of-shunt time; pick 5 s\n"
        in station("circuits", "t.toml")[1]
    )


def test_help_lists_every_command(station):
    status, said = station("--help")
    assert (status, [name for name in COMMANDS if f"\n│ {name} " not in said]) == (0, [])
    assert "..." not in said.partition("Commands:")[2]


def test_a_users_words_survive_an_ascii_terminal(station, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    (tmp_path / "t.toml").write_text(
        'format = 1\nname = "t"\nplan = ["A B"]\n[never]\n"à l\'arrêt" = "not AR"', "utf-8"
    )
    status, said = station("prove", "t.toml")
    assert (status, "broken: \\xe0 l'arr\\xeat" in said) == (1, True), said
