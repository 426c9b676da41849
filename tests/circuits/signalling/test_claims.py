"""The claims hold for any system, and each can fail."""

from dataclasses import replace

import pytest

from station.circuits import draw_circuits
from station.core import Event, Logic
from station.plant.load import load_plant
from station.proof.prover import prove
from station.relays.expr import FALSE, TRUE, rewire, up
from station.shipped import CONFIG
from station.sim.hunt.search import hunt
from station.sim.hunt.watchman import Watchman
from station.sim.scenario import run_scenario
from station.sim.world import World
from tests.circuits.signalling.mixed import mixed_station
from tests.proof.test_trains import changed
from tests.random_plans import plant_of

EXAMPLES = CONFIG / "signals"


def breaks(logic, breach):
    verdict = prove(logic, run_routes=False)
    assert verdict.status == "broken" and breach in verdict.what, verdict
    assert "breach" in [failure.kind for failure in run_scenario(logic, verdict.scenario)]


@pytest.mark.parametrize("seed", range(3))
def test_a_plant_of_mixed_systems_is_proved(seed):
    assert prove(Logic(plant_of(mixed_station(seed, 3))), run_routes=False).status == "proved"


@pytest.mark.parametrize(
    ("example", "relay", "contact", "stuck", "breach"),
    [
        ("four-aspect", "3.aspect.no-caution", "3.DR", TRUE, "1 gives no warning"),
        ("hv", "A.route.full-speed", "not 1.RWS", TRUE, "A shows an aspect that is too fast"),
        ("hv", "Va.DR", "Bogen.TP", TRUE, "distant Va gives no warning"),
        ("semaphores", "D1.DR", "Starter.aspect.passable", TRUE, "distant D1 gives no warning"),
        ("semaphores", "Home.aspect.passable", "Home.arm-off", TRUE, "distant D1 gives no warning"),
        ("semaphores", "D2.DR", "Starter.aspect.passable", TRUE, "off beneath Starter"),
        ("semaphores", "Home.arm.stuck", "was Home.arm.stuck", FALSE, "has stuck"),
        ("junction", "3.junction-4", "3.junction-4.due", TRUE, "indicator of 3"),
        ("junction", "3.red.failed", "3.red.TE", FALSE, "in rear of 3 is not downgraded"),
    ],
)
def test_a_stuck_contact_breaks_a_claim(example, relay, contact, stuck, breach):
    plant = load_plant(EXAMPLES / f"{example}.toml")
    sheet = draw_circuits(plant)
    number = [each.name for each in sheet.relays].index(relay)
    sound = sheet.relays[number]
    sheet.relays[number] = replace(sound, coil=rewire(sound.coil, lambda c: stuck if str(c) == contact else c))
    assert sheet.relays[number] != sound
    breaks(Logic(plant, sheet), breach)


def test_a_bad_table_that_got_past_check_would_break_a_claim():
    plant = plant_of('format = 1\nname = "t"\nsystem = "uk"\nplan = ["A 1> B 3> C"]\n')
    signal = plant.signals["1"]
    table = {row: cells | {"stop": "clear"} for row, cells in signal.mast.system.table.items()}
    mast = replace(signal.mast, system=replace(signal.mast.system, table=table))
    logic = Logic(replace(plant, signals=plant.signals | {"1": replace(signal, mast=mast)}))
    assert "breach" in [failure.kind for failure in run_scenario(logic, "set power on\nclear 1\nexpect 1 proceed")]


def test_the_hunts_watchman_sees_a_distant_that_is_off_before_a_signal_at_stop():
    world = World([Logic(load_plant(EXAMPLES / "hv.toml"))])
    watchman = Watchman(world)
    world.railway.drive(0, "hv", {}, {"Va": "vr1", "A": "hp0"})
    watchman.note(world.posts["hv"], [Event(0, "signal", "Va", "vr1")])
    assert list(watchman.new_dangers()) == ["hv:Va is off, and A beyond it shows stop"]


@pytest.mark.parametrize(
    "text",
    [
        # Over its turnout this head has nothing better than approach.
        'plan = ["A S1> PT[1N] M", "A PT[1R] L S3> QT[3N] E", "L QT[3R] F"]\nsignals.S1.head = "own"\n'
        'heads.own = { stop = ["red"], approach = ["yellow"], clear = ["green"] }\nsignals.S3.approach = ["L"]',
        # This distant can never come off, since its home has only a diverging route.
        'plan = ["A D> B C S3> QT[3R] E", "F S5> QT[3N] E"]\nsystem = "uk"\nhead = "semaphore"\n'
        'signals = { D.distant = true, S3.approach = ["C"] }',
    ],
    ids=["own head", "fixed distant"],
)
def test_an_approach_is_long_enough_for_the_claims_and_the_drivers(text):
    assert prove(Logic(plant_of(f'format = 1\nname = "t"\n{text}\n'))).status == "proved"


def test_drivers_who_believe_a_lying_distant_come_to_grief_with_no_claim_to_say_so(monkeypatch):
    monkeypatch.setattr("station.safety.claim_distants", lambda watch: watch.keep("proceed D", up("D.HR")))
    plant = plant_of('format = 1\nname = "t"\nsystem = "uk"\nplan = ["A D> B S> C"]\nsignals.D.distant = true\n')
    verdict = prove(changed(plant, **{"D.DR": lambda _: up("station.ready")}), run_routes=False)
    assert verdict.status == "broken" and "toward another on C" in verdict.what, verdict


def test_the_hunt_runs_requested_trains_past_a_distant():
    plan = 'plan = ["A D> B 2> C"]\nsignals = { D.distant = true, 2.request = "approach" }'
    outcome = hunt([Logic(plant_of(f'format = 1\nname = "t"\nsystem = "uk"\n{plan}\n'))], 1, 1)
    assert outcome.what is None and not outcome.untried
