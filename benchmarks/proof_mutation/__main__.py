"""`python -m benchmarks.proof_mutation`: prints the count by fate. Exits 1 if a fault survives."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from typing import get_args
from zlib import crc32

from benchmarks.proof_mutation.faults import PLANTS, SORTS, sound
from benchmarks.proof_mutation.judge import Fate, fate
from station.cli.large import collect_seldom
from station.proof.prover import prove

ONE_IN = {"source": 3, "timer": 1, "contact": 60}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.proof_mutation", description=__doc__)
    parser.add_argument("--sort", choices=SORTS, help="try only this sort of fault")
    parser.add_argument("--only", default="", metavar="TEXT", help="try every fault with this in its name")
    parser.add_argument("--all", action="store_true", help="try every fault, and not a sample")
    parser.add_argument("--list", action="store_true", help="print the fate of every fault")
    options = parser.parse_args(arguments)

    counts = {sort: Counter[str]() for sort in ([options.sort] if options.sort else SORTS)}
    groups = [group for sort in counts for group in SORTS[sort]()]
    if not options.all and not options.only:
        # By name, so that a change to the circuits leaves the rest of the sample as it was.
        groups = [group for group in groups if not crc32(str(group[0]).encode()) % ONE_IN[group[0].sort]]
    if not (faults := [fault for group in groups for fault in group if options.only in str(fault)]):
        parser.error(f"no fault has {options.only!r} in its name; --list prints the names")
    for plant in (plant for plant in PLANTS if any(fault.plant == plant for fault in faults)):
        if prove(sound(plant)).status != "proved":  # the proof would seem to refuse every fault
            raise RuntimeError(f"{plant} is not proved with no fault")

    for fault in faults:
        counts[fault.sort][found := fate(fault)] += 1
        if options.list or found == "survived":
            print(f"{found}: {fault}", flush=True)
    print(f"\n{'Fate':16}" + "".join(f"{sort:>10}" for sort in counts))
    for row in get_args(Fate):
        print(f"{row:16}" + "".join(f"{count[row]:10}" for count in counts.values()))
    return int(any(count["survived"] for count in counts.values()))


if __name__ == "__main__":
    collect_seldom()
    sys.exit(main())
