"""Every motor is proved, and each of its safeguards is missed when it is taken out."""

from dataclasses import replace

import pytest

from station.core import Logic
from station.errors import FileError
from station.proof.engine.solver import Deadline
from station.proof.prover import prove
from station.proof.report import assumptions, report
from station.proof.trains.proof import prove_signals
from station.relays.expr import FALSE, TRUE, rewire, up
from station.sim.scenario import run_scenario
from station.sim.world import World
from station.stationfile import parse_station
from tests.proof.test_trains import changed

HEAD = 'format = 1\nname = "t"\ntiming.release = "5 s"\n'
ONE = HEAD + 'plan = ["A 2> T[1N] B", "A 2> T[1R] C"]\n[switches]\n'
TWO = HEAD + 'plan = ["A 2> T[1N] U[3N] B", "A 2> T[1R] C", "T[1N] U[3R] D"]\n[switches]\n'
COILS = '1 = { motor = "solenoid", detectors = 0 }\n3 = { motor = "solenoid", driver = "polarity" }'
ONE_PIN = '1 = { motor = "stall", driver = "one-pin", contact = "normal" }\n3 = { motor = "stall", driver = "one-pin" }'
BLIND = '1 = { motor = "servo", detectors = 0, frog = true }\n3 = { detectors = 0, emergency_release = true }'


def plant_of(text):
    return parse_station(text, "t.toml").plant


@pytest.mark.parametrize("switches", [COILS, ONE_PIN, BLIND], ids=["coils", "one-pin", "blind"])
def test_it_is_proved_with_its_exception_named(switches):
    verdict = prove(logic := Logic(plant_of(TWO + switches)))
    assert verdict.status == "proved", verdict.what
    assert any("exception: switch 1 has no contact" in line for line in report(logic, verdict))
    assert any("Points that lack a contact" in line for line in assumptions([verdict]))


@pytest.mark.parametrize(
    ("switches", "changes", "steps", "breach"),
    [
        (COILS, {"1.R.pulse.TE": FALSE}, "throw 1 reverse; wait 1 s", "coil left on"),
        (COILS, {"3.its-turn": TRUE}, "throw 1 reverse; throw 3 reverse", "fires with another"),
        (COILS, {"motors.supply.charged": TRUE}, "throw 1 reverse; wait 900 ms\nthrow 3 reverse", "has recharged"),
        (COILS, {"1.R.travel.TE": FALSE, "1.reckoned-normal": TRUE}, "throw 3 normal; clear 2", "not lined"),
        (ONE_PIN, {"motors.supply": TRUE}, "set 3.normal off; restart", "with no stroke"),
        (ONE_PIN, {"3.motor": FALSE}, "throw 3 reverse", "against its last control"),
        (BLIND, {"1.motor-power": up("station.ready")}, "wait 1 s", "with no stroke"),
    ],
)
def test_the_claims_catch_a_circuit_that_is_wrong(switches, changes, steps, breach):
    logic = changed(plant_of(TWO + switches), **{name: lambda _, c=coil: c for name, coil in changes.items()})
    assert breach in str(run_scenario(logic, steps)[0])


def test_the_trains_alone_doubt_a_stroke_that_does_not_wait_for_the_disk(monkeypatch):
    monkeypatch.setattr(
        "station.proof.trains.proof._decide", lambda outcome, _, doubts, *__: setattr(outcome, "doubt", doubts[0])
    )
    plant = plant_of(ONE + '1 = { motor = "solenoid", detectors = 0 }')
    assert prove_signals(Logic(plant), 2, (), Deadline(600)).proved
    hasty = Logic(plant).sheet
    hasty.relays = [
        replace(r, coil=rewire(r.coil, lambda c: (TRUE if c.front else FALSE) if c.name == "1.forgotten" else c))
        for r in hasty.relays
    ]
    logic = Logic(plant, hasty)
    logic.watch.claims[:] = [claim for claim in logic.watch.claims if "still stored" not in claim.breach]
    assert not prove_signals(logic, 2, (), Deadline(600)).proved


def test_a_coil_that_is_left_on_burns_out_and_two_at_once_move_nothing():
    world = World([Logic(plant_of(TWO + COILS))])
    field = world.railway.fields["t"]
    world.railway.drive(0, "t", {"1.motor-reverse": True, "3.motor": True, "3.motor-power": True}, {})
    world.railway.drive(100, "t", {"3.motor-power": False}, {})
    world.railway.advance(4_000)
    assert [points.lie for points in field.points.values()] == ["normal", "normal"] and not world.railway.accidents
    world.railway.advance(5_000)
    assert list(world.railway.accidents) == ["the coil of switch 1 was left on, and burnt out at t"]


@pytest.mark.parametrize(
    ("keys", "throw_ms"),
    [
        ('motor = "solenoid"', 1000),
        ('motor = "solenoid", pulse = "2 s"', 2000),
        ('motor = "stall"', 3000),
        ('motor = "servo"', 2000),
    ],
)
def test_each_motor_has_its_own_time(keys, throw_ms):
    assert plant_of(f"{ONE}1 = {{ {keys} }}").switches["1"].throw_ms == throw_ms


def test_solenoids_on_different_supplies_fire_together():
    switches = '1 = { motor = "solenoid" }\n3 = { motor = "solenoid", supply = "east" }'
    steps = "throw 1 reverse; throw 3 reverse; wait 10 ms\nexpect 1.motor-reverse on; expect 3.motor-reverse on"
    assert not run_scenario(Logic(plant_of(TWO + switches)), steps)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('motor = "solenoid", pulse = "21 s"', "could burn"),
        ('motor = "solenoid", driver = "one-pin"', 'Use "two-pin" or "polarity"'),
        ('motor = "stall", recharge = "1 s"', "this is for a solenoid"),
        ('motor = "stall", supply = "east"', "or a one-pin driver"),
        ('motor = "servo", kind = "hand"', "this is for a power switch"),
        ('detectors = 0, kind = "spring"', "nothing else could tell"),
        ('detectors = 0, contact = "normal"', "it has none"),
        ('motor = "tortoise"', "no choice"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, words):
    with pytest.raises(FileError, match=words):
        plant_of(f"{ONE}1 = {{ {keys} }}")
