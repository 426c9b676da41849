"""`station wiring`: the terminal list, and free pins for the terminals that have none."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def wiring(
    file: Annotated[Path, typer.Argument(help="A station file.")],
    assign: Annotated[
        bool, typer.Option("--assign", help="Print lines for the file that give each terminal a free pin.")
    ] = False,
    kind: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="With --assign: the kind of board to use. It may be repeated."),
    ] = None,
) -> None:
    """List every terminal with its pin, polarity and bias."""
    from station.errors import UserError
    from station.hardware.cabinet import assign as free_pins
    from station.hardware.cabinet.listing import terminal_list
    from station.hardware.load import wiring_of
    from station.plan.table import Table

    if kind and not assign:
        raise UserError("--kind says what --assign should use. Add --assign.")
    root = Table.read(file)
    found = wiring_of(root)
    if assign:
        print(free_pins.assign(found, new_tables="wiring" not in root and "hardware" not in root, kinds=kind or ()))
        return
    print(terminal_list(found))
    for warning in root.problems.warnings:
        print(warning, file=sys.stderr)
