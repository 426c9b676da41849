"""The hunt finds no train stuck where requests work alone, and does find one when they are made to work badly."""

import pytest

from benchmarks.unattended import railway
from station.sim.hunt.search import hunt
from station.sim.scenario import run_scenario
from station.stationfile import load_station
from station.working.prospects import Prospects
from station.working.turns import Turns


@pytest.mark.parametrize("kind", ["line", "shuttle", "stations"])
def test_four_trains_get_through_three_loops(kind):
    outcome = hunt(railway(kind), seed=1, hours=1, unattended=1)
    assert outcome.what is None, outcome.scenario
    assert outcome.longest_wait_ms and outcome.tally["trains"] >= 4


@pytest.fixture
def unshrunk(monkeypatch):
    monkeypatch.setattr("station.sim.hunt.shrink.MOST_REPLAYS", 0)


def test_it_finds_a_stand_off_if_nothing_looks_ahead(monkeypatch, unshrunk):
    monkeypatch.setattr(Prospects, "head_on", lambda *_: None)
    logics = railway("shuttle")
    outcome = hunt(logics, seed=1, hours=10, unattended=1)
    assert outcome.what.startswith("stand-off")
    assert [failure.kind for failure in run_scenario(logics, outcome.scenario)] == ["expectation"]


def test_it_finds_starvation_if_one_signal_always_comes_first(monkeypatch, unshrunk):
    serve = Turns.serve

    def unfairly(turns, overridden):
        turns._cabin.requests.queue.sort(key=lambda asking: asking.name)
        return serve(turns, overridden)

    monkeypatch.setattr(Turns, "serve", unfairly)
    outcome = hunt([load_station("config/templates/single-line.toml").logic], seed=1, hours=10, unattended=1)
    assert outcome.what.startswith("starvation")


def test_a_look_ahead_that_is_spread_over_many_scans_comes_to_the_same(monkeypatch):
    whole = hunt(railway("shuttle"), seed=1, hours=0.1, unattended=1)
    monkeypatch.setattr("station.working.duty.POSITIONS_A_SCAN", 20)
    spread = hunt(railway("shuttle"), seed=1, hours=0.1, unattended=1)
    assert (spread.what, spread.untried, spread.longest_wait_ms) == (None, whole.untried, whole.longest_wait_ms)
