"""`station circuits`: the circuit plan, as text or as a drawing."""

import re
from pathlib import Path
from typing import Annotated

import typer

from station.errors import UserError
from station.relays.network import Relay
from station.text import find_name, format_duration


def circuits(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A station file.")],
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Only this signal, switch, track, crossing, block or relay.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="Draw the relays in this SVG file.")
    ] = None,
) -> None:
    """Print the relay circuits, or draw them."""
    from station.core import Logic
    from station.files import write_whole
    from station.plant.load import load_plant
    from station.relays.ladder import ladder
    from station.sim.world import World

    logic = Logic(load_plant(file))
    relays = logic.sheet.relays
    if name is not None:
        former = logic.schematic.former_names
        names = [*dict.fromkeys(map(_owner, relays)), *(relay.name for relay in relays), *former]
        name = find_name(name, names, "signal, switch, track or relay")
        name = former.get(name, name)
        relays = [relay for relay in relays if name in (relay.name, _owner(relay))]
    if output is None:
        for relay in relays:
            notes = "; ".join(filter(None, [relay.about, _timing(relay)]))
            print(f"{relay}{f'    # {notes}' if notes else ''}")
        return
    if output.exists() and output.samefile(file):
        raise UserError(f"{output}: the drawing would overwrite the station file. Give -o another name.")
    world = World([logic])
    world.come_to_rest()
    [post] = world.posts.values()
    title = f"{logic.plant.name}: circuits{f' of {name}' if name else ''}"
    write_whole(output, ladder(title, relays, post.il.is_up, _timing))
    print(f"Wrote {output}, with {len(relays)} relay{'s' * (len(relays) != 1)}.")


def _owner(relay: Relay) -> str:
    """2R owns `2R.AS` and `clear 2R accepted`, and 1T owns `1T[1N].east.locked`."""
    words = relay.name.removeprefix("alarm:").split()
    return re.split(r"[.\[/]", words[1] if len(words) > 2 else words[0])[0]


def _timing(relay: Relay) -> str:
    times = (("pick", relay.pick_ms), ("drop", relay.drop_ms))
    return "; ".join(f"{verb} {format_duration(ms)}" for verb, ms in times if ms)
