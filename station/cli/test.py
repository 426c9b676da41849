"""`station test`: runs scenarios on virtual time."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from station.errors import FileError, Problem, UserError


def test(
    file: Annotated[Path, typer.Argument(help="A station file or a territory file.")],
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...", help="Scenario files.")],
    trace: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Write the state at every step and change, as JSON Lines."),
    ] = None,
) -> None:
    """Run scenarios on a simulated railway, in virtual time."""
    from station.core import Logic
    from station.plant.territory import load_territory
    from station.sim.scenario import Run
    from station.sim.script import read_script
    from station.text import read_text

    logics = [Logic(plant) for plant in load_territory(file).plants]
    scripts, problems = [], list[Problem]()
    for path in scenarios:
        try:
            scripts.append((str(path), read_script(logics, read_text(path), str(path))))
        except FileError as error:
            problems += error.problems
    if problems:
        raise FileError(problems)
    read = [file, *scenarios, *(Path(logic.plant.file) for logic in logics)]
    if trace and trace.exists() and any(trace.samefile(path) for path in read):
        raise UserError(f"{trace}: the trace would overwrite this file. Give --trace another name.")

    failed = 0
    with ExitStack() as stack:
        out = stack.enter_context(trace.open("w", encoding="utf-8")) if trace else None

        def write(state: dict[str, Any]) -> None:
            print(json.dumps(state), file=out)

        for name, lines in scripts:
            failures = Run(logics, name, write if out else None).play(lines)
            for failure in failures:
                print(failure)
            count = sum(len(line.expectations) for line in lines)
            verdict = "FAILED" if failures else f"passed, {count} expectation{'s' * (count != 1)} met"
            print(f"{name}: {verdict}")
            failed += bool(failures)
    if len(scripts) > 1:
        print(f"{len(scripts) - failed} of {len(scripts)} scenarios passed")
    raise typer.Exit(1 if failed else 0)
