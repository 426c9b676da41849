"""Every speed target, side by side in one run: `python -m benchmarks.speed`. Exits 1 if any is missed.

It needs Mosquitto and xvfb. The peer, model-railway-signals, goes in a virtual environment of its own.
"""

import argparse
import asyncio
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.crowd import crowd
from station.bench.suite import measure

PEER = ("model-railway-signals==6.4.0", "gpiozero")

Row = tuple[str, str, str, bool]


def tell(news: str) -> None:
    print(news, file=sys.stderr)


def time_peer(venv: Path) -> dict[str, float]:
    python = venv.absolute() / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([python, "-m", "pip", "install", "-qq", "--disable-pip-version-check", *PEER], check=True)
    with tempfile.TemporaryDirectory() as folder:
        command = ["xvfb-run", "-a", python, Path(__file__).with_name("peer.py").absolute()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    if not (lines := [line for line in done.stdout.splitlines() if line.startswith("{")]):
        sys.exit(f"The peer did not run. It needs Python's tkinter.\n{done.stdout}{done.stderr}")
    return json.loads(lines[-1])


def rows(ours: dict[str, Any], peer: dict[str, float], many: dict[str, float]) -> Iterator[Row]:
    """The measure, what was found, the target, and whether it holds."""

    def ratio(title: str, found: float, against: float, unit: str, most: float, whose: str) -> Row:
        figures = f"{found:,.{2 if found < 100 else 0}f} against {against:,.{2 if against < 100 else 0}f} {unit}"
        return title, f"{figures}: {found / against:.2f}x", f"at most {most:g}x {whose}", found <= most * against

    floor_us, floor_p99_us, p99_us = ours["floor_median_us"], ours["floor_p99_us"], ours["reaction_p99_us"]
    yield ratio("Edge to stop lamp, median", ours["reaction_median_us"], floor_us, "us", 2, "the floor")
    yield (
        "Edge to stop lamp, p99",
        f"{p99_us:,.0f} us; the floor's is {floor_p99_us:,.0f}",
        "at most 5x the floor's median or 2x its p99",
        p99_us <= max(5 * floor_us, 2 * floor_p99_us),
    )
    debounced_us = ours["reaction_1ms_debounce_median_us"]
    yield ratio("With 1 ms of debounce", debounced_us, peer["reaction_median_us"], "us", 0.2, "the peer")
    yield ratio("Resident memory", ours["resident_mib"], peer["resident_mib"], "MiB", 0.6, "the peer")
    yield ratio("Idle CPU", ours["idle_cpu_percent"], peer["idle_cpu_percent"], "%", 0.1, "the peer")
    yield ratio("Tenfold plant, scan", ours["scan_tenfold_us"], ours["scan_us"], "us", 10, "the small one")
    yield ratio("Tenfold plant, memory", ours["resident_tenfold_mib"], ours["resident_mib"], "MiB", 10, "the small one")
    missing = many["states_lost"] + many["never_indicated"] + many["silences"] + many["refused"]
    yield (
        f"{many['stations']} stations, one broker",
        f"{many['states_lost']} of {many['states']:,} states lost; {many['controls']} controls indicated in "
        f"p50 {many['p50_ms']:.0f} ms, p99 {many['p99_ms']:.0f} ms; {missing - many['states_lost']} other faults",
        "no state lost",
        missing == 0,
    )
    error = ours["flasher_worst_period_error_percent"]
    yield "Flasher, loaded and flooded", f"worst period {error:.2f}% out", "within 2%", error <= 2
    worst_ms, per_s, growth_mib = ours["cancel_in_flood_worst_ms"], ours["flood_per_s"], ours["flood_growth_mib"]
    found = f"median {ours['cancel_in_flood_median_ms']:.0f} ms, worst {worst_ms:.0f} ms, among {per_s:,} a second"
    yield "Cancel in a flood", found, "within 1 s, among 1,000 a second", worst_ms <= 1000 and per_s >= 990
    yield "Memory in that flood", f"grew {growth_mib:.1f} MiB", "at most 5 MiB", growth_mib <= 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-venv", type=Path, default=Path("build/peer"), help="made if it is not there")
    parser.add_argument("--json", type=Path, metavar="OUT", help="also write every figure here")
    options = parser.parse_args()
    if not shutil.which("xvfb-run"):
        parser.exit(2, "The peer needs a screen: sudo apt-get install xvfb\n")
    logging.getLogger("station").setLevel(logging.ERROR)
    load = os.getloadavg()[0]
    tell("Timing the peer")
    peer = time_peer(options.peer_venv)
    ours = asyncio.run(measure(full=True, tell=tell))
    if not ours["broker"]:
        parser.exit(2, "This needs a broker: sudo apt-get install mosquitto\n")
    tell("Running 500 stations")
    many = asyncio.run(crowd())
    if options.json:
        options.json.write_text(json.dumps({"ours": ours, "peer": peer, "crowd": many}, indent=1))
    table = list(rows(ours, peer, many))
    print(f"{ours['machine']}, {os.cpu_count()} cores, Python {ours['python']}, load {load:.1f} beforehand\n")
    print("| Measure | Found | Target | Holds |\n|---|---|---|---|")
    for *cells, holds in table:
        print("|", " | ".join([*cells, "yes" if holds else "NO"]), "|")
    sys.exit(not all(holds for *_, holds in table))


if __name__ == "__main__":
    main()
