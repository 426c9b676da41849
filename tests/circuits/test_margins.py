"""The corners of fouling, overlaps and flank protection (rules 27 to 29)."""

import json

import pytest

from station.core import Logic
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of


def station(*lines, more="", name="t"):
    return f'format = 1\nname = "{name}"\nplan = {json.dumps(lines)}\n{more}'


def passes(steps, *texts):
    failures = run_scenario([Logic(plant_of(text)) for text in texts], steps)
    assert not failures, "\n".join(map(str, failures))


JUNCTION = station("A 2> B B2 4> JT[1N] C", "Branch 6> JT[1R] C", more='[signals.4]\noverlap = ["JT"]')
YARD = ("West 2> 1T[1N] East Far", "Yard 3T[3R] Link 1T[1R] East", "Yard 3T[3N] Headshunt |")


@pytest.mark.parametrize(
    "text",
    [station("A 2> X/a B C X/b D"), station("A 2> B C D E", more='fouls = [["B", "D"]]')],
    ids=["diamond", "fouls"],
)
def test_a_route_that_crosses_itself_clears_and_is_released(text):
    steps = "clear 2\nexpect 2 proceed\ntrain 1 east at A\nwait 10 min\nexpect train 1 gone"
    passes(steps + "\nclear 2\nexpect 2 proceed", text)


def test_the_two_parts_of_such_a_route_conflict_when_they_are_in_two_routes():
    text = station("A 2> B 1T[1N] 3T[3N] D E", "B 1T[1R] F", "G 4> 3T[3R] D", more='fouls = [["B", "D"]]')
    steps = "throw 1 reverse; throw 3 reverse\nwait 15 s\nclear 2\nexpect 2 proceed\nclear 4\nexpect refused"
    passes(steps, text)


def test_an_overlap_holds_an_opposing_automatic_signal_at_stop():
    more = '[blocks.line]\ntracks = ["C", "D"]\n[signals]\n4.overlap = ["C"]\n5.automatic = true'
    text = station("A 2> B 4> <3 C <5 D <7 E", more=more)
    passes("clear 2\ntraffic line west\nwait 10 s\nexpect 2 proceed; expect 5 red", text)
    passes('traffic line west\nwait 10 s\nexpect 5 proceed\nclear 2\nexpect refused "overlap of 4"', text)


def test_an_overlap_is_not_given_against_a_neighbours_traffic():
    block = '[blocks.line]\ntracks = ["L"]\nneighbour = "{}"\n'
    west = station("A 2> B 4> <6 L", name="w", more=block.format("e") + '[signals.4]\noverlap = ["L"]')
    east = station("L 10> <8 C", name="e", more=block.format("w"))
    steps = 'e: traffic line west\nwait 10 s\nexpect line west\nclear 2\nexpect refused "overlap of 4"'
    passes(steps + "\nw: traffic line east\nwait 10 s\nclear 2\nexpect 2 proceed", west, east)


def test_an_overlap_is_freed_for_a_train_that_stands_on_two_tracks():
    steps = "clear 2\ntrain 1 east at A length 700 m\nwait 2 min\nexpect train 1 stopped; expect B occupied"
    passes(steps + "\nexpect 1 locked\nwait 7 min\nexpect 1 free", JUNCTION)


def test_a_call_on_is_given_with_cars_in_the_overlap():
    steps = 'occupy JT\nclear 2\nexpect refused "overlap of 4"\nclear 2 call-on\nexpect 2 restricting'
    passes(steps, JUNCTION)


def test_a_flank_is_freed_once_the_train_is_past_the_junction():
    steps = "clear 2\ntrain 1 east at West\nwait 40 s\nexpect train 1 at 1T; expect 3 locked"
    passes(steps + "\nwait 30 s\nexpect train 1 at East; expect 3 free", station(*YARD, more="flank = true"))


def test_a_vehicle_on_a_routes_last_track_does_not_hold_its_flank():
    text = station("West 2> 1T[1N] 4> East", "Yard 3T[3R] 1T[1R] 4> East", YARD[2], more="flank = true")
    passes("occupy 1T\nthrow 3 reverse\nexpect accepted", text)


def test_a_derail_in_the_routes_own_circuit_is_its_flank():
    text = station("West 2> 1T[1N] East", "Spur 1T[1R,3R] East", more='flank = true\n[switches.3]\nform = "derail"')
    steps = 'throw 3 reverse\nwait 15 s\nclear 2\nexpect refused "switch 3 must lie normal to protect the flank"'
    passes(steps + "\nthrow 3 normal\nwait 15 s\nclear 2\nexpect 2 proceed", text)


@pytest.mark.parametrize(("lock", "ask"), [("office", "unlock 3"), ("automatic", "set 3.door on")])
def test_a_flank_switch_whose_lock_is_asked_for_is_no_protection(lock, ask):
    text = station(*YARD, more=f'flank = true\n[switches.3]\nkind = "hand"\nlock = "{lock}"')
    passes(f'{ask}\nclear 2\nexpect refused "flank"', text)
