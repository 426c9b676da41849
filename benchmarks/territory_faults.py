"""Runs a territory for 1,000 simulated hours under random faults. Exits 1 at the first danger or stall."""

import argparse
import secrets
import sys
import time
from dataclasses import replace
from pathlib import Path

from station.core import Logic
from station.errors import UserError
from station.plant.model import Plant
from station.plant.territory import load_territory
from station.sim.faults.simulation import FaultSimulation
from station.text import parse_duration_ms

TERRE_HAUTE = Path(__file__).parent.parent / "config" / "terre-haute.toml"
STRIDE_HOURS = 25


def with_stale(plant: Plant, stale_ms: int) -> Plant:
    return replace(plant, blocks={name: replace(block, stale_ms=stale_ms) for name, block in plant.blocks.items()})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=TERRE_HAUTE)
    parser.add_argument("--hours", type=float, default=1000)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--harshness", type=float, default=1, help="multiplies how often each fault comes")
    parser.add_argument("--stale", help='for every line circuit, in place of the files\' own: such as "3 s"')
    options = parser.parse_args()
    if not (options.hours > 0 and options.harshness > 0):
        parser.error("--hours and --harshness must be more than zero")
    try:
        plants = load_territory(options.file).plants
        if options.stale:
            plants = tuple(with_stale(plant, parse_duration_ms(options.stale)) for plant in plants)
        logics = [Logic(plant) for plant in plants]
    except UserError as error:
        parser.exit(2, f"{error}\n")

    print(f"seed {options.seed}, logic {' '.join(logic.checksum[:6] for logic in logics)}", flush=True)
    simulation = FaultSimulation(logics, options.seed, options.harshness)
    report = simulation.report
    while options.hours - report.hours > 1e-6 and not report.dangers:
        simulation.run(min(STRIDE_HOURS, options.hours - report.hours))
        print(f"{report.hours:7.1f} h  {report.trains} trains  {time.process_time():.0f} s of CPU", flush=True)
    print(f"longest journey: {report.longest_journey_ms // 60_000} min")
    for title, counts in (("faults", report.faults), ("frames", report.frames)):
        print(f"{title}: " + ", ".join(f"{count:,} {what}" for what, count in counts.most_common()))
    print("\n".join(report.dangers) or "no breach, accident, opposing proceed aspects or stall")
    return 1 if report.dangers else 0


if __name__ == "__main__":
    sys.exit(main())
