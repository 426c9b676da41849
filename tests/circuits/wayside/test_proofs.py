"""The appliances are proved in any mixture, and each family of claims can fail."""

from dataclasses import replace
from pathlib import Path

import pytest

from station.circuits import draw_circuits
from station.core import Logic
from station.plant.load import load_plant
from station.proof.prover import prove
from station.relays.expr import FALSE, TRUE, rewire
from station.sim.scenario import run_scenario
from tests.circuits.wayside.equipped import equipped_station
from tests.random_plans import plant_of

EXAMPLES = Path(__file__).parents[3] / "config" / "wayside"
PLANTS = sorted((Path(__file__).parent / "plants").glob("*.toml"))


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_the_awkward_plants_are_proved(path):
    verdict = prove(Logic(load_plant(path)))
    assert (verdict.status, verdict.what) == ("proved", "")


@pytest.mark.parametrize("seed", [1, 2, 13, 27])
def test_random_mixtures_are_proved(seed):
    verdict = prove(Logic(plant_of(text := equipped_station(seed))))
    assert verdict.status == "proved", f"{verdict.what}\n{text}\n{verdict.scenario}"


@pytest.mark.parametrize(
    ("example", "relay", "contact", "stuck", "breach"),
    [
        ("siding-stick", "road.XR", "2T.TP", TRUE, "does not warn with an island occupied"),
        ("siding-stick", "road.2T.east-stick", "3T.TP", TRUE, "sets road.2T.east-stick wrongly"),
        ("siding-stick", "road.2T.east-stick", "not road.2T.east-stick.TE", TRUE, "after its time"),
        ("siding-stick", "road.5.WSR", "not road.5.WSR.TE", TRUE, "holds road.5.WSR wrongly"),
        ("house-track", "road.7.TSR", "7.RWP", TRUE, "sets road.7.TSR wrongly"),
        ("four-gates", "road.gate", "not road.gate.TE", FALSE, "drops its gates before the lamps have flashed"),
        ("four-gates", "road.warning", "not road.GP", FALSE, "stops its lamps before"),
        ("four-gates", "road.cut-out", "not road.cut-out.TE", TRUE, "for too long"),
        ("electric-locks", "31.LR", "31.lock.TE", TRUE, "before the signals' time has run"),
        ("electric-locks", "31.LR", "2T.TP", TRUE, "releases under or ahead of a train"),
        ("electric-locks", "26R.route.lined", "not 29.lock.asked", TRUE, "26R shows proceed over a route that is not"),
        ("spring-switch", "1.spring.secure", "1.locked", TRUE, "the switch signal of 1 is not red"),
        ("train-stop", "2R.ramp", "2R.approach", TRUE, "ramp of 2R is live"),
        ("dragging-equipment", "DE1.tripped", "was DE1.tripped", FALSE, "after detector DE1 has tripped"),
        ("broken-rail", "101.HR", "not 2T.broken-rail", TRUE, "may have a broken rail"),
        ("broken-rail", "2R.route.lined", "not 2R.out-of-service", TRUE, "2R shows proceed while it is out of service"),
        ("position-lights", "2R.clear", "2R.upper-vertical-ok", TRUE, "with one of its lamps out"),
        ("position-lights", "2R.aspect.passable", "2R.upper-vertical-ok", TRUE, "in rear of 2R is not downgraded"),
        ("position-lights", "103.upper-vertical", "103.clear", TRUE, "lamps of 103 do not show its aspect"),
    ],
)
def test_a_stuck_contact_is_found_and_its_breach_replays(example, relay, contact, stuck, breach):
    plant = load_plant(EXAMPLES / f"{example}.toml")
    sheet = draw_circuits(plant)
    number = [each.name for each in sheet.relays].index(relay)
    sound = sheet.relays[number]
    sheet.relays[number] = replace(sound, coil=rewire(sound.coil, lambda c: stuck if str(c) == contact else c))
    logic = Logic(plant, sheet)
    verdict = prove(logic, run_routes=False)
    assert verdict.status == "broken" and breach in verdict.what
    assert "breach" in [failure.kind for failure in run_scenario(logic, verdict.scenario)]


def test_prove_lists_the_exceptions_that_a_plant_has():
    exceptions = {path.stem: Logic(load_plant(path)).watch.exceptions for path in EXAMPLES.glob("*.toml")}
    reset = "a `reset` of a track on which a train has vanished"
    assert reset in exceptions["amarillo"] and reset not in exceptions["four-gates"]
    (call_on,) = set(exceptions["two-streets"]) - {reset}
    assert call_on.startswith("a call-on toward a train that has stood")
    others = {name: [each for each in found if each not in (reset, call_on)] for name, found in exceptions.items()}
    assert {name: found for name, found in others.items() if found} == {
        "electric-locks": ["the releasing track RT of the lock on switch 31"],
        "four-gates": ["the timed cut-out of the approaches at road"],
        "house-track": ["the house-track stick of switch 7 at road"],
        "siding-stick": ["the siding stick of switch 5 at road"],
    }
