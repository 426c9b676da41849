"""A run can be saved, and its scenario does the same again."""

import pytest

from station.editor.trials.running import Running
from station.errors import WordingError
from station.sim.scenario import run_scenario
from station.stationfile import parse_station
from tests.editor.clicks import station

SIDING = ["A 2R> 1T[1N] <2LA B", "A 1T[1R] <2LB C"]


@pytest.mark.parametrize("lines", [SIDING, ["A 2> B 4> C 6> A"], ["A 2> 1T[1N] <4 B |", "A 1T[1R] <6 C |"]])
def test_trains_run_by_themselves_on_any_shape(lines):
    logic = parse_station(station(*lines), "a.toml").logic
    running, reached = Running(logic, automatic=True), set()
    for _ in range(200):
        running.wait(3_300)
        reached |= {train["track"] for train in running.frame()["trains"]}
    assert reached >= {"A", "B", "C"}
    assert running.frame()["trouble"] == [] == run_scenario(logic, running.scenario())


def test_what_the_user_did_is_saved_with_its_outcome():
    logic = parse_station(station(*SIDING), "a.toml").logic
    running = Running(logic, automatic=False)
    assert running.do("clear 2R") == running.put_on("A", "east") == ""
    assert "is on A" in running.put_on("A", "east")
    running.wait(10_000)
    assert "locked" in running.do("throw 1 reverse")
    for step in "clear 9", "wait 1 h", "clear 2R # x":
        with pytest.raises(WordingError):
            running.do(step)
    lines = running.scenario().splitlines()
    assert lines[1:5] == ["clear 2R; expect accepted", lines[2], "wait 10.1 s", "throw 1 reverse; expect refused"]
    assert "expect train 1 at A" in lines and run_scenario(logic, "\n".join(lines)) == []
