"""Aspects across the line between two stations."""

import pytest

from station.core import Logic
from station.link.line.end import LineEnd
from station.proof.prover import prove
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

WEST = """format = 1
name = "west"
system = "{}"
plan = ["W 2> B1 D> B2"]
signals.D.distant = true
blocks.line = {{ tracks = ["B1", "B2"], neighbour = "east", one_way = "east" }}
"""
EAST = """format = 1
name = "east"
system = "{}"
plan = ["B3 4> PT[1N] M 6> E", "B3 PT[1R] L |"]
switches.1.speed = "slow"
blocks.line = {{ tracks = ["B3"], neighbour = "west", one_way = "east" }}
"""
SLOW = "throw 1 reverse\nwait 15 s\nclear 2; clear 4\n"


def pair(west, east):
    return [Logic(plant_of(WEST.format(west))), Logic(plant_of(EAST.format(east)))]


@pytest.mark.parametrize(
    ("west", "east", "scenario"),
    [
        ("uk", "uk", "clear 2\nexpect 2 caution; expect D caution"),
        ("uk", "uk", "clear 2; clear 4\nexpect 2 preliminary-caution; expect D clear\nclear 6\nexpect 2 clear"),
        ("uk", "us-1940", "clear 2; clear 4; clear 6\nexpect 4 clear; expect 2 preliminary-caution"),
        ("us-speed", "us-speed", SLOW + "expect 4 slow-approach; expect 2 approach-slow; expect D approach-slow"),
        ("us-1940", "us-speed", SLOW + "expect 2 approach; expect D approach"),
        ("de-hv", "de-hv", "clear 2\nexpect 2 hp1; expect D vr0\nclear 4\nexpect D vr1\noccupy B3\nexpect D vr0"),
        ("de-hv", "de-hv", SLOW + "expect 4 hp2; expect D vr2"),
        ("de-hv", "us-1940", "clear 2\nexpect 2 hp2\nclear 4\nexpect 2 hp1; expect D vr1"),
    ],
)
def test_the_last_signal_follows_the_neighbours_first(west, east, scenario):
    assert [str(failure) for failure in run_scenario(pair(west, east), scenario)] == []


def semaphores(west, east):
    head = 'format = 1\nname = "{}"\nsystem = "uk"\nhead = "semaphore"\nplan = ["{}"]\n'
    block = 'blocks.line = {{ tracks = {}, neighbour = "{}", one_way = "east" }}\n'
    texts = (
        head.format("west", west) + block.format(["B1", "B2"], "east") + "signals.D.distant = true",
        head.format("east", east) + block.format(["B3", "B4"], "west") + "signals.E.distant = true" * ("E>" in east),
    )
    return [Logic(plant_of(text)) for text in texts]


@pytest.mark.parametrize(
    ("west", "east", "scenario"),
    [
        ("V D> W S> B1 B2", "B3 B4 H> P T> X", "clear S; clear H\nexpect D caution\nclear T\nexpect D clear"),
        ("V D> W S> B1 B2", "B3 E> B4 H> P T> X", "clear S\nexpect D clear; expect E caution"),
        ("W S> B1 D> B2", "B3 E> B4 H> P T> X", "clear H\nexpect D caution\nclear T\nexpect D clear; expect E clear"),
    ],
)
def test_a_semaphore_distant_needs_the_neighbours_signals_up_to_the_next_distant(west, east, scenario):
    logics = semaphores(west, east)
    assert [str(failure) for failure in run_scenario(logics, scenario)] == []
    assert [prove(logic, run_routes=False).status for logic in logics] == ["proved"] * 2


def test_hp1_is_not_shown_over_a_neighbours_turnout():
    east = EAST.format("de-hv").replace("B3 4> PT[1N]", "B3 PT[1N]").replace("slow", "medium")
    east = east.replace('["B3"]', '["B3", "PT", "M"]')
    logics = [Logic(plant_of(WEST.format("de-hv"))), Logic(plant_of(east))]
    assert not run_scenario(logics, "throw 1 reverse\nwait 1 min\nclear 2\nexpect 2 hp2")


@pytest.mark.parametrize(("system", "end"), [("uk", 0), ("uk", 1), ("us-speed", 0)])
def test_each_end_is_proved(system, end):
    assert prove(pair(system, system)[end], run_routes=False).status == "proved"


def test_an_end_with_only_the_released_bits_hears_the_rest_of_a_frame():
    west, east = pair("us-1940", "uk")
    old, new = (LineEnd(logic.plant.name, logic.plant.blocks["line"], bytes(32)) for logic in (west, east))
    everything = dict.fromkeys([*west.outputs, *east.outputs], True)
    for now_ms in (0, 100, 200):
        for sender, receiver in ((old, new), (new, old)):
            if frame := sender.send(now_ms, everything):
                receiver.receive(now_ms, frame)
    assert old.inputs(200) == {name: True for name, each in west.inputs.items() if each.kind == "line"}
    assert [name for name, on in new.inputs(200).items() if not on] == [
        f"line.rx-{b}" for b in ("slow", "ahead", "straight", "through", "distant")
    ]
