"""A short run of the fault simulation, and proof that it would notice if something were wrong."""

from pathlib import Path

import pytest

from station.circuits import traffic
from station.core import Logic
from station.link.line import LineEnd
from station.plant.territory import load_territory
from station.sim.dispatcher import Dispatcher
from station.sim.faults import FaultSimulation

ROOT = Path(__file__).parent.parent.parent


def logics(file):
    return [Logic(plant) for plant in load_territory(ROOT / file).plants]


def test_terre_haute_keeps_moving_safely_through_every_kind_of_fault():
    report = FaultSimulation(logics("config/terre-haute.toml"), seed=1, harshness=5).run(hours=5)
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
    report = FaultSimulation(logics("tests/rules/plants/pair.toml"), seed=1, harshness=10).run(hours=3)
    assert "opposing proceed" in report.dangers[0] or "against train" in report.dangers[0]


def test_it_catches_a_stall(monkeypatch):
    monkeypatch.setattr(Dispatcher, "_line", lambda *_: ())
    report = FaultSimulation(logics("tests/rules/plants/junction.toml"), seed=1, harshness=0.1).run(hours=24)
    assert "traffic has stalled" in report.dangers[0]


@pytest.mark.parametrize("name", ["junction", "crossover", "diamond", "platform", "single-line"])
def test_the_dispatcher_works_any_plan(name):
    report = FaultSimulation(logics(f"tests/rules/plants/{name}.toml"), seed=3, harshness=2).run(hours=15)
    assert (report.dangers, report.trains > 5) == ([], True)
