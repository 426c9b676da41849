"""Faults that an earlier proof passed. Those in `plant/` mislead the claims as well as the circuits."""

from dataclasses import replace

import pytest

from benchmarks.proof_mutation.faults import FOLDER
from station.core import Logic
from station.plant import load
from station.plant.model import Plant
from station.proof.prover import prove
from station.relays.expr import FALSE, TRUE, up
from tests.proof.test_trains import changed


def derived(owner, name, spoil):
    def build(path, patch):
        sound = getattr(owner, name)
        patch.setattr(owner, name, lambda *words: spoil(sound(*words)))
        return Logic(load.load_plant(path))

    return build


def drawn(relay, coil):
    return lambda path, _: changed(load.load_plant(path), **{relay: lambda _: coil})


def without(track):
    return lambda routes: tuple(replace(r, ends=tuple(end for end in r.ends if end.track != track)) for r in routes)


FAULTS = {
    "a track left out of a route": ("junction", derived(load, "find_routes", without("B")), "toward another on B"),
    "an approach cut short": (
        "junction",
        derived(load, "find_approaches", lambda found: {name: tracks[:1] for name, tracks in found.items()}),
        "approach or time locking",
    ),
    "a lock's guard tracks left out": (
        "locks",
        derived(Plant, "automatic_guard", lambda guard: guard._replace(tracks=())),
        "switch 3",
    ),
    "a line's clear covers too little": ("boundary", derived(load, "find_inroads", without("CT")), "clear"),
    "a vanished train held for 5 s": ("releases", derived(Plant, "release_over_ms", lambda _: 5_000), "ahead of a"),
    "only_when ignored": ("junction", drawn("4R.signal-condition", TRUE), "only_when"),
    "the stop button dead": ("junction", drawn("station.stop", FALSE), "though it is cancelled"),
    "lamps that never light": ("road", drawn("road.warning", FALSE), "road"),
    "GD up before the gates are down": ("road", drawn("road.GD", up("road.warning")), "gates"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_prove_alone_refuses_it(name, monkeypatch):
    plant, build, words = FAULTS[name]
    verdict = prove(build(FOLDER / f"{plant}.toml", monkeypatch), run_routes=False)
    assert verdict.status == "broken" and words in verdict.what and verdict.scenario, verdict
