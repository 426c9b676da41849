"""A short run of the fault simulation, and proof that it would notice if something were wrong."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from station.circuits import traffic
from station.core import Logic
from station.link.line.end import LineEnd
from station.plant.territory import load_territory
from station.relays.expr import FALSE, TRUE
from station.sim.dispatcher import Dispatcher
from station.sim.faults.mishaps import HOUR_MS
from station.sim.faults.network import DEAD, connect
from station.sim.faults.simulation import FaultSimulation
from station.sim.hunt.agenda import Agenda
from station.sim.world import World

ROOT = Path(__file__).parents[3]


def logics(file):
    return [Logic(plant) for plant in load_territory(ROOT / file).plants]


def test_terre_haute_keeps_moving_safely_through_every_kind_of_fault():
    report = FaultSimulation(logics("config/terre-haute.toml"), seed=1, harshness=3).run(hours=10)
    assert report.dangers == [], f"seed {report.seed}"
    assert report.trains >= 2
    assert len(report.faults) == 9
    assert set(report.frames) == {
        "accepted",
        "old",
        "unproved",
        "forged",
        "lost",
        "late",
        "doubled",
        "replayed",
        "corrupted",
    }


def test_a_seed_gives_one_run():
    first, again, other = (FaultSimulation(logics("config/aden.toml"), seed, 5).run(0.2) for seed in (7, 7, 8))
    assert first == again
    assert first.frames != other.frames


def test_it_catches_a_line_that_believes_the_neighbour_has_agreed(monkeypatch):
    monkeypatch.setattr(
        LineEnd, "inputs", lambda end, _: {f"{end.block.name}.rx-{bit}": True for bit in traffic.BITS if bit != "ask"}
    )
    report = FaultSimulation(logics("tests/circuits/rules/plants/pair.toml"), seed=1, harshness=10).run(hours=3)
    assert "opposing proceed" in report.dangers[0] or "against train" in report.dangers[0]


@pytest.mark.parametrize(
    ("relays", "change", "danger"),
    [
        (r".*\.LK", {"coil": FALSE}, "opposing proceed|against train|not set|moved under|too near to stop"),
        (r".*\.empty", {"coil": TRUE}, "cleared with train|ran into train"),
        (r".*\.TP", {"pick_ms": 0}, "cleared with train|against train|moved under|not set"),
    ],
    ids=["no route locking", "no track beyond the switches", "no loss-of-shunt time"],
)
def test_the_lineside_catches_sabotage_with_the_stations_own_check_off(relays, change, danger):
    sabotaged = logics("config/aden.toml")
    for logic in sabotaged:
        logic.sheet.relays[:] = [
            replace(r, **change) if re.fullmatch(relays, r.name) else r for r in logic.sheet.relays
        ]
        logic.watch.claims.clear()
    report = FaultSimulation(sabotaged, seed=1, harshness=10).run(hours=100)
    assert re.search(danger, report.dangers[0])


def test_a_paused_line_carries_news_and_goes_stale():
    world = World(logics("tests/circuits/rules/plants/pair.toml"), wire_every_line=False)
    agenda, frames = Agenda(world), Counter()
    west, east = connect(agenda, Random(1), frames)
    world.on_settled = lambda: [end.scanned() for end in (west, east)]
    block = west.block.name

    def after(wait_ms):
        world.settle()
        agenda.run_until(world.now_ms + wait_ms)
        return east.post.state()["blocks"][block]

    assert after(HOUR_MS)["line"]
    sent = frames.total()
    assert after(HOUR_MS)["line"]
    assert frames.total() == sent
    assert world.control(west.post.name, f"traffic {block} east").accepted
    assert after(HOUR_MS)["direction"] == "east"
    west.turn(DEAD)
    assert not after(west.block.stale_ms)["line"]


def test_it_catches_a_stall(monkeypatch):
    monkeypatch.setattr(Dispatcher, "_line", lambda *_: ())
    report = FaultSimulation(logics("tests/circuits/rules/plants/junction.toml"), seed=1, harshness=0.1).run(hours=24)
    assert "traffic has stalled" in report.dangers[0]


@pytest.mark.parametrize("name", ["junction", "crossover", "diamond", "platform", "single-line"])
def test_the_dispatcher_works_any_plan(name):
    report = FaultSimulation(logics(f"tests/circuits/rules/plants/{name}.toml"), seed=3, harshness=2).run(hours=15)
    assert (report.dangers, report.trains > 5) == ([], True)
