"""A territory: several stations, from west to east, whose blocks join end to end."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from station.errors import FileError, Problem, Problems
from station.plan.boundaries import partner_of
from station.plan.graph import BACK
from station.plan.load import check_format
from station.plan.model import Block
from station.plan.table import Table
from station.plant.load import plant_from
from station.plant.model import Plant
from station.text import format_duration, quoted

MAX_STATIONS = 1000


@dataclass(frozen=True)
class Territory:
    name: str
    file: str
    plants: tuple[Plant, ...]


def is_territory(table: Table) -> bool:
    return "stations" in table and "plan" not in table


def load_territory(path: Path | str) -> Territory:
    """Reads a territory file, or a station file as a territory of one. FileError lists every problem."""
    table = Table.read(Path(path))
    if not is_territory(table):
        plant = plant_from(table)
        return Territory(plant.name, str(path), (plant,))
    check_format(table)
    table.require("name", '"terre-haute"')
    name = table.name("name")
    plants, whole = _load_stations(table, Path(path).parent)
    table.finish()
    if whole:  # or else every neighbour of a faulty file would be reported too
        _check_ends(plants, table.problems)
    table.problems.raise_errors()
    return Territory(name, str(path), tuple(plants))


def _load_stations(table: Table, folder: Path) -> tuple[list[Plant], bool]:
    plants: dict[str, Plant] = {}
    problems = table.problems
    before = len(problems.found)
    entries = table.items("stations", lambda entry: entry.strip().replace("\\", "/"))
    if not 1 <= len(entries) <= MAX_STATIONS and len(problems.found) == before:
        table.error("stations", f"there must be 1 to {MAX_STATIONS}", "List their files from west to east.")
    for entry, line in entries[:MAX_STATIONS]:
        try:
            if not entry.isprintable() or len(entry) > 255 or not (folder / entry).is_file():
                problems.error(line, f"there is no file {quoted(entry)}", "Give its path from this file's folder.")
            elif is_territory(root := Table.read(folder / entry)):
                problems.error(line, f"{quoted(entry)} is a territory", "List its station files here instead.")
            elif plants.setdefault((plant := plant_from(root)).name.lower(), plant) is not plant:
                problems.error(line, f"there are two stations named {plant.name}", "Remove or rename one.")
        except FileError as error:
            problems.found.extend(error.problems)
    return list(plants.values()), len(problems.found) == before


def _check_ends(plants: list[Plant], problems: Problems) -> None:
    order = {plant.name.lower(): index for index, plant in enumerate(plants)}
    for index, plant in enumerate(plants):
        for block in plant.blocks.values():
            if block.neighbour is None:
                continue
            far_index = order.get(block.neighbour.lower())
            if far_index is None:
                key, what = "neighbour", f"{block.neighbour} is not in this territory"
                faults = [(key, what, "Add its file to the territory's stations, or correct the name.")]
            else:
                faults = list(_mismatches(plant, block, plants[far_index], far_index > index))
            for key, what, remedy in faults:
                line = Table.read(Path(plant.file)).table("blocks").table(block.name).line(key)
                problems.found.append(Problem(plant.file, line, f"block {block.name}: {what}", remedy))


def _mismatches(plant: Plant, block: Block, far: Plant, listed_east: bool) -> Iterator[tuple[str, str, str]]:
    """The key at fault, what is wrong, and the remedy."""
    partner = partner_of(block, far)
    if partner is None:
        add = f'Add [blocks.{block.name}] with neighbour = "{plant.name}" to {far.file}.'
        yield "neighbour", f"{far.name} has no block of this name", add
    elif (partner.neighbour or "").lower() != plant.name.lower():
        theirs = f"leads to {partner.neighbour}" if partner.neighbour else "has no neighbour"
        yield "neighbour", f"{far.name}'s end {theirs}", f'Write neighbour = "{plant.name}" in {far.file}.'
    elif block.toward is None or partner.toward != BACK[block.toward]:
        what = f"it leaves both {plant.name} and {far.name} by the {block.toward} edge"
        yield "tracks", what, "Write every plan from west to east."
    elif listed_east != (block.toward == "east"):
        what = f"it leads {block.toward} to {far.name}, which the territory lists on the other side"
        yield "neighbour", what, "List the stations from west to east."
    elif listed_east:
        for key, ours, theirs in (
            ("one_way", block.one_way or "not set", partner.one_way or "not set"),
            ("line", block.line, partner.line),
            ("stale", format_duration(block.stale_ms), format_duration(partner.stale_ms)),
        ):
            if ours != theirs:
                yield key, f"{key} is {ours} here but {theirs} at {far.name}", "Make the two ends agree."
