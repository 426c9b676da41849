"""`station draw`: the track diagram as an SVG file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from station.errors import UserError
from station.files import write_whole


def draw(
    file: Annotated[Path, typer.Argument(help="A station file or a territory file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="Write here, not to standard output.")
    ] = None,
    width: Annotated[int, typer.Option(min=200, help="Pixels across, before the line goes on below.")] = 2400,
    paper: Annotated[bool, typer.Option("--paper", help="Black on white, for printing.")] = False,
) -> None:
    """Draw the track diagram as SVG."""
    from station.office.diagram.sheet import draw_sheet
    from station.plant.published.describe import plan_of
    from station.plant.territory import load_territory

    territory = load_territory(file)
    read = [file, *(Path(plant.file) for plant in territory.plants)]
    if output and output.exists() and any(map(output.samefile, read)):
        raise UserError(f"{output}: the drawing would overwrite this file. Give --output another name.")
    sheet = draw_sheet(territory.name, [plan_of(plant) for plant in territory.plants], width, paper)
    data = sheet.encode("ascii", "xmlcharrefreplace")  # right in any terminal or shell redirection
    if output:
        write_whole(output, data)
    else:
        sys.stdout.buffer.write(data)
