"""`station new`: a station file and a scenario to start from."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from station.cli.times import resized, retold, size_of
from station.errors import UserError
from station.files import write_whole
from station.plan.sizes import SIZES
from station.shipped import CONFIG
from station.text import check_name, find_name

TEMPLATES = ("siding", "junction", "crossing", "diamond", "single-line", "passing-loop", "circuit", "beams")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The station's name. Writes NAME.toml.")],
    template: Annotated[str, typer.Option(help=f"One of {', '.join(TEMPLATES)}.")] = TEMPLATES[0],
    times: Annotated[
        str | None, typer.Option(help=f"The size of your railway: {', '.join(SIZES)}. [default: the template's own]")
    ] = None,
) -> None:
    """Start a station file, and a scenario for it, from a template."""
    path = Path(re.sub(r"(?i)\.toml$", "", name))
    name, template = check_name(path.name), find_name(template, TEMPLATES, "template")
    plant, scenario = path.with_name(f"{name}.toml"), path.with_name(f"{name}.first.txt")
    for target in (plant, scenario):
        if target.exists():
            raise UserError(f"{target} already exists. Choose another name, or move it away.")
    texts = _texts(template, find_name(times, SIZES, "size") if times else None)
    with ExitStack() as undo:  # one file alone would stand in the way of a second try
        for target, text in zip((plant, scenario), texts, strict=True):
            write_whole(target, text.replace(f'name = "{template}"', f'name = "{name}"'), new=True)
            undo.callback(target.unlink)
        undo.pop_all()
    print(f"Wrote {plant} and {scenario}. Put your own track in the plan, then:")
    for command in (f"check {plant}", f"test {plant} {scenario}", f"prove {plant}", f"demo {plant}"):
        print(f"    station {command}")
    if not times and size_of(texts[0]) is SIZES["full-size"]:
        print("Its times are those of a full-size railway. For quicker ones, use --times model or --times park.")


def _texts(template: str, times: str | None) -> tuple[str, str]:
    """The station file and its scenario."""
    sources = f"{template}.toml", f"scenarios/{template}.first.txt"
    plant, scenario = ((CONFIG / "templates" / source).read_text("utf-8") for source in sources)
    if not times or (own := size_of(plant)) is SIZES[times]:
        return plant, scenario

    from station.sim.scenario import run_scenario
    from station.sim.scenario.first import first_scenario
    from station.stationfile import parse_station

    plant = resized(plant, SIZES[times])
    logic = parse_station(plant, sources[0]).logic
    passing = (story for story in retold(scenario, own, SIZES[times]) if not run_scenario(logic, story))
    return plant, next(passing, None) or first_scenario(logic) or scenario
