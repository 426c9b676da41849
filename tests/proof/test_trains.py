"""The railway model finds accidents with no help from the claims, and lets trains run where it finds none."""

from dataclasses import replace
from pathlib import Path

import pytest

from station.core import Logic
from station.plant.load import load_plant
from station.proof.engine.solver import Deadline
from station.proof.prover import prove
from station.proof.railway import detection, signalled_railway
from station.proof.report import assumptions, report
from station.proof.trains import hints
from station.proof.trains.joined import terminals_of
from station.proof.trains.proof import prove_road, prove_signals, trains_run
from station.proof.trains.witness import Witness
from station.relays.expr import FALSE, TRUE, rewire, up
from station.safety.watch import Watch
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

ROOT = Path(__file__).parents[2]
HEAD = 'format = 1\nname = "t"\n'


def plant_named(name):
    return load_plant(ROOT / "tests" / "circuits" / "accidents" / "plants" / f"{name}.toml")


def changed(plant, **changes):
    """Each relay's coil is passed through its function."""
    sheet = Logic(plant).sheet
    relays = [replace(r, coil=changes[r.name](r.coil)) if r.name in changes else r for r in sheet.relays]
    assert sum(new != old for new, old in zip(relays, sheet.relays, strict=True)) == len(changes)
    return Logic(plant, replace(sheet, relays=relays))


def stuck(plant, relay, *contacts, at=TRUE):
    return changed(plant, **{relay: lambda coil: rewire(coil, lambda c: at if str(c) in contacts else c)})


def unaided(logic):
    logic.watch = Watch(logic.plant, {})  # no claims, to be proved or to be checked as it runs
    if logic.plant.crossings:
        return prove_road(logic, next(iter(logic.plant.crossings)), 2, Deadline(600))
    return prove_signals(logic, 2, (), Deadline(600))


def ends_at_the_branch(plant):
    (route,) = plant.inroads["single"]
    return Logic(replace(plant, inroads={"single": (replace(route, exit="8R", ends=route.ends[:2]),)}))


def freed_by_another_switch(plant):
    return changed(
        plant, **dict.fromkeys(("PT.east.train", "PT.east.holding"), lambda coil: coil & ~up("3.release.in-effect"))
    )


UNDONE = {
    "dip": ("dip", lambda p: stuck(p, "1T[1N].east.left", "not MTR"), "cannot stop"),
    "blockbranch": ("line/elm-branch", ends_at_the_branch, "running toward"),
    "blockswitch": ("line/elm-power", lambda p: stuck(p, "single.7T.unclaimed", "single.withdrawn"), "points in 7T"),
    "lockfar": ("lockfar", lambda p: stuck(p, "3.LR", "B.TP"), "lock of switch 3"),
    "lockdead": (
        "lockdead",
        lambda p: changed(p, **{"29.train": lambda _: TRUE, "29.train.east.own-route": lambda _: TRUE}),
        "lock of switch 29",
    ),
    "road": ("road", lambda p: stuck(p, "main.2T.east-stick", "1T.TP"), "at main"),
    "distant": ("distant", lambda p: Logic(replace(p, approaches={**p.approaches, "2R": ("C",)})), "points in 1T"),
    "sealed": ("sealed", freed_by_another_switch, "points in"),
}


@pytest.mark.parametrize("name", UNDONE)
def test_with_a_fix_undone_the_trains_find_the_accident(name):
    file, undo, words = UNDONE[name]
    plant = plant_named(file)
    story = unaided(logic := undo(plant)).story
    assert words in story.accident.what
    assert [failure.kind for failure in run_scenario(logic, story.scenario)] != []
    assert run_scenario(Logic(plant), story.scenario) == [], story.scenario


@pytest.mark.parametrize(("file", "relay"), [("overrun", "2R.train.overruns"), ("vanish", "MT.vanished")])
def test_the_claims_find_what_lies_outside_the_assumptions(file, relay):
    assert prove(changed(plant_named(file), **{relay: lambda _: FALSE}), run_routes=False).status == "broken"


def test_an_accident_is_told_as_a_story():
    _, undo, _ = UNDONE["distant"]
    story = unaided(undo(plant_named("distant"))).story.scenario
    told = [story.index(words) for words in ("relying on 11", "The train runs on to B", "throw 1 reverse", "# Now")]
    assert told == sorted(told)
    assert story.endswith("expect 1 motor off\n")


def test_without_the_assumption_about_failures_there_is_an_accident(monkeypatch):
    monkeypatch.setattr(detection, "_no_mimicry", lambda *_: None)
    assert "with no train on it" in unaided(Logic(plant_named("dip"))).story.scenario


def test_a_false_hint_proves_nothing(monkeypatch):
    def no_driver_ever_relies_on_a_signal(found, _):
        found.lemmas += [~up(f"rail:committed {name}") for name in found.plant.signals]

    monkeypatch.setattr(hints, "_loops", no_driver_ever_relies_on_a_signal)
    assert unaided(UNDONE["distant"][1](plant_named("distant"))).story


@pytest.mark.parametrize(
    "file",
    ["west-aden", "wayside/electric-locks", "wayside/spring-switch", "wayside/position-lights", "terre-haute/aden"],
)
def test_the_model_lets_a_train_run_over_every_route(file):
    logic = Logic(load_plant(ROOT / "config" / f"{file}.toml"))
    witness = Witness(logic, signalled_railway(logic.plant, terminals_of(logic)))
    assert [route for route in logic.plant.routes if not witness.runs(route)] == []


def test_a_model_in_which_no_train_can_move_proves_nothing(monkeypatch):
    draw = detection.draw

    def and_no_train_on_1t(railway):
        draw(railway)
        railway.rule_out(up("rail:occupied 1T"))

    monkeypatch.setattr(detection, "draw", and_no_train_on_1t)
    assert "no train" in trains_run(Logic(plant_named("dip"))).why
    assert prove(Logic(plant_named("dip"))).status == "undecided"


def test_the_report_says_what_could_not_be_proved():
    logic = Logic(plant_of(HEAD + 'plan = ["A S> X/a B C X/b D"]'))
    verdict = prove(logic)
    assert verdict.status == "proved"
    assert "not proved: that trains keep apart on X" in "\n".join(report(logic, verdict))


def test_only_the_assumptions_that_a_plant_needs_are_printed():
    said = {name: " ".join(assumptions([prove(Logic(plant_named(name)))])) for name in ("dip", "sealed")}
    assert ("sealed release" in said["dip"], "sealed release" in said["sealed"]) == (False, True)
    assert all("`loss_of_shunt`" in words and "neighbour" not in words for words in said.values())
