"""Overlaps, flanks, fouling, buffer stops and reversing track, with trains and no help from the claims."""

from dataclasses import replace
from pathlib import Path

import pytest

from station.core import Logic
from station.plant.load import load_plant
from station.proof.prover import prove
from station.proof.report import assumptions, report
from station.relays.expr import TRUE, up
from station.sim.scenario import run_scenario
from tests.proof.test_trains import HEAD, changed, stuck, unaided
from tests.random_plans import plant_of

SHAPES = Path(__file__).parents[2] / "config" / "shapes"
TWO_TRACKS = HEAD + 'plan = ["A 2> B 4> C JT[1N] D", "E 6> JT[1R] D"]\n[signals.4]\noverlap = ["C", "JT"]\n'
BLOCK = """plan = ["W 2> <3 A 11> <12 B 13> <14 C 4> <5 E"]
[signals]
11 = { automatic = true, overlap = ["B"] }
12 = { automatic = true, overlap = ["A"] }
13 = { automatic = true, overlap = ["C"] }
14 = { automatic = true, overlap = ["B"] }
[blocks.single]
tracks = ["A", "B", "C"]
"""
FROM_AFAR = """plan = ["A B 4> C 6> D"]
[signals.4]
overlap = ["C"]
[blocks.single]
tracks = ["A", "B", "C"]
neighbour = "oak"
"""


def shape(name):
    return plant_of(TWO_TRACKS) if name == "two tracks" else load_plant(SHAPES / f"{name}.toml")


def timed(plant, relay, pick_ms):
    sheet = Logic(plant).sheet
    relays = [replace(each, pick_ms=pick_ms) if each.name == relay else each for each in sheet.relays]
    return Logic(plant, replace(sheet, relays=relays))


def blind_to_fouling(plant):
    return Logic(plant, Logic(replace(plant, fouls=())).sheet)


FAULTS = {
    "no overlap": ("overlap", lambda p: Logic(replace(p, overlaps={})), "slides past 4"),
    "a short overlap": ("two tracks", lambda p: Logic(replace(p, overlaps={"4": p.overlaps["4"][:1]})), "JT"),
    "an overlap let go early": ("overlap", lambda p: timed(p, "4.overlap.TE", 5_000), "slides past 4"),
    "cars in the overlap": ("overlap", lambda p: changed(p, **{"4.overlap.vacant": lambda _: TRUE}), "another on JT"),
    "no flank": ("flank", lambda p: Logic(replace(p, flanks={})), "runaway"),
    "a flank not held": ("flank", lambda p: stuck(p, "3.LR", "not 1T[1N].east.locked"), "runaway"),
    "both diagonals": ("scissors", blind_to_fouling, "foul"),
    "clear to a buffer": (
        "terminus",
        lambda p: changed(p, **{"Home.clear": lambda _: up("Home.aspect.passable")}),
        "buffer stop",
    ),
    "head-on in a loop": ("balloon", lambda p: stuck(p, "S1.route.empty", "Loop.TP"), "another on Loop"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_trains_find_the_accident(name):
    file, fault, words = FAULTS[name]
    story = unaided(logic := fault(plant := shape(file))).story
    assert words in story.accident.what
    assert run_scenario(logic, story.scenario) != []
    assert run_scenario(Logic(plant), story.scenario) == [], story.scenario


@pytest.mark.parametrize("text", [TWO_TRACKS, HEAD + BLOCK, HEAD + FROM_AFAR], ids=["routes", "block", "neighbour"])
def test_a_train_may_slide_behind_any_sort_of_signal(text):
    verdict = prove(logic := Logic(plant_of(text)), 120)
    said = "\n".join([*report(logic, verdict), *assumptions([verdict])])
    assert "proved: a train that slides past" in said and "stops within its overlap" in said
    assert "not proved" not in said
