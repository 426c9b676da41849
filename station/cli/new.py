"""`station new`: a station file and a scenario to start from."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from station.errors import UserError
from station.files import write_whole
from station.shipped import CONFIG
from station.text import check_name, find_name

TEMPLATES = ("siding", "junction", "crossing", "diamond", "single-line", "passing-loop")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The station's name. Writes NAME.toml.")],
    template: Annotated[str, typer.Option(help=f"One of {', '.join(TEMPLATES)}.")] = TEMPLATES[0],
) -> None:
    """Start a station file, and a scenario for it, from a template."""
    path = Path(re.sub(r"(?i)\.toml$", "", name))
    name, template = check_name(path.name), find_name(template, TEMPLATES, "template")
    plant, scenario = path.with_name(f"{name}.toml"), path.with_name(f"{name}.first.txt")
    for target in (plant, scenario):
        if target.exists():
            raise UserError(f"{target} already exists. Choose another name, or move it away.")
    with ExitStack() as undo:  # one file alone would stand in the way of a second try
        for target, source in (plant, f"{template}.toml"), (scenario, f"scenarios/{template}.first.txt"):
            text = (CONFIG / "templates" / source).read_text("utf-8")
            write_whole(target, text.replace(f'name = "{template}"', f'name = "{name}"'), new=True)
            undo.callback(target.unlink)
        undo.pop_all()
    print(f"Wrote {plant} and {scenario}. Put your own track in the plan, then:")
    for command in (f"check {plant}", f"test {plant} {scenario}", f"prove {plant}", f"demo {plant}"):
        print(f"    station {command}")
