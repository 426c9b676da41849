"""Every speed target, side by side in one run: `python -m benchmarks.speed`. Exits 1 if one is surely missed.

It needs Mosquitto and xvfb. The peer, model-railway-signals, goes in a virtual environment of its own.
"""

import argparse
import asyncio
import json
import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.crowd import crowd
from benchmarks.interval import FEWEST, Verdict, interval
from station.bench.footprint import footprint, scans_us
from station.bench.plants import SIDING_ENDS, sidings
from station.bench.stress import under_stress
from station.bench.suite import reactions
from station.demo.broker import HOST, running_broker
from station.link.mqtt.settings import Broker, MqttSettings

PEER = ("model-railway-signals==6.4.0", "gpiozero")
SAMPLES = 200  # edges in a round

Figures = dict[str, float]
Row = tuple[str, str, str, Verdict]  # the measure, what was found, the target


def tell(news: str) -> None:
    print(news, file=sys.stderr)


def install_peer(venv: Path) -> Path:
    python = venv.absolute() / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([python, "-m", "pip", "install", "-qq", "--disable-pip-version-check", *PEER], check=True)
    return python


def time_peer(python: Path) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        command = ["xvfb-run", "-a", python, Path(__file__).with_name("peer.py").absolute()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    if not (lines := [line for line in done.stdout.splitlines() if line.startswith("{")]):
        sys.exit(f"The peer did not run. It needs Python's tkinter.\n{done.stdout}{done.stderr}")
    return {f"peer_{key}": value for key, value in json.loads(lines[-1]).items()}


async def one_round(mqtt: MqttSettings, folder: Path, peer: Path) -> Figures:
    """Ours, the floor and the peer, close together, so that a busy minute falls on all three."""
    found = await asyncio.to_thread(time_peer, peer)
    found |= await reactions(mqtt, folder / "edges", SAMPLES)
    for suffix, ends, idle_s in ("", SIDING_ENDS, 3), ("_tenfold", 10 * SIDING_ENDS, 0.1):
        run = await asyncio.to_thread(footprint, sidings(ends), mqtt, folder.parent / "run", idle_s)
        found |= {f"resident{suffix}_mib": run.resident_mib, f"idle_cpu{suffix}_percent": run.idle_cpu_percent}
    found["scan_us"], found["scan_tenfold_us"] = await scans_us((SIDING_ENDS, 10 * SIDING_ENDS), mqtt, folder, SAMPLES)
    return found


async def measure(rounds: int, peer: Path) -> tuple[list[Figures], Figures]:
    with tempfile.TemporaryDirectory(prefix="station-bench-") as name:
        async with running_broker(folder := Path(name)) as port:
            mqtt, found = MqttSettings(Broker(HOST, port)), []
            await asyncio.to_thread(footprint, sidings(), mqtt, folder / "run", 0)  # it compiles the bytecode
            for number in range(1, rounds + 1):
                tell(f"Round {number} of {rounds}")
                (folder / str(number)).mkdir()
                found.append(await one_round(mqtt, folder / str(number), peer))
            tell("Loading every core and flooding the control topic")
            stress = await under_stress(mqtt, port, folder / "stress", seconds=10)
    tell("Running 500 stations")
    return found, stress | await crowd()


def ratios(rounds: Sequence[Figures]) -> Iterator[Row]:
    """Each is taken within a round, and judged on its interval over the rounds."""

    def ratio(title: str, key: str, against: str, most: float, whose: str) -> Row:
        found, unit = interval([each[key] / each[against] for each in rounds]), key.rpartition("_")[2]
        ours, theirs = (median(each[name] for each in rounds) for name in (key, against))
        figures = f"{ours:,.4g} against {theirs:,.4g} {unit}: {found:.2f} times"
        return title, figures, f"at most {most:g} times {whose}", found.against(most)

    rounds = [each | {"tail_us": max(2.5 * each["floor_median_us"], each["floor_p99_us"])} for each in rounds]
    yield ratio("Edge to stop lamp, median", "reaction_median_us", "floor_median_us", 2, "the floor")
    yield ratio("The same, p99", "reaction_p99_us", "tail_us", 2, "the floor's p99, or 5 times its median")
    yield ratio("With 1 ms of debounce", "reaction_1ms_debounce_median_us", "peer_reaction_median_us", 0.2, "the peer")
    yield ratio("Resident memory", "resident_mib", "peer_resident_mib", 0.6, "the peer")
    yield ratio("Idle CPU", "idle_cpu_percent", "peer_idle_cpu_percent", 0.1, "the peer")
    yield ratio("Tenfold plant, scan", "scan_tenfold_us", "scan_us", 10, "the small one")
    yield ratio("Tenfold plant, memory", "resident_tenfold_mib", "resident_mib", 10, "the small one")


def limits(found: Figures) -> Iterator[Row]:
    """These must never be passed, so one long run is judged on its worst."""

    def row(title: str, figures: str, target: str, holds: bool) -> Row:
        return title, figures, target, "holds" if holds else "MISSED"

    others = found["never_indicated"] + found["silences"] + found["refused"]
    yield row(
        f"{found['stations']} stations, one broker",
        f"{found['states_lost']} of {found['states']:,} states lost; {found['controls']} controls indicated in "
        f"p50 {found['p50_ms']:.0f} ms, p99 {found['p99_ms']:.0f} ms; {others} other faults",
        "no state lost",
        found["states_lost"] + others == 0,
    )
    error = found["flasher_worst_period_error_percent"]
    yield row("Flasher, loaded and flooded", f"worst period {error:.2f}% out", "within 2%", error <= 2)
    worst_ms, per_s, growth_mib = found["cancel_in_flood_worst_ms"], found["flood_per_s"], found["flood_growth_mib"]
    figures = f"median {found['cancel_in_flood_median_ms']:.0f} ms, worst {worst_ms:.0f} ms, among {per_s:,} a second"
    yield row("Cancel in a flood", figures, "within 1 s, among 1,000 a second", worst_ms <= 1000 and per_s >= 990)
    yield row("Memory in that flood", f"grew {growth_mib:.1f} MiB", "at most 5 MiB", growth_mib <= 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-venv", type=Path, default=Path("build/peer"), help="made if it is not there")
    parser.add_argument("--json", type=Path, metavar="OUT", help="also write every figure here")
    parser.add_argument("--rounds", type=int, default=9, help="more give a narrower interval")
    options = parser.parse_args()
    if options.rounds < FEWEST:
        parser.error(f"an interval needs {FEWEST} rounds")
    if not shutil.which("xvfb-run"):
        parser.exit(2, "The peer needs a screen: sudo apt-get install xvfb\n")
    logging.getLogger("station").setLevel(logging.ERROR)
    load = os.getloadavg()[0]
    rounds, once = asyncio.run(measure(options.rounds, install_peer(options.peer_venv)))
    if options.json:
        options.json.write_text(json.dumps({"rounds": rounds, "once": once}, indent=1))
    table = [*ratios(rounds), *limits(once)]
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, load {load:.1f} beforehand\n")
    print("| Measure | Found | Target | Verdict |\n|---|---|---|---|")
    for cells in table:
        print("|", " | ".join(cells), "|")
    sys.exit(any(verdict == "MISSED" for *_, verdict in table))


if __name__ == "__main__":
    main()
