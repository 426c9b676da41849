"""The scenario language and `station test`, as a user meets them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from station.core import Logic
from station.errors import FileError
from station.plant.load import load_plant
from station.plant.territory import load_territory
from station.sim.scenario import run as scenario
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

HERE = Path(__file__).parent.parent
SIDING_END = HERE / "plants" / "siding-end.toml"
LOGIC = Logic(load_plant(SIDING_END))
ADEN = [Logic(plant) for plant in load_territory(HERE.parent.parent / "config" / "aden.toml").plants]


def station_test(folder, *words):
    command = [sys.executable, "-m", "station", "test", SIDING_END, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def traced(text, logics=LOGIC):
    states = []
    assert run_scenario(logics, text, trace=states.append) == []
    return states


def problems(text, logics=LOGIC):
    with pytest.raises(FileError) as caught:
        run_scenario(logics, text, "s.txt")
    return [str(problem) for problem in caught.value.problems]


def test_a_failure_gives_file_line_finding_and_reason_and_the_run_goes_on(tmp_path):
    (tmp_path / "good.txt").write_bytes("CLEAR\t2r\r\nExpect\u00a02R Proceed\r\nwait 1.5MIN".encode("utf-16"))
    (tmp_path / "bad.txt").write_text("occupy 1T\n\nclear 2R\nexpect accepted\nexpect 2R proceed\n")
    done = station_test(tmp_path, "bad.txt", "good.txt", "--trace", "out.jsonl")
    assert done.returncode == 1
    assert "bad.txt:4: expected accepted, but found refused\n    1T is occupied" in done.stdout
    assert "bad.txt:5: expected 2R proceed, but found stop\n    2R is at stop: 1T is occupied" in done.stdout
    assert "good.txt: passed" in done.stdout
    last = json.loads((tmp_path / "out.jsonl").read_text().splitlines()[-1])
    assert (last["scenario"], last["line"], last["t"], last["signals"]["2R"]) == ("good.txt", 3, 90.1, "approach")
    assert station_test(tmp_path, "good.txt").returncode == 0


def test_bad_files_exit_2_before_anything_runs(tmp_path):
    (tmp_path / "good.txt").write_text("expect 2R stop\n")
    (tmp_path / "bad.txt").write_text("occupy 9T\nwait 3\n")
    done = station_test(tmp_path, "good.txt", "bad.txt", "absent.txt")
    assert (done.returncode, done.stdout) == (2, "")
    assert [line.split(": ")[0] for line in done.stderr.splitlines()] == ["absent.txt:1", "bad.txt:1", "bad.txt:2"]
    assert station_test(tmp_path, "good.txt", "--trace", "good.txt").returncode == 2
    assert (tmp_path / "good.txt").read_text() == "expect 2R stop\n"


def test_a_full_disk_is_no_traceback(tmp_path):
    (tmp_path / "good.txt").write_text("expect 2R stop\n")
    done = station_test(tmp_path, "good.txt", "--trace", "/dev/full")
    assert (done.returncode, "the trace cannot be written: No space" in done.stderr) == (2, True)


def test_the_trace_has_every_change_and_the_end_of_every_step():
    states = traced("# at rest\nexpect 1 free\nthrow 1 reverse\nwait 20 s\noccupy 1T")
    assert [(s["t"], s["line"], *s["switches"]["1"].values()) for s in states] == [
        (0, 2, "normal", "off", False),
        (0, 3, "unknown", "reverse", False),
        (0.1, 3, "unknown", "reverse", False),
        (14, 4, "reverse", "off", False),
        (20.1, 4, "reverse", "off", False),
        (20.1, 5, "reverse", "off", True),
        (20.2, 5, "reverse", "off", True),
    ]


def test_joined_steps_share_an_instant_and_inputs_come_before_controls():
    states = traced("clear 2R; occupy MT; occupy WA; expect refused\nvacate MT; wait 7 ms\nwait 1 ms")
    assert states[0]["tracks"] == {"WA": "occupied", "1T": "clear", "MT": "occupied", "ST": "clear"}
    assert [state["t"] for state in states] == [0, 0.1, 0.1, 0.107, 0.108]


def test_a_restart_sees_the_inputs_of_its_own_line():
    traced("restart; set 1.normal off; set 1.reverse on\nwait 3 min\nexpect 1 reverse")


def test_a_breach_is_reported_once_at_its_line_and_the_steps_go_on():
    text = 'format = 1\nname = "x"\nplan = ["A 2R> B"]\ninputs = ["K"]\n[relays]\nR = "K and not R"'
    failures = run_scenario(Logic(plant_of(text)), "clear 2R\nset K on\nexpect 2R.red on\nexpect 2R proceed", "s")
    assert [(failure.line, failure.kind) for failure in failures] == [(2, "breach"), (4, "expectation")]


def test_the_word_after_a_shared_name_decides_what_it_is():
    logic = Logic(plant_of('format = 1\nname = "x"\nplan = ["A 1> 1[1N] B", "A 1[1R] C"]'))
    traced("clear 1\nexpect 1 approach; expect 1 locked; expect track 1 clear\noccupy 1\nexpect 1 occupied", logic)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("expect accepted", "that no control has been given"),
        ('occupy 1T\nclear 2R\nexpect refused "MT; or # so"', "a refusal for another reason"),
        ('clear 2R\nexpect refused "accepted"', "accepted"),
        ("expect alarm", "no alarm"),
        ('expect alarm "no alarm"', "no alarm"),
        ("disturb 1\nexpect no alarm", "1.detection: switch 1 has lost its point detection"),
        ("clear 2R\nexpect 2R red", "approach"),
        ("clear 2R\nexpect 2R danger", "approach"),
        ("expect 1 locked", "free"),
        ("expect 1T occupied", "clear"),
        ("expect 2R.red off", "on"),
        ("expect 2R.HR up", "down"),
        ("expect mode local", "office"),
        ("train 1 east at WA\nexpect train 1 at MT", "it on WA"),
        ("train 1 east at WA\nwait 1 min\nexpect train 1 non-stop", "that it has stopped 1 time"),
        ("train 1 east at WA\nexpect train 1 gone", "moving on WA"),
        ("train 1 east at WA\ndispatch 2 from WA to MT\nwait 1 s\nexpect train 2 gone", "it waiting to come on"),
    ],
)
def test_every_kind_of_expectation_can_fail(text, found):
    (failure,) = run_scenario(LOGIC, text)
    assert failure.what.endswith(f"but found {found}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there are no steps"),
        ("format 2\nwait 1 s", "this release reads format 1"),
        ("ocupy 1T", "Did you mean occupy?"),
        ("occupy 9T", 'there is no track "9T"'),
        ("expect 2R procede", "Did you mean proceed?"),
        ("expect 2R amber", "expect SIGNAL stop|proceed"),
        ("expect 1 unlocked", "Did you mean free?"),
        ("reverse 1 normal", "takes the name of one switch"),
        ("throw 1 sideways", "`throw 1 normal` or `throw 1 reverse`"),
        ("wait 14", "14 has no unit"),
        ("wait 1,5 s", "ambiguous"),
        ("expect refused \u201clocked\u201d", "curly quote"),
        ('expect refused "locked', "a quote is not closed"),
        ("wait 1 s; occupy 1T", "Start a new line"),
        ("train 6 stop", 'there is no train "6"'),
        ("train 5 east at WA speed 0 mph", "more than zero"),
        ("clear \x1b[2J", r"\x1b"),
        ("wait " + "1" * 200_000, "characters long"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named(text, message):
    (problem,) = problems(text)
    assert problem.startswith("s.txt:1: ")
    assert message in problem


def test_red_and_danger_hold_for_each_aspect_at_which_a_train_stops():
    text = 'format = 1\nname = "x"\nplan = ["A 2R> B 11> C"]\n[signals]\n11.automatic = true\n2R.lamp_proving = true'
    logic = Logic(plant_of(text))
    traced("occupy C\nexpect 11 stop-and-proceed; expect 11 red; expect 2R danger", logic)
    (failure,) = run_scenario(logic, "set 2R.red-ok off\nexpect 2R red")
    assert failure.what.endswith("but found dark")


def test_a_switch_is_thrown_by_the_word_for_its_position():
    traced("Reverse 1\nwait 15 s\nexpect 1 reverse\nlocal on\nlocal normal 1\nexpect 1 motor normal")


def test_names_in_a_territory():
    traced("format 1\noccupy WA; occupy East-Aden:mt\nwest-aden: local on\nexpect west-aden:MT clear", ADEN)
    assert [problem.split(". ")[0] for problem in problems("occupy MT\noccupy west-aden:EA\nclear casey:2R", ADEN)] == [
        's.txt:1: "occupy MT" could be at west-aden or east-aden',
        's.txt:2: there is no track "EA" at west-aden',
        's.txt:3: there is no station "casey"',
    ]


def test_a_wait_that_never_comes_to_rest_is_refused_at_its_line(monkeypatch):
    monkeypatch.setattr(scenario, "MAX_EVENTS", 500)
    assert run_scenario(LOGIC, "occupy WA\nvacate WA\n" * 600 + "wait 168 h") == []
    with pytest.raises(FileError, match=r"s.txt:3: .* more than 500 events"):
        run_scenario(LOGIC, "occupy MT\ndispatch 1 from WA to MT\nwait 168 h", "s.txt")


def test_every_failure_is_listed_and_the_first_are_explained():
    failures = run_scenario(LOGIC, "expect 2R clear\n" * (scenario.MAX_EXPLAINED + 1))
    assert [bool(failure.why) for failure in failures] == [True] * scenario.MAX_EXPLAINED + [False]


def test_a_train_longer_than_its_oval_runs_into_itself():
    oval = Logic(plant_of('format = 1\nname = "t"\nplan = ["A B C A"]'))
    assert run_scenario(oval, "train 1 east at A length 1400 m\nwait 1 h\nexpect train 1 non-stop") == []
    (failure,) = run_scenario(oval, "train 1 east at A length 9 km\nwait 1 h")
    assert "ran into its own tail" in failure.what
