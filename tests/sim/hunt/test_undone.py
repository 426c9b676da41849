"""Takes each safeguard out of the circuits in turn. The hunt must find the accident that it prevents, unaided.

The station's own claims are off, so only the simulated railway can tell. Each seed is one that finds its accident
early, to keep the test short; any seed should do so well within the hours allowed.
"""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from station.circuits import emergency, hand, locking, sticks
from station.core import Logic
from station.plant import load, signals
from station.plant.model import Plant
from station.plant.territory import load_territory
from station.relays.expr import FALSE, TRUE, up
from station.shipped import CONFIG
from station.sim.hunt.search import hunt
from station.sim.scenario import run_scenario

PLANTS = Path(__file__).parents[2] / "circuits" / "accidents" / "plants"


def any_sequence_is_a_train(patch):
    follow = locking._train
    patch.setattr(locking, "_train", lambda sheet, section, _, *rest: follow(sheet, section, TRUE, *rest))


def a_branch_signal_ends_the_block(patch):
    def cut_short(plan, *rest):
        rears = {signal.rear for signal in plan.signals.values() if signal.heading == "east"}
        for route in find(plan, *rest):
            last = next((n for n, end in enumerate(route.ends, 1) if end.track in rears), None)
            yield replace(route, ends=route.ends[:last])

    find = load.find_inroads
    patch.setattr(load, "find_inroads", lambda *words: tuple(cut_short(*words)))


def a_releasing_track_excuses_all(patch):
    def excuse(sheet, switch, *rest):
        return stand(sheet, switch, *rest)._replace(alone=up(f"{switch.name}.standing.TE"), signals_long_at_stop=TRUE)

    stand = hand.standing_train
    patch.setattr(hand, "standing_train", excuse)


def a_stick_outlasts_backing_off(patch):
    patch.setattr(sticks, "just_cleared", lambda track: FALSE)


def the_approach_is_as_typed(patch):
    patch.setattr(signals, "_forewarns", lambda *_: False)


def a_release_frees_the_whole_route(patch):
    patch.setattr(emergency.Releases, "excuses", lambda releases, section: releases.in_effect[section])


def ways_never_foul(patch):
    patch.setattr(Plant, "fouling", lambda plant, way: [])
    wired(r".*\.unfouled", TRUE)(patch)


def wired(pattern, coil):
    def undo(patch):
        def relay(sheet, name, own_coil, *rest, **words):
            return draw(sheet, name, coil if re.fullmatch(pattern, name) else own_coil, *rest, **words)

        draw = locking.Sheet.relay
        patch.setattr(locking.Sheet, "relay", relay)

    return undo


POINTS = "too near to stop|points that were not set"
SHAPES = {
    "scissors": (ways_never_foul, r"on \dT\[\dR\] ran into train", 1),
    "overlap": (wired(r".*\.overlap\.wanted", FALSE), f"{POINTS}|ran into train", 1),
}
UNDONE = SHAPES | {
    "dip": (any_sequence_is_a_train, POINTS, 51),
    "blockbranch": (a_branch_signal_ends_the_block, r"ran into train \d on CT", 15),
    "blockswitch": (wired(r".*\.unclaimed", TRUE), POINTS, 6),
    "lockfar": (a_releasing_track_excuses_all, POINTS, 13),
    "lockdead": (a_releasing_track_excuses_all, POINTS, 25),
    "road": (a_stick_outlasts_backing_off, "reached main with no warning", 1),
    "distant": (the_approach_is_as_typed, POINTS, 2),
    "sealed": (a_release_frees_the_whole_route, POINTS, 148),
    "overrun": (wired(r".*\.train\.overruns", FALSE), f"{POINTS}|ran into train", 23),
    "vanish": (wired(r".*\.vanished", FALSE), "ran into train", 158),
}


def unclaimed(name):
    folder = CONFIG / "shapes" if name in SHAPES else PLANTS
    logics = [Logic(plant) for plant in load_territory(folder / f"{name}.toml").plants]
    for logic in logics:
        logic.watch.claims.clear()
    return logics


@pytest.mark.parametrize("name", UNDONE)
def test_the_hunt_finds_the_accident_and_the_safeguard_prevents_it(name, monkeypatch):
    undo, accident, seed = UNDONE[name]
    sound = unclaimed(name)
    undo(monkeypatch)
    faulty = unclaimed(name)
    outcome = hunt(faulty, seed, hours=500)
    assert re.search(accident, outcome.what or "nothing")
    assert run_scenario(faulty, outcome.scenario)[0].what == outcome.what
    assert [failure.what for failure in run_scenario(sound, outcome.scenario) if failure.kind == "accident"] == []
