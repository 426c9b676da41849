"""Times `station check` on a line of 1,000 switches and 3,000 signals: `python -m benchmarks.check_speed`."""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from station.bench.plants import sidings
from station.plan.load import read_plan
from station.plan.table import Table


def files() -> dict[str, str]:
    bare = sidings(1000)
    plan = read_plan(Table.parse(bare, "bench"))
    tables = '[trains]\nspeed = "30 mph"\nbraking = "200 m"\n'
    tables += "".join(f'[tracks.{name}]\nlength = "300 m"\n' for name in plan.tracks)
    tables += "".join(f'[signals.{s.name}]\napproach = ["{s.rear}"]\n' for s in plan.signals.values() if not s.approach)
    return {
        "The plan alone": bare,
        "With every length and approach": bare + tables,
        "With wiring": bare + "[wiring]\nA1 = 17\n",
    }


def cpu_s(file: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "station", "check", file], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    with TemporaryDirectory() as folder:
        for title, text in files().items():
            (file := Path(folder) / "line.toml").write_text(text)
            print(f"{title}: {cpu_s(file):.1f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
