"""Times `station test` on a long scenario of random steps, made up for the station file that it is given."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from random import Random

from station.errors import UserError
from station.plant.load import load_plant
from station.plant.model import Plant


def movements(plant: Plant, random: Random) -> Iterator[str]:
    """Lines a route, and runs a train over it or takes it away; now and then something fails."""
    routes = [route for route in plant.routes if not plant.signals[route.signal].automatic]
    while True:
        route = random.choice(routes)
        lies = {name: lie for name, lie in route.switches.items() if plant.switches[name].kind == "power"}
        yield from (f"throw {name} {lie}" for name, lie in lies.items())
        behind = plant.signals[route.signal].rear
        yield from ("wait", f"clear {route.signal}", f"occupy {behind}")
        for track in route.tracks if random.random() < 0.8 else ():
            yield from (f"occupy {track}", f"vacate {behind}", "wait")
            behind = track
        yield from (f"cancel {route.signal}", f"expect {route.signal} stop", f"vacate {behind}", "wait")
        if random.random() < 0.02:
            yield "restart"
        if lies and random.random() < 0.1:
            name = random.choice(list(lies))
            yield from (f"disturb {name}", f"expect {name} unknown", f"mend {name}")


def scenario(plant: Plant, steps: int, hours: float, seed: int) -> str:
    lines = list(islice(movements(plant, Random(seed)), steps))
    wait = f"wait {round(hours * 3_600_000 / max(1, lines.count('wait')))} ms"
    return "".join(f"{wait if line == 'wait' else line}\n" for line in lines)


def timed(*words: object) -> str:
    def cpu_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began_s, began_cpu_s = time.monotonic(), cpu_s()
    done = subprocess.run([sys.executable, "-m", "station", *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return f"{time.monotonic() - began_s:.1f} s, {cpu_s() - began_cpu_s:.1f} s of CPU"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a station file")
    parser.add_argument("--steps", type=int, default=6000)
    parser.add_argument("--hours", type=float, default=15)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not (options.steps > 0 and options.hours > 0):
        parser.error("--steps and --hours must be more than zero")
    try:
        plant = load_plant(options.file)
    except UserError as error:
        parser.exit(2, f"{error}\n")
    if all(signal.automatic for signal in plant.signals.values()):
        parser.error("the plan has no controlled signal")

    print(f"{plant.name}: {len(plant.routes)} routes; {options.steps:,} steps over {options.hours:g} h")
    with tempfile.TemporaryDirectory() as folder:
        steps, trace = Path(folder, "steps.txt"), Path(folder, "trace.jsonl")
        steps.write_text(scenario(plant, options.steps, options.hours, options.seed))
        print(f"station check:        {timed('check', options.file)}")
        print(f"station test:         {timed('test', options.file, steps)}")
        print(f"station test --trace: {timed('test', options.file, steps, '--trace', trace)}")
        with trace.open() as states:
            print(f"the trace has {sum(1 for _ in states):,} states")


if __name__ == "__main__":
    main()
