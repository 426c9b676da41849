"""The mutation test's own machinery, and a sample of its mutants. `make mutation` tries them all."""

import zlib
from dataclasses import replace

import pytest

from benchmarks.mutation.__main__ import main
from benchmarks.mutation.scenarios import Scenario
from benchmarks.mutation.trial import PLANTS, trial_of
from benchmarks.mutation.twin import Twin, is_equivalent, is_more_restrictive
from station.relays.expr import contacts, up
from station.sim.scenario import run_scenario


def mutant_of(trial, relay, contact, fault):
    """By the contact's name, which outlasts its number when a circuit changes."""
    return next(m for m in trial.mutants if (m.relay, str(m.contact), m.fault) == (relay, contact, fault))


@pytest.fixture
def no_scenarios(monkeypatch):
    monkeypatch.setattr(trial_of("crossing"), "scenarios", [])
    return trial_of("crossing")


@pytest.mark.parametrize("plant", PLANTS)
def test_every_contact_is_broken_in_three_ways(plant):
    trial = trial_of(plant)
    coils = {relay.name: relay.coil for relay in trial.original.sheet.relays}
    assert len(set(map(str, trial.mutants))) == 3 * sum(len(list(contacts(coil))) for coil in coils.values())
    assert all(mutant.coil != coils[mutant.relay] for mutant in trial.mutants)


@pytest.mark.parametrize("plant", PLANTS)
def test_none_of_a_sample_survives(plant):
    trial = trial_of(plant)
    # Drawn by name, so that a change to one circuit does not draw the whole sample again.
    sample = sorted(trial.mutants, key=lambda m: zlib.crc32(f"{m.relay} {m.contact} {m.fault}".encode()))[:10]
    assert [str(mutant) for mutant in sample if trial.fate(mutant) == "survived"] == []


@pytest.mark.parametrize("plant", PLANTS)
def test_the_scenarios_let_a_harmless_change_through(plant):
    trial = trial_of(plant)
    original = mutant_of(trial, "alarm:power", "not station.power", "inverted")
    logic = replace(original, coil=~up("station.power") & ~up("station.power")).applied_to(trial.original)
    assert [scenario.name for scenario in trial.scenarios if scenario.fails_on(logic)] == []


@pytest.mark.parametrize(
    ("relay", "contact", "fault", "fate"),
    [
        ("road.XR", "2T.TP", "bridged", "caught by the proof"),
        ("station.stop", "stop accepted", "opened", "equivalent"),
        ("road.bell", "road.warning", "bridged", "more restrictive"),
        ("station.buzzer", "station.CR", "opened", "survived"),
    ],
)
def test_each_fate_can_come_about(no_scenarios, relay, contact, fault, fate):
    assert no_scenarios.fate(mutant_of(no_scenarios, relay, contact, fault)) == fate


def test_a_survivor_is_named_and_fails_the_run(no_scenarios, capsys):
    assert main(["--plant", "crossing", "--only", "station.buzzer", "--jobs", "1"]) == 1
    printed = capsys.readouterr().out
    assert "crossing: station.buzzer, contact 1 (station.CR) opened: survived" in printed
    assert ["survived", "3", "3"] in map(str.split, printed.splitlines())


def test_the_same_mutants_are_caught_with_the_scenarios(capsys):
    assert main(["--plant", "crossing", "--only", "station.buzzer", "--jobs", "1", "--proof-alone"]) == 0
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"caught by a scenario 3 3", "survived 0 0", "it passes 3 3"} <= set(rows)


def test_trying_no_mutant_is_not_a_pass(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--plant", "crossing", "--only", "no such relay", "--jobs", "1"])
    assert "no mutant has" in capsys.readouterr().err


def test_a_scenario_that_fails_unmutated_is_an_error():
    with pytest.raises(RuntimeError, match="wrong:1: expected road warning"):
        Scenario(trial_of("crossing").original, "wrong", "expect road warning")


def test_the_twin_sees_a_difference_that_lies_behind_two_timers():
    trial = trial_of("crossing")
    mutant = mutant_of(trial, "road.2T.east-stick", "not road.2T.east-stick.TE", "bridged")
    assert not is_equivalent(trial.original, mutant)
    assert not is_more_restrictive(trial.original, mutant)


def test_the_steps_for_a_survivor_show_the_difference():
    trial = trial_of("crossing")
    mutant = mutant_of(trial, "alarm:power", "not station.power", "opened")
    steps = Twin(trial.original, mutant).difference() + '\nexpect alarm "power"'
    assert not run_scenario(trial.original, steps)
    assert run_scenario(mutant.applied_to(trial.original), steps)
