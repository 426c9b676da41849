"""The hunt finds what is wrong with a file's own values, and what it finds can be replayed."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from station.core import Logic
from station.sim.hunt.search import hunt
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

PAGE = (Path(__file__).parents[3] / "docs/how-it-works/hunt.md").read_text()
PARK = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
TRAINS = 'format = 1\nname = "x"\ntrains = { speed = "4 m/s", length = "12 m", braking = "15 m" }\n'
DIAMOND = """plan = ["A 2R> X/a B", "C 4R> X/b D"]
tracks = { A.length = "40 m", C.length = "40 m", X.length = "5 m", B.length = "40 m", D.length = "40 m" }
timing = { release = "1 s", loss_of_shunt = "0.5 s" }
"""
SHORT_APPROACH = """plan = ["A B 2R> 1T[1N] C", "B 2R> 1T[1R] D"]
tracks = { A.length = "40 m", B.length = "5 m", 1T.length = "5 m", C.length = "40 m", D.length = "40 m" }
signals.2R.approach = ["B"]
"""
ROAD = """plan = ["1T 2T 3T"]
tracks = {{ 1T.length = "90 m", 2T.length = "5 m", 3T.length = "{} m" }}
crossings.road = {{ islands = ["2T"], approaches = {} }}
"""


def station(folder, *words):
    command = [sys.executable, "-m", "station", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (TRAINS + DIAMOND, "ran into train"),
        (TRAINS + SHORT_APPROACH, "too near to stop"),
        (TRAINS + ROAD.format(90, ["1T"]), "reached road with no warning"),
        (TRAINS + ROAD.format(60, ["1T", "3T"]), "15 s of warning, not 20 s"),
        (TRAINS + 'plan = ["A 2R> B"]\ninputs = ["K"]\nnever.keyed = "K and 2R.HR"', "breach"),
    ],
    ids=["short release", "short approach", "one-sided crossing", "short warning", "own claim"],
)
def test_it_finds_a_fault_in_the_file_and_shrinks_it(text, found):
    logic = Logic(plant_of(text))
    outcome = hunt([logic], seed=1, hours=50)
    assert found in outcome.what
    assert len(outcome.scenario.splitlines()) <= 8
    assert found in run_scenario(logic, outcome.scenario)[0].what


def test_a_seed_gives_one_hunt():
    logics = [Logic(plant_of(TRAINS + ROAD.format(90, ["1T", "3T"])))]
    first, again, other = (hunt(logics, seed, hours=0.5) for seed in (7, 7, 8))
    assert first.tally == again.tally != other.tally


def test_a_release_that_is_too_short_is_written_as_a_scenario_that_replays(tmp_path):
    (tmp_path / "my park.toml").write_text(PARK.replace('release = "20 s"', 'release = "2 s"'))
    done = station(tmp_path, "hunt", "my park.toml", "--seed", "1", "--counterexample", "out.txt")
    accident = "accident: switch 1 moved when train 1 was too near to stop at park"
    assert (done.returncode, accident in done.stdout) == (1, True)
    assert "station test 'my park.toml' out.txt" in done.stdout
    replayed = station(tmp_path, "test", "my park.toml", "out.txt")
    assert (replayed.returncode, accident in replayed.stdout) == (1, True)


def test_a_hunt_that_finds_nothing_says_what_it_assumed_and_did_not_try(tmp_path):
    text = 'format = 1\nname = "x"\nplan = ["A 2R> B"]\nsignals.2R.only_when = "A.TP and not A.TP"'
    (tmp_path / "x.toml").write_text(text)
    done = station(tmp_path, "hunt", "x.toml", "--hours", "0.2", "--seed", "1", "--counterexample", "out.txt")
    assert (done.returncode, (tmp_path / "out.txt").exists()) == (0, False)
    for words in ("No accident in 0.2 hours", "Give your own under [trains]", "500 m", "signalled past 2R"):
        assert words in " ".join(done.stdout.split())


@pytest.mark.parametrize("words", [("--hours", "nan"), ("--counterexample", "x.toml")])
def test_a_bad_call_exits_2_and_harms_nothing(tmp_path, words):
    (tmp_path / "x.toml").write_text(PARK)
    done = station(tmp_path, "hunt", "x.toml", *words)
    assert (done.returncode, done.stdout, (tmp_path / "x.toml").read_text()) == (2, "", PARK)


@pytest.mark.parametrize(
    "text",
    [
        PARK,
        TRAINS + DIAMOND.replace('release = "1 s"', 'release = "8 s"'),
        TRAINS + ROAD.format(90, ["1T", "3T"]),
        'format = 1\nname = "x"\nplan = ["A 2R> B 4R> C A"]',
        'format = 1\nname = "x"\nplan = ["A B C A"]',
    ],
    ids=["siding end", "diamond", "crossing", "oval", "bare oval"],
)
def test_it_finds_nothing_on_a_sound_plant_and_tries_every_signal(text):
    outcome = hunt([Logic(plant_of(text))], seed=1, hours=2)
    assert (outcome.what, outcome.untried) == (None, [])
    assert outcome.tally["trains"] > 5
