"""Reads a station file, and derives its plant."""

from dataclasses import fields
from itertools import chain
from pathlib import Path

from station.plan.load import read_plan
from station.plan.table import Table
from station.plant.blocks import check_automatic_signals
from station.plant.crossings import survey
from station.plant.distants import find_sights
from station.plant.doubts import warn_of_doubts
from station.plant.flanks import find_flanks
from station.plant.margins import check_margins
from station.plant.model import Plant
from station.plant.overlaps import find_overlaps
from station.plant.requests import check_requests
from station.plant.routes import find_inroads, find_routes, find_sections, signalled_routes
from station.plant.signals import find_approaches

SERVICE_TABLES = ("wiring", "hardware", "mqtt", "recorder", "jmri", "line")  # others read these


def load_plant(path: Path | str) -> Plant:
    """Raises `FileError` with every problem in the railway's part of the file."""
    return plant_from(Table.read(Path(path)))


def plant_from(root: Table) -> Plant:
    plant = read_plant(root)
    for key in SERVICE_TABLES:
        root.raw(key)
    root.finish()
    root.problems.raise_errors()
    if plant is None:
        raise RuntimeError("a plant was refused with no reason given")
    return plant


def read_plant(root: Table) -> Plant | None:
    """None if anything is wrong, which `root.problems` then holds."""
    plan = read_plan(root)
    graph, problems = plan.graph, root.problems
    # Routes over a faulty plan would only bring faults that are not there.
    routes = signalled_routes(find_routes(graph, problems), plan.switches, graph, problems) if graph.sound else ()
    inroads = {n: find_inroads(plan, b, problems) if graph.sound else () for n, b in plan.blocks.items() if b.toward}
    roads = {name: survey(plan, road, root.table("crossings").table(name)) for name, road in plan.crossings.items()}
    sections = find_sections(routes)
    sights = find_sights(plan, routes, problems) if graph.sound else {}
    plant = Plant(
        **{each.name: getattr(plan, each.name) for each in fields(plan)},
        routes=routes,
        sections=sections,
        overlaps=find_overlaps(plan, sections, root.table("signals")) if routes else {},
        flanks=find_flanks(plan, routes, sections),
        inroads=inroads,
        sights=sights,
        approaches=find_approaches(plan, routes, chain(*inroads.values()), sights, root.table("signals")),
        departures={name: departures for name, (departures, _) in roads.items()},
        sidings={name: sidings for name, (_, sidings) in roads.items()},
    )
    check_automatic_signals(plant, problems)
    check_margins(plant, problems)
    check_requests(plant, root)
    warn_of_doubts(plant, root)
    return None if problems.failed else plant
