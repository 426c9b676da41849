"""`station replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import DataOption, SinceOption, StationArgument, UntilOption, station_folder, step_range
from station.errors import FileError, UserError
from station.files import write_whole

if TYPE_CHECKING:
    from station.recorder.replay import Replay

MOST_SHOWN = 10


def replay(
    station: StationArgument = None,
    data: DataOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Also cut these steps out as a scenario, to a new file.")
    ] = None,
) -> None:
    """Run a station's record through its logic again, and confirm the same outputs.

    Exits 1 if they differ, and 3 if nothing could be replayed.
    """
    from station.recorder.reader import Record
    from station.recorder.replay import Replay
    from station.recorder.wording import shown

    if scenario and scenario.exists():
        raise UserError(f"{scenario} exists already. Give --scenario a new name.")
    record = Record(station_folder(station, data))
    first, last = step_range(record, since, until)
    again, steps, outputs, differing = Replay(record), 0, 0, 0
    for each in again.steps(first, min(last, record.span()[1])):
        if each.number >= first and each.step.action in ("scan", "control", "alarm"):
            steps += 1
            outputs += sum(event.kind == "output" for event in each.step.events)
        if each.difference and (differing := differing + 1) <= MOST_SHOWN:
            print(f"step {each.number}, {shown(each.step.wall_ms)}: {each.difference}")
    for why, count in again.skipped.items():
        print(f"{count:,} steps were not replayed: {why}.")
    if differing:
        print(f"DIFFERENT: {differing:,} steps do not give what was recorded.")
        raise typer.Exit(1)
    if not steps:
        print("Nothing was replayed. See station log for what the record holds.")
        raise typer.Exit(3)
    print(f"Replayed {steps:,} steps: the same {outputs:,} output changes, and every other event the same.")
    if scenario:
        _cut(again, first, last, scenario)


def _cut(again: "Replay", first: int, last: int, out: Path) -> None:
    from station.recorder.incident import cuts
    from station.sim.scenario import run_scenario

    nearest: tuple[str, str] | None = None
    for text, logic in cuts(again, first, last):
        try:
            failures = [str(failure) for failure in run_scenario(logic, text, str(out))]
        except FileError as error:
            failures = [str(error)]
        if not failures:
            write_whole(out, text, new=True)
            print(f"Wrote {out}. It runs as recorded under station test.")
            return
        nearest = nearest or (text, failures[0])
    if nearest is None:
        raise UserError("no step before that moment can be replayed. Try a later --since.")
    write_whole(out, nearest[0], new=True)
    print(f"Wrote {out}, but it does not run as recorded. Try an earlier --since.\n{nearest[1]}")
    raise typer.Exit(1)
