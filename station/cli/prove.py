"""`station prove`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.large import collect_seldom
from station.cli.progress import progress_bar
from station.errors import UserError
from station.files import write_whole

if TYPE_CHECKING:
    from station.core import Logic
    from station.proof.prover import Verdict

_EXIT = {"proved": 0, "broken": 1, "undecided": 3}


def prove(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A station or territory file.")],
    counterexample: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the scenario that ends in a breach here.")
    ] = None,
    aiger: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the model for another checker; as text if OUT ends .aag.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="For each station.")] = 1800,
    verbose: Annotated[bool, typer.Option("--verbose", help="Also list the claims, and how the proof went.")] = False,
) -> None:
    """Prove that trains cannot come to harm, whatever the order of events, or show how they can."""
    from station.stationfile import load_stations

    collect_seldom()
    stations = load_stations(file)
    logics = [station.logic.without_requests() for station in stations]
    if aiger and len(logics) > 1:
        raise UserError(f"{file}: --aiger writes one station's model. Name that station's file.")
    for out in filter(None, (counterexample, aiger)):
        if out.resolve() in {file.resolve(), *(Path(logic.plant.file).resolve() for logic in logics)}:
            raise UserError(f"{out} is the station file itself. Choose another name for the output.")
    try:
        status = _prove_all(logics, counterexample, aiger, time_limit, verbose)
    finally:
        # Last, so that they are seen.
        if warnings := [warning for station in stations for warning in station.warnings]:
            print("The proof covers only what the file says, so look again at these:", *warnings, sep="\n")
    raise typer.Exit(_EXIT[status])


def _prove_all(
    logics: "list[Logic]", counterexample: Path | None, aiger: Path | None, time_limit: float, verbose: bool
) -> str:
    from station.proof import prover
    from station.proof.aiger import aiger_of
    from station.proof.report import assumptions

    verdicts = []
    for logic in logics:
        with progress_bar() as progress:
            verdict = prover.prove(logic, time_limit, progress)
        if aiger and verdict.subject:
            helpers = verdict.invariants.intersection(verdict.subject.lemmas)
            write_whole(aiger, aiger_of(verdict.subject, helpers, aiger.suffix == ".aag"))
        _report(logic, verdict, counterexample, verbose)
        verdicts.append(verdict)
        if verdict.status == "broken":
            return "broken"
    pairs_proved = _prove_pairs(logics, time_limit)
    for line in assumptions(verdicts):
        print(line)
    return "proved" if pairs_proved and all(verdict.status == "proved" for verdict in verdicts) else "undecided"


def _report(logic: "Logic", verdict: "Verdict", counterexample: Path | None, verbose: bool) -> None:
    from station.proof.report import report

    plant = logic.plant
    print(*report(logic, verdict, verbose), sep="\n")
    if verdict.scenario and counterexample:
        what = " ".join(verdict.what.split())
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
