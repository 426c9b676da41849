"""`station hunt`."""

import secrets
import shlex
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.progress import progress_bar
from station.errors import UserError
from station.files import write_whole

if TYPE_CHECKING:
    from station.sim.hunt.search import Outcome
    from station.stationfile import StationFile

_MOST_HOURS = 1_000_000
_MOST_NAMES = 8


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
    from station.sim.hunt import search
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
    for sentence in _assumptions(stations, outcome):
        print(textwrap.fill(sentence, 100))
    if outcome.what is None:
        for sentence in _all_well(stations, outcome):
            print(textwrap.fill(sentence, 100))
        return
    what = " ".join(outcome.what.split())  # a claim's title is the user's text, and must stay on its line
    print(f"{file}: {what}\n{textwrap.indent(outcome.scenario, '    ')}", end="")
    if counterexample:
        write_whole(counterexample, f"# Found with seed {seed}. {what}\n{outcome.scenario}")
        print(f"Replay it with: {shlex.join(['station', 'test', str(file), str(counterexample)])}")
    raise typer.Exit(1)


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES))


def _assumptions(stations: "tuple[StationFile, ...]", outcome: "Outcome") -> list[str]:
    from station.sim.railway.field import PLAIN_TRACK_M, SHORT_TRACK_M
    from station.sim.railway.makeup import MPH

    worst, stated = outcome.stock.worst, outcome.stock.stated
    said = [
        f"The trains were up to {worst.length_m:g} m long, ran at up to {worst.speed_m_s / MPH:.3g} mph"
        f" and stopped in {worst.braking_m:g} m." + " Give your own under [trains]." * (len(stated) < 3)
    ]
    if unknown := [name for s in stations for name, track in s.plant.tracks.items() if track.length_m is None]:
        lengths = f"{PLAIN_TRACK_M:g} m, or {SHORT_TRACK_M:g} m with a switch, diamond or road"
        said.append(f"A track with no length was taken as {lengths}: {_some(unknown)}.")
    return said


def _all_well(stations: "tuple[StationFile, ...]", outcome: "Outcome") -> list[str]:
    moves = ", ".join(f"{kind} {count:,}" for kind, count in outcome.tally.most_common()) or "nothing to try"
    said = [f"No accident in {outcome.hours:,.4g} hours: {moves}."]
    if untried := [f"{station}:{name}" if len(stations) > 1 else name for station, name in outcome.untried]:
        alone = len(stations) == 1 and any(block.neighbour for block in stations[0].plant.blocks.values())
        remedy = "Hunt the territory, so that the neighbours answer." if alone else "A longer hunt may do so."
        said.append(f"No train was signalled past {_some(untried)}. {remedy}")
    return said
