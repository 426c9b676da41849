"""Past each limit comes a refusal that names it, from a real command under a cap on memory and processor time."""

import resource
import subprocess
import sys

import pytest

from tests.plan.test_station_file import plan

SIDING = plan("WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST")
MEMORY_BYTES, CPU_S = 512 * 2**20, 60  # each needs a small part of this, and far more if its guard is lost


def ladder(rungs):
    return [f"J{n} A{n}[{n}{lie}] B{n}[{n}{lie}] J{n + 1}" for n in range(rungs) for lie in "NR"]


def many(pattern, count, joint=""):
    return joint.join(pattern.format(n) for n in range(count))


STATIONS = {
    "2,000,000 bytes": lambda: "#" * 2_000_001,
    "100,000 lines": lambda: SIDING + "\r" * 1_500_000,
    "unterminated string": lambda: SIDING + 'x = "' + '\\"' * 200_000,
    "5,000 entries": lambda: SIDING + f"inputs = {many('i{0} ', 5001).split()}",
    "too many problems": lambda: SIDING + many("key{0} = 1\n", 4000),
    "5,000 ways": lambda: plan(many("T{0}", 200_000, " ")),
    "256 ways through it": lambda: plan(many("A{0} X/{0}", 300, " ")),
    "32 switches": lambda: plan(f"A S> T[{many('{0}N', 33, ',')}] B"),
    "150 tracks": lambda: plan("W S> " + many("T{0}", 2000, " ")),
    "50,000 tracks": lambda: plan("W S> J0", *ladder(40)),
    "10,000 routes or ways to try": lambda: plan("W S> Y[xN] J0", *ladder(40), "J40 Z[xR]"),
    "30 deep": lambda: SIDING + f'[relays]\nX = "{"(" * 1500}WAR{")" * 1500}"',
    "4000 words": lambda: SIDING + f'[relays]\nX = "{"not " * 400_000}WAR"',
    "2,000 relays": lambda: SIDING + "[relays]\n" + many('R{0} = "WAR"\n', 2001),
}
SCENARIOS = {
    "longer than a week": "wait 999999 h",
    "100,000 steps": ("wait 1 s\n" + "expect 1 free;" * 7000 + "\n") * 15,
}


def refusal(folder, station, scenario):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))

    (folder / "t.toml").write_bytes(station.encode())
    (folder / "s.txt").write_text(scenario)
    command = [sys.executable, "-m", "station", "test", "t.toml", "s.txt"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 2, done.stderr[-500:]
    return done.stderr


@pytest.mark.parametrize("limit", STATIONS)
def test_a_station_file_past_a_limit(tmp_path, limit):
    assert limit in refusal(tmp_path, STATIONS[limit](), "wait 1 s")


@pytest.mark.parametrize("limit", SCENARIOS)
def test_a_scenario_past_a_limit(tmp_path, limit):
    assert limit in refusal(tmp_path, SIDING, SCENARIOS[limit])
