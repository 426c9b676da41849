"""`station log`."""

import sys
from typing import Annotated

import typer

from station.cli.options import DataOption, SinceOption, StationArgument, UntilOption, station_folder, step_range


def log(
    station: StationArgument = None,
    data: DataOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only these, such as input, output, control, refusal or alarm.")
    ] = None,
    name: Annotated[list[str] | None, typer.Option(help="Only what concerns these, such as 2R.")] = None,
    last: Annotated[int | None, typer.Option(min=1, max=10**6, metavar="N", help="Only the latest N.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Print a station's recorded events, oldest first."""
    import csv
    from itertools import islice

    from station.recorder.reader import Record
    from station.recorder.wording import cell, event_line, shown

    record = Record(station_folder(station, data))
    kinds, names = ([w.strip() for words in given or () for w in words.split(",")] for given in (kind, name))
    entries = record.entries(*step_range(record, since, until), kinds, names, newest_first=bool(last))
    if last:
        entries = reversed(list(islice(entries, last)))
    table, count = csv.writer(sys.stdout), 0
    if as_csv:
        table.writerow(["step", "time", "kind", "name", "value", "detail"])
    for entry in entries:
        count += 1
        if as_csv:
            texts = (entry.kind, entry.name, entry.value, entry.detail)
            table.writerow([entry.step, shown(entry.wall_ms), *map(cell, texts)])
        else:
            print(f"{entry.step:>7}  {shown(entry.wall_ms)}  {event_line(entry)}")
    if not count:
        known = f" Its kinds are: {', '.join(record.kinds())}." if kinds else ""
        print(f"No event in {record.path} fits.{known}", file=sys.stderr)
