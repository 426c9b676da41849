"""`station test`: runs scenarios on virtual time."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.errors import FileError, Problem, UserError
from station.files import write_whole, writing

if TYPE_CHECKING:
    from station.core import Logic


def test(
    file: Annotated[Path, typer.Argument(help="A station file or a territory file.")],
    scenarios: Annotated[
        list[Path] | None, typer.Argument(metavar="SCENARIO", help="Scenario files. With none, it offers a first one.")
    ] = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Write the state at every step and change, as JSON Lines."),
    ] = None,
    save: Annotated[Path | None, typer.Option(metavar="OUT", help="Write that first scenario to a new file.")] = None,
) -> None:
    """Run scenarios on a simulated railway, in virtual time."""
    from station.core import Logic
    from station.plant.territory import load_territory
    from station.sim.scenario.run import Run
    from station.sim.scenario.script import read_script
    from station.text import read_text

    logics = [Logic(plant) for plant in load_territory(file).plants]
    if not scenarios:
        return _offer(file, logics, save)
    if save:
        raise UserError("--save writes a first scenario, so name no other beside it.")
    scripts, problems = [], list[Problem]()
    for path in scenarios:
        try:
            scripts.append((str(path), read_script(logics, read_text(path), str(path))))
        except FileError as error:
            problems += error.problems
    if problems:
        # One with several wrong names was probably written for the template that the plan began as.
        if len(logics) == 1 and sum(problem.what.startswith("there is no ") for problem in problems) > 1:
            last = problems.pop()
            hint = f"{last.remedy} For a scenario that fits this plan, run: station test {file}"
            problems.append(replace(last, remedy=hint))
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


def _offer(file: Path, logics: "list[Logic]", save: Path | None) -> None:
    from station.sim.scenario.first import first_scenario

    if len(logics) > 1:
        raise UserError(f"{file} is a territory. Name a scenario, or give the file of one of its stations.")
    if (text := first_scenario(logics[0])) is None:
        raise UserError(f"{file} has nothing to try yet. Put some track in its plan.")
    if save is None:
        print(f"{text}\n# It passes. To keep it, and add to it: station test {file} --save {file.stem}.mine.txt")
    elif save.exists():
        raise UserError(f"{save} already exists. Give --save another name.")
    else:
        write_whole(save, text, new=True)
        print(f"Wrote {save}. Add to it, and run it with: station test {file} {save}")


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
