"""A fault in the counting must be caught by the claims, and by the model of trains without them."""

from dataclasses import replace
from pathlib import Path

import pytest

from station.circuits import draw_circuits
from station.core import Interlocking, Logic
from station.proof.engine.induction import invariants, unreported
from station.proof.engine.solver import Deadline
from station.proof.prover import prove
from station.proof.railway import counted_railway
from station.proof.trains.count_hints import hints_for_counts
from station.proof.trains.joined import Joined, terminals_of
from station.relays.expr import FALSE, TRUE, rewire
from station.sim.scenario import run_scenario
from station.stationfile import load_station
from tests.service.support import command

HERE = Path(__file__).parent


def plant_of(name):
    return load_station(HERE / "plants" / f"{name}.toml").plant


def with_fault(name, relay, contact, becomes):
    plant = plant_of(name)
    sheet = draw_circuits(plant)
    (place,) = (n for n, each in enumerate(sheet.relays) if each.name == relay)
    coil = rewire(sheet.relays[place].coil, lambda each: becomes if each.name == contact else each)
    assert coil != sheet.relays[place].coil
    sheet.relays[place] = replace(sheet.relays[place], coil=coil)
    return Logic(plant, sheet)


def counts_are_proved(logic):
    joined = Joined(logic, counted_railway(logic.plant, terminals_of(logic)), hints_for_counts(logic.plant), 2)
    safe = [-literal for literal in joined.accidents.values()]
    return set(safe) <= invariants(joined.machine, joined.hints, safe, Deadline(300), unreported, joined.laws)


@pytest.mark.parametrize("name", ["reeds", "junction", "mixed"])
def test_the_counts_are_proved(name):
    assert counts_are_proved(Logic(plant_of(name)))


@pytest.mark.parametrize(
    ("scenario", "relay", "contact", "becomes"),
    [
        ("reeds.two-in-one-out", "B1.count.2", "B1.count.1.carry", FALSE),
        ("reeds.one-train", "B1R", "B1.at-R2", TRUE),
        ("reeds.restart", "B1R", "B1.count.known", TRUE),
        ("reeds.stuck", "R2.sensor.failed", "R2.sensor.lost", FALSE),
        ("reeds.cannot-be-right", "R2.sensor.miscount", "R2.sensor.sign", FALSE),
        ("junction.wheels", "A1.sensor.wheel-from-a", "A1.sensor.from-a", FALSE),
        ("junction.bound", "A1.sensor.miscount", "A.count.full", FALSE),
    ],
)
def test_a_fault_is_caught_twice(scenario, relay, contact, becomes):
    logic = with_fault(scenario.partition(".")[0], relay, contact, becomes)
    failures = run_scenario(logic, (HERE / "scenarios" / f"{scenario}.txt").read_text())
    assert "breach" in [failure.kind for failure in failures]
    assert not counts_are_proved(logic)


def test_a_count_that_another_file_has_not_kept_up_is_forgotten():
    remembers = Logic(plant_of("mixed"))
    first = Interlocking(remembers)
    first.scan(0, {name: terminal.rest for name, terminal in remembers.inputs.items()})
    first.control(0, "reset all")
    assert first.kept
    assert not Interlocking(Logic(replace(remembers.plant, remember_counts=False)), first.kept).kept


@pytest.mark.parametrize("name", ["junction", "starter"])
def test_routes_that_end_on_track_with_no_detection_are_proved(name):
    assert prove(Logic(plant_of(name))).status == "proved"


def test_the_hunt_finds_a_tail_that_is_too_short_for_the_trains():
    status, said = command("hunt", HERE / "plants/short.toml", "--seed", 1, "--hours", 100)
    assert status == 1 and "switch 1 moved under train" in said


def test_a_fault_in_the_counting_is_refused_with_a_scenario_that_shows_it():
    logic = with_fault("reeds", "B1R", "B1.count.none", TRUE)
    verdict = prove(logic, 60)
    assert verdict.status == "broken"
    assert run_scenario(logic, verdict.scenario)[0].kind == "breach"
