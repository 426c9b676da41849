"""Four trains on a single line with three loops and no dispatcher: is any starved, or brought to a stand-off?

    python -m benchmarks.unattended [--hours 1000] [--seed 1] [line] [shuttle] [stations]

`line` is one station, and trains come and go at its ends. `shuttle` has a terminus of two platforms at each end, so the
same four trains stay on it. `stations` is the line again, with a station for each loop and blocks between them.
"""

import argparse
import math
import sys
import time
from itertools import product

from station.core import Logic
from station.sim.hunt.search import hunt
from station.stationfile import parse_station

_TOP = """format = 1
name = "{name}"
plan = {plan}
timing = {{ release = "30 s", throw = "3 s", loss_of_shunt = "2 s" }}
trains = {{ speed = "8 mph", length = "12 m", braking = "15 m" }}
"""
_PART_HOURS = 100  # each has its own seed, and its own line of the report
_LENGTHS_M = {"Line": 400, "Main": 60, "Loop": 60, "Bay": 60}


def _loop(n: int, west: str, east: str) -> list[str]:
    return [
        f"{west} E{n}> W{n}T[{n}wN] <WM{n} Main{n} EM{n}> E{n}T[{n}eN] <W{n} {east}",
        f"{west} E{n}> W{n}T[{n}wR] <WL{n} Loop{n} EL{n}> E{n}T[{n}eR] <W{n} {east}",
    ]


def _station(name: str, plan: list[str], more: str = "") -> Logic:
    words = dict.fromkeys(word.partition("[")[0] for line in plan for word in line.split() if word != "|")
    signals = [word.strip("<>") for word in words if word.strip("<>") != word]
    lengths = {w: _LENGTHS_M.get(w.rstrip("0123456789ab"), 10) for w in words if w.strip("<>") == w}
    lines = [_TOP.format(name=name, plan=plan), *(f'tracks.{t}.length = "{m} m"' for t, m in lengths.items())]
    lines += [f'signals.{signal}.request = "approach"' for signal in signals]
    return parse_station("\n".join([*lines, more]), f"{name}.toml").logic


def railway(kind: str) -> list[Logic]:
    if kind == "stations":
        stations = []
        for n in (1, 2, 3):
            ends = [(n - 1, f"Line{n - 1}b", n - 1)] * (n > 1) + [(n, f"Line{n}a", n + 1)] * (n < 3)
            blocks = [f'blocks.B{b} = {{ tracks = ["{track}"], neighbour = "loop{far}" }}' for b, track, far in ends]
            stations.append(_station(f"loop{n}", _loop(n, f"Line{n - 1}b", f"Line{n}a"), "\n".join(blocks)))
        return stations
    plan = [line for n in (1, 2, 3) for line in _loop(n, f"Line{n - 1}", f"Line{n}")]
    if kind == "shuttle":
        plan += [f"| Bay{n} Out{n}> AT[A{lie}] <InA Line0" for n, lie in ((1, "N"), (2, "R"))]
        plan += [f"Line3 InB> BT[B{lie}] <Out{n} Bay{n} |" for n, lie in ((3, "N"), (4, "R"))]
    return [_station(kind, plan)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["line", "shuttle", "stations"])
    parser.add_argument("--hours", type=float, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for kind, part in product(options.kinds, range(math.ceil(options.hours / _PART_HOURS))):
        began_s, hours = time.process_time(), min(_PART_HOURS, options.hours - part * _PART_HOURS)
        outcome = hunt(railway(kind), options.seed + part, hours, unattended=1)
        print(
            f"{kind}: {outcome.hours:,.0f} hours in {time.process_time() - began_s:.0f} s of CPU: {dict(outcome.tally)}"
        )
        print(f"  the longest wait was {outcome.longest_wait_ms // 1000} s; trials cut short: {dict(outcome.fouls)}")
        if outcome.what:
            print(outcome.what, outcome.scenario, sep="\n")
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
