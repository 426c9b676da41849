"""The railway by itself, with no interlocking to keep it out of trouble."""

import pytest

from station.core import Logic
from station.errors import WordingError
from station.sim.scenario.steps import WorkedRailway
from tests.random_plans import plant_of

PLAN = """format = 1
name = "x"
plan = ["A 2R> 1T[1N] B", "A 1T[1R] C"]
[tracks]
A = { length = "100 m" }
1T = { length = "20 m" }
B = { length = "100 m" }
"""
TRAIN = "train 1 east at A length 30 m speed 10 m/s"


@pytest.fixture
def railway():
    return WorkedRailway([Logic(plant_of(PLAN))])


def changes(railway, until_ms=10**9):
    """Every change of an input from now on, with its time."""
    found = []
    railway.take_changes()
    while (now_ms := railway.next_due_ms()) is not None and now_ms <= until_ms:
        railway.advance(now_ms)
        found += [(now_ms, *change) for change in railway.take_changes().get("x", {}).items()]
    return found


def motor(railway, now_ms, way):
    railway.drive(now_ms, "x", {f"1.motor-{name}": name == way for name in ("normal", "reverse")}, {})


def test_detection_drops_with_the_motor_and_comes_after_the_stroke(railway):
    motor(railway, 500, "reverse")
    assert railway.take_changes() == {"x": {"1.normal": False}}
    assert changes(railway) == [(14_500, "1.reverse", True)]


def test_points_stay_where_the_power_went_and_go_back_from_there(railway):
    motor(railway, 0, "reverse")
    railway.power_off(5_000, "x")
    assert changes(railway) == []
    motor(railway, 60_000, "normal")
    assert changes(railway) == [(65_000, "1.normal", True)]


def test_jammed_points_finish_no_stroke_until_mended(railway):
    railway.do(0, "jam 1")
    assert railway.inputs("x")["1.normal"]
    motor(railway, 0, "reverse")
    assert changes(railway) == []
    motor(railway, 60_000, "normal")
    assert changes(railway) == []
    railway.do(120_000, "mend 1")
    assert changes(railway) == [(120_700, "1.normal", True)]


def test_a_pinned_input_ignores_its_machine_until_freed(railway):
    railway.do(0, "set 1.normal on")
    motor(railway, 0, "reverse")
    assert railway.inputs("x")["1.normal"]
    railway.do(1, "set 1.normal free")
    assert not railway.inputs("x")["1.normal"]


def test_a_train_waits_for_its_signal_and_shunts_each_track_for_its_length(railway):
    railway.do(0, TRAIN)
    assert changes(railway) == []
    assert not railway.trains["1"].moving
    railway.drive(60_000, "x", {}, {"2R": "approach"})
    assert changes(railway) == [
        (60_000, "1T", False),
        (62_000, "B", False),
        (63_000, "A", True),
        (65_000, "1T", True),
        (75_000, "B", True),
    ]
    assert railway.trains == {}


def test_a_train_follows_the_points_and_not_their_detectors(railway):
    motor(railway, 0, "reverse")
    railway.do(20_000, "set 1.reverse off")
    railway.do(20_000, "set 1.normal on")
    railway.drive(20_000, "x", {}, {"2R": "clear"})
    railway.do(20_000, TRAIN)
    railway.advance(40_000)
    assert railway.trains["1"].tracks == [("x", "C")]


@pytest.mark.parametrize(("dropped_ms", "tracks"), [(4_000, ["A"]), (6_000, ["B"])])
def test_a_train_runs_past_only_a_signal_that_drops_within_its_braking_distance(railway, dropped_ms, tracks):
    railway.drive(0, "x", {}, {"2R": "clear"})
    railway.do(0, f"{TRAIN} braking 50 m")
    railway.drive(dropped_ms, "x", {}, {"2R": "stop"})
    railway.advance(20_000)
    assert [track for _, track in railway.trains["1"].tracks] == tracks


def test_a_train_backs_out_the_way_it_came(railway):
    railway.drive(0, "x", {}, {"2R": "clear"})
    railway.do(0, "train 1 east at A length 30 m speed 5 m/s")
    railway.do(22_000, "train 1 reverse")
    assert changes(railway) == [(24_000, "1T", True), (44_000, "A", True)]


@pytest.mark.parametrize(
    ("motor_ms", "other", "accident"),
    [
        (11_000, "", "switch 1 moved under train 1 at x"),
        (5_000, "", "train 1 ran into points that were not set, on 1T at x"),
        (None, "train 2 east at B speed 1 cm/s", "train 1 ran into train 2 on B at x"),
    ],
)
def test_accidents_are_noticed(railway, motor_ms, other, accident):
    railway.drive(0, "x", {}, {"2R": "clear"})
    for step in filter(None, (TRAIN, other)):
        railway.do(0, step)
    if motor_ms:
        motor(railway, motor_ms, "reverse")
    railway.advance(60_000)
    assert list(railway.accidents) == [accident]


@pytest.mark.parametrize("step", ["", "clear 2R", "jam 9", "train 9 stop", TRAIN, "train 2 west at A", "x:", "x: x:"])
def test_a_step_that_cannot_be_taken_is_refused_in_words(railway, step):
    railway.do(0, TRAIN)
    with pytest.raises(WordingError):
        railway.do(0, step)
    assert list(railway.trains) == ["1"]
