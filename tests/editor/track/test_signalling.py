"""Proposed signals guard every way in, and give a plan that loads and proves."""

import json
import re

import pytest

from station.editor.track.signalling import propose_signals
from station.proof.prover import prove
from station.stationfile import parse_station
from tests.random_plans import plant_of, random_station
from tests.random_shapes import shaped_station


def file_of(lines, rest=""):
    return f'format = 1\nname = "proposed"\nplan = {json.dumps(lines)}\n{rest}'


def stripped(lines):
    return [re.sub(r"<\S+ |\S+> ", "", line) for line in lines]


@pytest.mark.parametrize(
    "lines",
    [
        ["WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST"],
        ["Stem 2RA> PT[1N] <2L Loop 2RB> ~PT[1R] <2RA ~Stem"],
        ["| A 2RA> X/a <2LA B", "C 2RB> X/b <2LB D"],
        ["A 2RA> 1T[1N] <2LA B", "C 2RB> 2T[1N] <2LB D", "A 2RA> 1T[1R] Link 2T[1R] <2LB D"],
        ["A 2R> B C <2L D"],
    ],
)
def test_signals_are_placed_and_named_as_is_customary(lines):
    assert propose_signals(stripped(lines)) == lines
    station = parse_station(file_of(lines), "proposed.toml")
    assert not station.warnings
    assert prove(station.logic).status == "proved"


@pytest.mark.parametrize("lines", [["A B C A"], ["A B A"], ["A 1T[1N] A", "A 1T[1R] S |"]])
def test_an_oval_is_given_enough_signals_to_load(lines):
    assert plant_of(file_of(propose_signals(lines))).routes


def test_signals_that_are_there_already_stay_as_they_were_written():
    lines = ["Far  Home> wa 1T[1n] <Starter MT", "WA 1T[1R] ST"]
    assert propose_signals(lines) == [lines[0], "wa 1T[1R] <2L ST"]


def test_no_signal_leads_over_points_that_a_crew_must_open():
    lines = propose_signals(["A 1T[1N] B 3T[3N] C", "A 1T[1R] D", "B 3T[3R] Spur |"], by_hand=["3"])
    assert lines[2] == "B 3T[3R] Spur |"
    assert plant_of(file_of(lines, 'switches.3.kind = "hand"')).routes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("station", [random_station, shaped_station])
def test_any_plan_is_left_with_no_unguarded_way_in(station, seed):
    bare = stripped(plant_of(station(seed)).lines)
    lines = propose_signals(bare)
    assert [line.strip("| ") for line in stripped(lines)] == [line.strip("| ") for line in bare]
    assert propose_signals(lines) == lines
    assert not [w for w in parse_station(file_of(lines), "a").warnings if "no signal stops" in w.what]
