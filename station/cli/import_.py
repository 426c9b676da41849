"""`station import`: a station file from a JMRI panel."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from station.errors import UserError
from station.files import write_whole
from station.plan.sizes import SIZES
from station.text import find_name


def import_(
    file: Annotated[Path, typer.Argument(metavar="PANEL.xml", help="A file that JMRI's PanelPro has stored.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The file to write. [default: PANEL.toml]")
    ] = None,
    panel: Annotated[str | None, typer.Option(metavar="NAME", help="Which panel. [default: the largest]")] = None,
    times: Annotated[str, typer.Option(help=f"The size of your railway: {', '.join(SIZES)}.")] = "model",
    own_signals: Annotated[
        bool, typer.Option("--own-signals", help="Propose none that the plan can do without.")
    ] = False,
) -> None:
    """Write a station file from a JMRI Layout Editor panel."""
    from station.importer.convert import convert
    from station.importer.document import Document
    from station.importer.sketching import plain_name

    timing, document = SIZES[find_name(times, SIZES, "size")].timing, Document(file)
    output = output or Path(f"{plain_name(file.stem, 'layout')}.toml")
    if output.is_file():
        raise UserError(f"{output} already exists. Give --output another name, or move it away.")
    done = convert(document, panel, plain_name(output.stem, "layout"), timing, not own_signals)
    write_whole(output, done.text, new=not output.exists())

    plant = done.file.plant
    counts = f"tracks {len(plant.tracks)}, switches {len(plant.switches)}, signals {len(plant.signals)}"
    print(f'Wrote {output} from the panel "{done.panel}": {counts}.')
    if done.notes:
        print("This much was guessed or left out, as the file's comments also say:")
    for note in done.notes:
        print(fill(note, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False))
    print("Hold the drawing against your panel, and read the warnings:")
    for command in (f"draw {output} -o {output.with_suffix('.svg')}", f"check {output}", f"prove {output}"):
        print(f"    station {command}")
