"""`station prove`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.errors import UserError
from station.files import write_whole

if TYPE_CHECKING:
    from station.core import Logic
    from station.proof.engine.induction import Progress
    from station.proof.prover import Verdict

_EXIT = {"proved": 0, "broken": 1, "undecided": 3}
_QUIET_S = 2  # a quick proof shows no progress bar


def prove(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A station or territory file.")],
    counterexample: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the scenario that ends in a breach here.")
    ] = None,
    aiger: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the model for another checker; as text if OUT ends .aag.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="For each station.")] = 1800,
) -> None:
    """Prove the safety claims for every sequence of events, or find one that breaks them."""
    from station.proof import prover
    from station.proof.aiger import aiger_of
    from station.stationfile import load_stations

    logics = [station.logic for station in load_stations(file)]
    if aiger and len(logics) > 1:
        raise UserError(f"{file}: --aiger writes one station's model. Name that station's file.")
    for out in filter(None, (counterexample, aiger)):
        if out.resolve() in {file.resolve(), *(Path(logic.plant.file).resolve() for logic in logics)}:
            raise UserError(f"{out} is the station file itself. Choose another name for the output.")
    statuses = []
    for logic in logics:
        with _progress_bar() as progress:
            verdict = prover.prove(logic, time_limit, progress)
        if aiger and verdict.subject:
            helpers = verdict.invariants.intersection(verdict.subject.lemmas)
            write_whole(aiger, aiger_of(verdict.subject, helpers, aiger.suffix == ".aag"))
        _report(logic, verdict, counterexample)
        statuses.append(verdict.status)
        if verdict.status == "broken":
            raise typer.Exit(_EXIT["broken"])
    pairs_proved = _prove_pairs(logics, time_limit)
    raise typer.Exit(_EXIT["proved" if pairs_proved and "undecided" not in statuses else "undecided"])


def _report(logic: "Logic", verdict: "Verdict", counterexample: Path | None) -> None:
    from station.proof import exercise, prover

    plant = logic.plant
    print(f"{plant.name}: logic checksum {logic.checksum}")
    if verdict.status == "proved":
        for kind in (*dict.fromkeys(claim.kind for claim in logic.watch.claims), prover.SETTLES):
            print(f"  proved: {kind}")
        routes = [route for route in plant.routes if not exercise.against_the_current(plant, route)]
        if plant.routes:
            barred = len(plant.routes) - len(routes)
            but = f"; {barred} against a one-way block's current can never clear" if barred else ""
            print(f"  shown by running: {prover.ALIVE} ({len(routes)} routes{but})")
        if plant.crossings:
            print("  shown by running: every crossing opens the road again after a train")
        for exception in logic.watch.exceptions:
            print(f"  exception: {exception}")
        return
    what = " ".join(verdict.what.split())  # a claim's title is the user's text, and must stay on its line
    print(f"{plant.file}:{verdict.line}: {verdict.status}: {what}{f': {verdict.why}' if verdict.why else ''}")
    if verdict.scenario:
        print("".join(f"    {line}\n" for line in verdict.scenario.splitlines()), end="")
        if counterexample:
            write_whole(counterexample, f"# {plant.name}: this ends in a breach: {what}\n{verdict.scenario}")
            print(f"Replay it with: station test {plant.file} {counterexample}")


def _prove_pairs(logics: "list[Logic]", time_limit_s: float) -> bool:
    from station.plan.boundaries import joints
    from station.proof.engine.solver import OutOfTime
    from station.proof.pair import pair_is_safe

    by_name, all_safe = {logic.plant.name: logic for logic in logics}, True
    for west, east in joints([logic.plant for logic in logics]):
        name = west.block.name
        try:
            safe = pair_is_safe(by_name[west.station], by_name[east.station], name, time_limit_s)
        except OutOfTime:
            safe = False
        claim = f"no opposing proceed aspects into {name}, whatever the line does and whoever restarts"
        print(f"{west.station} and {east.station}: {'proved' if safe else 'undecided'}: {claim}")
        all_safe &= safe
    return all_safe


@contextmanager
def _progress_bar() -> "Iterator[Progress]":
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    task, started = bar.add_task("proving"), time.monotonic()

    def show(stage: str, done: int, total: int) -> None:
        if time.monotonic() - started > _QUIET_S and not bar.disable:
            bar.start()
            bar.update(task, description=stage, completed=done, total=total)

    try:
        yield show
    finally:
        if not bar.disable:
            bar.stop()
