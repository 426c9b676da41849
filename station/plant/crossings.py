"""Reads the highway crossings."""

from station.plant.graph import Graph
from station.plant.model import Crossing
from station.plant.table import Table


def read_crossings(root: Table, graph: Graph) -> dict[str, Crossing]:
    crossings = {}
    for name, table in root.tables("crossings").items():
        table.require("islands", '["2T"]')
        crossings[name] = Crossing(
            name,
            table.some_of("islands", graph.ways, "track"),
            table.some_of("approaches", graph.ways, "track"),
            table.flag("gates"),
            table.duration_ms("stick_time", Crossing.stick_time_ms),
            table.duration_ms("gate_delay", Crossing.gate_delay_ms, least=3_000),
            table.duration_ms("gate_travel", Crossing.gate_travel_ms),
        )
    return crossings
