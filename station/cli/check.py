"""`station check` and `routes`: what a station file says, before anything runs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from station.cli.large import collect_seldom
from station.plan.graph import HEADINGS
from station.plant.doubts.stopping import unmeasured
from station.plant.load import load_plant
from station.plant.model import Plant
from station.plant.routes import Route
from station.text import format_duration

File = Annotated[Path, typer.Argument(metavar="FILE", help="A station file.")]


def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A station or territory file.")]) -> None:
    """Report every problem in a file, with its line and remedy."""
    from station.stationfile import check_stations

    collect_seldom()
    for plant, warnings in check_stations(file):
        for warning in warnings:
            print(warning)
        counts = {
            "track": len(plant.tracks),
            "switch": len(plant.switches),
            "signal": len(plant.signals),
            "distant": len(plant.distants),
            "route": len(plant.routes),
            "crossing": len(plant.crossings),
            "hand-written relay": len(plant.relays),
        }
        parts = [f"{n} {kind}{'' if n == 1 else 'es' if kind == 'switch' else 's'}" for kind, n in counts.items() if n]
        print(f"{plant.name} is good: {', '.join(parts) or 'it is empty'}")
        if plant.tracks:
            print(f"  {_edges(plant)}")
        if plant.fouls:
            print(f"  Ways that foul each other: {'; '.join(f'{one} and {other}' for one, other in plant.fouls)}")
        if tracks := unmeasured(plant):
            print(f"  Distances were not checked over tracks with no length: {', '.join(tracks)}")


def _edges(plant: Plant) -> str:
    """Listed so that one which should have been a joint is seen."""
    neighbours = {block.edge: f" (to {block.neighbour})" for block in plant.blocks.values()}
    sides = {
        side: [f"{edge.way}{neighbours.get(edge, '')}" for edge in plant.graph.edges if edge.side == side]
        for side in reversed(HEADINGS)
    }
    listed = "; ".join(f"{side} of {', '.join(ways)}" for side, ways in sides.items() if ways)
    return f"Edges, where the plan stops: {listed or 'none'}"


def routes(file: File, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Print the locking table."""
    plant = load_plant(file)
    if as_json:
        rows = [_row(plant, route) for route in plant.routes]
        print("[" + ",".join(f"\n{json.dumps(row)}" for row in rows) + "\n]")
        return

    def cells(route: Route) -> tuple[str, ...]:
        signal, approach = plant.signals[route.signal], plant.approaches[route.signal]
        locking = f"approach {' '.join(approach)}," if approach else "time,"
        locking = "automatic" if signal.automatic else f"{locking} {format_duration(signal.release_ms)}"
        lie = " ".join(name + position[0].upper() for name, position in route.switches.items())
        return (
            route.signal,
            route.exit or ("buffer stop" if route.ends[-1] in plant.graph.buffers else f"{route.ends[-1].side} edge"),
            lie or "-",
            locking,
            " ".join(route.tracks),
            *[" ".join(plant.signals[route.exit].overlap if route.exit else ()) or "-"] * bool(plant.overlaps),
            *[", ".join(map(str, plant.flanks_of(route))) or "-"] * plant.flank,
        )

    table = [
        (
            "Signal",
            "Exit",
            "Switches",
            "Locking",
            "Tracks",
            *["Overlap"] * bool(plant.overlaps),
            *["Flanks"] * plant.flank,
        ),
        *map(cells, plant.routes),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _row(plant: Plant, route: Route) -> dict[str, object]:
    row: dict[str, object] = {
        "signal": route.signal,
        "exit": route.exit,
        "tracks": route.tracks,
        "switches": route.switches,
    }
    if route.exit in plant.overlaps:
        row["overlap"] = plant.signals[route.exit or ""].overlap
    if plant.flank:
        row["flanks"] = [str(flank) for flank in plant.flanks_of(route)]
    return row
