"""Times `station check` and `station prove` on a siding end, a plant of over 100 switches, and any files given."""

import argparse
import json
import os
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
WEST_ADEN = ROOT / "config" / "west-aden.toml"


def throats(count: int = 17, lines: int = 4) -> str:
    """Parallel lines through a row of throats. In each, a ladder of crossovers runs up and another down."""
    plan = []
    ladder = list(pairwise(range(lines)))
    for throat in range(count):
        behind = [[f"P{throat}-{line} {throat}R{line}>"] for line in range(lines)]  # the ways that lead on
        for number, (one, other) in enumerate([*ladder, *(pair[::-1] for pair in reversed(ladder))]):
            switch = f"{throat}x{number}"
            leaves, joins = (f"{switch}-{line}T[{switch}" for line in (one, other))
            plan += [f"{way} {leaves}{lie}]" for way in behind[one] for lie in "NR"]
            plan += [f"{leaves}R] {joins}R]", *(f"{way} {joins}N]" for way in behind[other])]
            behind[one], behind[other] = [f"{leaves}N]"], [f"{joins}N]", f"{joins}R]"]
        plan += [f"{way} <{throat}L{line} P{throat + 1}-{line}" for line in range(lines) for way in behind[line]]
    return f'format = 1\nname = "throats"\nplan = {json.dumps(plan, indent=2)}\n'


def timed(command: str, file: Path, source: Path = ROOT) -> tuple[str, str]:
    """What the command printed, and what it cost. The memory is that of its largest process."""
    began, words = time.monotonic(), [sys.executable, "-m", "station", command, file.resolve()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, cwd=source) as run:
        said = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"{said}station {command} {file} failed")
    cpu_s = usage.ru_utime + usage.ru_stime
    return said, f"{command} {time.monotonic() - began:.1f} s ({cpu_s:.1f} s of CPU), {usage.ru_maxrss // 1024} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="also time the release that is unpacked here")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        (large := Path(folder) / "throats.toml").write_text(throats())
        for file in (WEST_ADEN, *options.files, large):
            said, checking = timed("check", file)
            (counts,) = (line for line in said.splitlines() if " is good" in line)
            print(counts.replace(" is good", ""), checking, sep="\n    ", flush=True)
            print("   ", timed("prove", file)[1], flush=True)
            if options.against:
                print("    the release:", timed("prove", file, options.against)[1], flush=True)


if __name__ == "__main__":
    main()
