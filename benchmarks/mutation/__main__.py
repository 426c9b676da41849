"""`python -m benchmarks.mutation`: prints the count by fate. Exits 1 if a mutant survives."""

import argparse
import os
import random
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import get_args

from rich.console import Console
from rich.progress import track

from benchmarks.mutation.mutants import Mutant
from benchmarks.mutation.trial import PLANTS, Fate, Finding, trial_of
from benchmarks.mutation.twin import Twin

_CHUNK = 16  # neighbours fail the same scenarios, so they go to one process


def _judge(plant: str, proof_alone: bool, mutant: Mutant) -> tuple[Fate, Finding | None]:
    trial = trial_of(plant)
    return trial.fate(mutant), trial.proof_alone(mutant) if proof_alone else None


def _sampled(plant: str, options: argparse.Namespace) -> list[Mutant]:
    mutants = [mutant for mutant in trial_of(plant).mutants if options.only in str(mutant)]
    return random.Random(1).sample(mutants, -(-len(mutants) // options.sample)) if options.sample else mutants


def _judged(plant: str, options: argparse.Namespace) -> dict[Mutant, tuple[Fate, Finding | None]]:
    mutants = _sampled(plant, options)
    # Opening any one of the contacts in a series gives the same circuit, which is tried once.
    distinct = {(mutant.relay, mutant.coil): mutant for mutant in mutants}
    judge, console = partial(_judge, plant, options.proof_alone), Console(stderr=True)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = (
            pool.map(judge, distinct.values(), chunksize=_CHUNK) if options.jobs > 1 else map(judge, distinct.values())
        )
        shown = track(results, plant, len(distinct), console=console, transient=True, disable=not console.is_terminal)
        found = dict(zip(distinct, shown, strict=True))
    return {mutant: found[mutant.relay, mutant.coil] for mutant in mutants}


def _table(title: str, rows: Iterable[str], counts: dict[str, Counter[str | None]]) -> None:
    print(f"\n{title:24}" + "".join(f"{column:>10}" for column in (*counts, "total")))
    for row in (*rows, "all"):
        numbers = [count.total() if row == "all" else count[row] for count in counts.values()]
        print(f"{row:24}" + "".join(f"{number:10}" for number in (*numbers, sum(numbers))))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("--plant", choices=PLANTS, help="try only this plant")
    parser.add_argument("--only", default="", metavar="TEXT", help="try only the mutants with this in their name")
    parser.add_argument("--sample", type=int, metavar="N", help="try a seeded sample of one mutant in N")
    parser.add_argument("--list", action="store_true", help="print every mutant's fate")
    parser.add_argument("--proof-alone", action="store_true", help="also count what the proof finds by itself")
    parser.add_argument("--scenarios-alone", action="store_true", help="only count what the scenarios catch")
    parser.add_argument("--why", action="store_true", help="search for steps that tell each survivor from the original")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="processes (default: one to a core)")
    options = parser.parse_args(arguments)
    if options.jobs < 1 or (options.sample is not None and options.sample < 1):
        parser.error("--jobs and --sample must be at least 1")

    plants = [options.plant] if options.plant else PLANTS
    if options.scenarios_alone:
        for plant in plants:
            caught = [bool(trial_of(plant).failing_scenario(mutant)) for mutant in _sampled(plant, options)]
            print(f"{plant}: scenarios catch {sum(caught)} of {len(caught)}")
        return 0
    judged = {plant: _judged(plant, options) for plant in plants}
    if not any(judged.values()):
        parser.error(f"no mutant has {options.only!r} in its name; --list prints the names")
    for plant, results in judged.items():
        for mutant, (fate, finding) in results.items():
            if options.list or fate == "survived":
                print(f"{plant}: {mutant}: {fate}" + (f"; by the proof alone, {finding}" if finding else ""))
            if options.why and fate == "survived":
                print(Twin(trial_of(plant).original, mutant).difference() or "No such steps were found.")
    fates: dict[str, Counter[str | None]] = {p: Counter(f for f, _ in r.values()) for p, r in judged.items()}
    _table("Fate", get_args(Fate), fates)
    if options.proof_alone:
        _table(
            "By the proof alone", get_args(Finding), {p: Counter(f for _, f in r.values()) for p, r in judged.items()}
        )
    return int(any(count["survived"] for count in fates.values()))


if __name__ == "__main__":
    sys.exit(main())
