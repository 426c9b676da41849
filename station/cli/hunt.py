"""`station hunt`."""

import secrets
import shlex
import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from station.cli.progress import progress_bar
from station.errors import UserError
from station.files import write_whole

_MOST_HOURS = 1_000_000


def hunt(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A station or territory file.")],
    seed: Annotated[int | None, typer.Option(metavar="N", help="Repeat the hunt that printed this seed.")] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="Of railway time. By default, enough for a few thousand trains.")
    ] = None,
    counterexample: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the scenario that ends in an accident here.")
    ] = None,
) -> None:
    """Run your trains against a careless dispatcher and failing equipment, to find an accident."""
    from station.sim.hunt import report, search
    from station.stationfile import load_stations

    if hours is not None and not 0 < hours <= _MOST_HOURS:
        raise UserError(f"--hours must be more than 0, and at most {_MOST_HOURS:,}. Try --hours 100.")
    stations = load_stations(file)
    if counterexample and counterexample.exists():
        for read in (file, *(Path(station.plant.file) for station in stations)):
            if counterexample.samefile(read):
                raise UserError(f"{counterexample}: the scenario would overwrite this file. Choose another name.")
    for warning in (warning for station in stations for warning in station.warnings):
        print(warning, file=sys.stderr)
    seed = secrets.randbelow(10**6) if seed is None else seed
    print(f"Hunting with seed {seed}.", flush=True)
    with progress_bar() as progress:
        outcome = search.hunt([station.logic for station in stations], seed, hours, progress)
    plants = [station.plant for station in stations]
    for sentence in report.assumptions(plants, outcome):
        print(textwrap.fill(sentence, 100))
    if outcome.what is None:
        for sentence in report.all_well(plants, outcome):
            print(textwrap.fill(sentence, 100))
        return
    what = " ".join(outcome.what.split())  # a claim's title is the user's text, and must stay on its line
    print(f"{file}: {what}\n{textwrap.indent(outcome.scenario, '    ')}", end="")
    if counterexample:
        write_whole(counterexample, f"# Found with seed {seed}. {what}\n{outcome.scenario}")
        print(f"Replay it with: {shlex.join(['station', 'test', str(file), str(counterexample)])}")
    raise typer.Exit(1)
