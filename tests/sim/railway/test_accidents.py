"""Accidents that need distance and time, and the moves that look like them and are none."""

import pytest

from station.core import Logic
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

HEAD = 'format = 1\nname = "x"\n'
SHORT_TRACKS = """plan = ["A 4R> B C 2R> 1T[1N] MT", "C 2R> 1T[1R] ST"]
[tracks]
B.length = "20 m"
C.length = "20 m"
[timing]
release = "1 s"
loss_of_shunt = "0.5 s"
[trains]
speed = "10 m/s"
length = "10 m"
braking = "100 m"
"""
ROAD = 'plan = ["1T 2T 3T"]\n[crossings.road]\nislands = ["2T"]\ncut_out = "1 h"\n'
BOTH_SIDES = 'approaches = ["1T", "3T"]\n'


def failures(plant, steps):
    return [failure.what for failure in run_scenario(Logic(plant_of(HEAD + plant)), steps.replace(", ", "\n"))]


@pytest.mark.parametrize(
    ("steps", "where"),
    [
        ("wait 43 s, cancel 2R", "C"),  # 109 m from it
        ("wait 45 s, cancel 2R", "MT"),  # 89 m from it, and three tracks back
        ("wait 30 s, cancel 4R, wait 15 s, cancel 2R, clear 4R", "C"),  # it was already stopping for 4R
        ("cancel 2R, wait 51 s, train 1 overrun", "MT"),
    ],
)
def test_a_train_runs_past_a_signal_that_drops_within_its_braking_distance_over_several_tracks(steps, where):
    start = "clear 4R, clear 2R, train 1 east at A"
    assert failures(SHORT_TRACKS, f"{start}, {steps}, wait 20 s, expect train 1 at {where}") == []


@pytest.mark.parametrize(
    ("make_up", "found"),
    [("", ["accident: switch 1 moved when train 1 was too near to stop at x"]), ("braking 80 m", [])],
)
def test_points_must_not_move_in_front_of_a_train_that_cannot_stop(make_up, found):
    steps = f"clear 4R, clear 2R, train 1 east at A {make_up}, wait 45 s, cancel 2R, wait 2 s, reverse 1"
    assert failures(SHORT_TRACKS, f"{steps}, expect accepted") == found


@pytest.mark.parametrize(
    ("approaches", "steps", "accident"),
    [
        (BOTH_SIDES, "train 1 west at 3T", False),
        ('approaches = ["1T"]\n', "train 1 west at 3T", True),
        (BOTH_SIDES, "set 3T on, train 1 west at 3T", True),
        (BOTH_SIDES, "cut-out road, train 1 west at 3T", False),
        (BOTH_SIDES, "cut-out road, restart, wait 1 min, set 3T on, train 1 west at 3T", True),
        (BOTH_SIDES, "train 1 east at 1T, wait 70 s, expect road idle, train 1 reverse", False),
    ],
)
def test_a_train_must_not_reach_a_road_unwarned(approaches, steps, accident):
    found = failures(ROAD + approaches, f"{steps}, wait 5 min")
    assert found == ["accident: train 1 reached road with no warning, on 2T at x"] * accident


@pytest.mark.parametrize(
    ("keys", "speed", "shortfall"),
    [
        ("gates = true", "20 m/s", None),
        ("", "50 m/s", "10 s of warning, not 20 s"),
        ('gates = true\ngate_travel = "30 s"', "20 m/s", "the gates not yet down"),
    ],
)
def test_a_warning_can_be_expected_to_be_timely(keys, speed, shortfall):
    found = failures(ROAD + BOTH_SIDES + keys, f"train 1 east at 1T speed {speed}, wait 1 min, expect road timely")
    assert found == ([f"expected road timely, but found {shortfall}"] if shortfall else [])


def test_a_train_that_creeps_stops_short_of_points_that_are_not_set():
    plant, start = 'plan = ["A 1T[1N] B", "A 1T[1R] C"]', "train 1 west at C"
    assert failures(plant, f"{start}, train 1 creep, wait 5 min, expect train 1 stopped") == []
    assert failures(plant, f"{start}, wait 5 min") == [
        "accident: train 1 ran into points that were not set, on 1T at x"
    ]
