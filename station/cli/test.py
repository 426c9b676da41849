"""`station test`: runs scenarios on virtual time."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from station.errors import FileError, Problem, UserError
from station.files import writing


def test(
    file: Annotated[Path, typer.Argument(help="A station file or a territory file.")],
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO", help="Scenario files.")],
    trace: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Write the state at every step and change, as JSON Lines."),
    ] = None,
) -> None:
    """Run scenarios on a simulated railway, in virtual time."""
    from station.core import Logic
    from station.plant.territory import load_territory
    from station.sim.scenario.run import Run
    from station.sim.scenario.script import read_script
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
    with _tracing(trace) as write:
        for name, lines in scripts:
            failures = Run(logics, name, write).play(lines)
            for failure in failures:
                print(failure)
            count = sum(len(line.expectations) for line in lines)
            verdict = "FAILED" if failures else f"passed, {count} expectation{'s' * (count != 1)} met"
            print(f"{name}: {verdict}")
            failed += bool(failures)
    if len(scripts) > 1:
        print(f"{len(scripts) - failed} of {len(scripts)} scenarios passed")
    raise typer.Exit(1 if failed else 0)


@contextmanager
def _tracing(path: Path | None) -> Iterator[Callable[[dict[str, Any]], None] | None]:
    if path is None:
        yield None
        return
    try:
        with writing(path) as out:
            yield lambda state: out.writelines([json.dumps(state).encode(), b"\n"])
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"{path}: the trace cannot be written: {error.strerror}. Give --trace another path.") from None
