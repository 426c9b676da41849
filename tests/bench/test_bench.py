"""The benchmarks run, and judge fairly. How fast this machine is, is no concern of a test."""

import asyncio
import json
import re
import signal
from functools import partial

import pytest

from benchmarks.crowd import crowd
from benchmarks.interval import interval
from benchmarks.speed import limits, ratios
from station.bench import suite
from station.bench.footprint import TURN, footprint, scans_us
from station.bench.plants import SIDING_ENDS, sidings
from station.link.mqtt.settings import MqttSettings
from station.stationfile import parse_station
from tests.service.support import command, spawn


@pytest.mark.parametrize("has_broker", [True, False])
def test_station_bench_gives_the_contracts_figures_and_says_if_it_had_a_broker(has_broker, monkeypatch):
    monkeypatch.setattr(suite, "measure", partial(suite.measure, samples=16))
    monkeypatch.setattr("logging.Logger.setLevel", lambda *_: None)
    if not has_broker:
        monkeypatch.setattr("station.demo.broker._find", lambda *_: None)
    status, printed = command("bench", "--json")
    found = json.loads(re.search("{.*}", printed)[0])
    assert status == 0 and found["broker"] == has_broker == ("No broker" not in printed)
    assert 0 < found["reaction_median_us"] <= found["reaction_p99_us"]
    assert 0 < found["floor_median_us"] <= found["floor_p99_us"]
    assert found["signals"] == len(parse_station(sidings(), "bench.toml").plant.signals)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_bench_leaves_nothing_behind(number, tmp_path):
    with spawn("bench", env={"TMPDIR": str(tmp_path)}) as process:
        assert "Timing" in process.stderr.readline() and list(tmp_path.iterdir())
        process.send_signal(number)
        printed, complaints = process.communicate(timeout=40)
    assert (process.returncode, printed, complaints) == (130, "", "") and not list(tmp_path.iterdir())


async def test_a_process_and_a_scan_can_be_measured(tmp_path):
    found = await asyncio.to_thread(footprint, sidings(1), MqttSettings(), tmp_path / "run", 0)
    assert found.start_s > 0 and 5 < found.resident_mib < 500
    small, large = await scans_us((1, SIDING_ENDS), MqttSettings(), tmp_path, TURN)
    assert small > 0 and large > 0


async def test_a_small_crowd_loses_no_state():
    found = await crowd(count=4, seconds=1)
    assert found["states"] >= found["controls"] > 0 and found["states_lost"] == found["refused"] == 0


JUST_ENOUGH = {
    "reaction_median_us": 800,
    "reaction_p99_us": 2_000,
    "reaction_1ms_debounce_median_us": 2_000,
    "resident_mib": 60,
    "idle_cpu_percent": 1,
    "scan_tenfold_us": 1_000,
    "resident_tenfold_mib": 600,
    "flasher_worst_period_error_percent": 2,
    "cancel_in_flood_worst_ms": 1_000,
    "flood_growth_mib": 5,
    "states_lost": 0,
}


@pytest.mark.parametrize("worse", [None, *JUST_ENOUGH])
def test_each_target_is_missed_by_its_own_figure_alone(worse):
    found = dict.fromkeys(("stations", "states", "controls", "p50_ms", "p99_ms"), 1) | {"flood_per_s": 1_000}
    found |= dict.fromkeys(("never_indicated", "silences", "refused", "cancel_in_flood_median_ms"), 0)
    found |= {"floor_median_us": 400, "floor_p99_us": 500, "scan_us": 100}
    found |= {key: value + (key == worse) for key, value in JUST_ENOUGH.items()}
    found |= {"peer_reaction_median_us": 10_000, "peer_resident_mib": 100, "peer_idle_cpu_percent": 10}
    verdicts = [verdict for *_, verdict in (*ratios([found] * 6), *limits(found))]
    assert [verdict for verdict in verdicts if verdict != "holds"] == ["MISSED"] * (worse is not None)


def test_a_target_is_judged_on_the_interval_and_one_wild_round_in_nine_is_left_out():
    found = interval([900, 8, 7, 6, 5, 4, 3, 2, 0])
    assert found == (2, 5, 8) and interval(range(6)) == (0, 2.5, 5)
    assert [found.against(most) for most in (8, 7, 2, 1)] == ["holds", *["too close to call"] * 2, "MISSED"]
