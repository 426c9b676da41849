"""Reads the highway crossings."""

from typing import Any

from station.errors import WordingError
from station.plan.graph import Graph
from station.plan.model import Crossing, Switch
from station.plan.table import Table, as_text
from station.text import parse_quantity

_MM_AN_HOUR = {"mph": 1_609_344, "km/h": 10**6, "kph": 10**6, "m/s": 3_600_000, "cm/s": 36_000}


def speed_m_s(value: Any) -> float:
    text = str(value) if type(value) in (int, float) else as_text(value)
    return float(parse_quantity(text, _MM_AN_HOUR, "50 mph")) / 3_600_000


def read_crossing(name: str, table: Table, graph: Graph, switches: dict[str, Switch]) -> Crossing:
    if table.require("islands", '["2T"]') and table.raw("islands") == []:
        table.error("islands", "a crossing needs an island", "Name the track circuit that is over the road.")
    gates = table.convert("gates", _gate_count, 0)
    crossing = Crossing(
        name,
        islands=table.some_of("islands", graph.ways, "track"),
        approaches=table.some_of("approaches", graph.ways, "track"),
        gates=gates > 0,
        stick_time_ms=table.duration_ms("stick_time", Crossing.stick_time_ms, least=1),
        gate_delay_ms=table.duration_ms("gate_delay", Crossing.gate_delay_ms, least=3_000),
        gate_travel_ms=table.duration_ms("gate_travel", Crossing.gate_travel_ms, least=1),
        exit_gates=gates == 4,
        exit_delay_ms=table.duration_ms("exit_delay", Crossing.exit_delay_ms),
        gate_contacts=table.flag("gate_contacts"),
        flashes=table.integer("flashes", Crossing.flashes, 35, 65),
        test_switch=table.flag("test_switch"),
        cut_out_ms=table.duration_ms("cut_out", 0, least=1_000),
        least_warning_ms=table.duration_ms("least_warning", Crossing.least_warning_ms),
        least_gates_down_ms=table.duration_ms("least_gates_down", Crossing.least_gates_down_ms),
        siding_switches=table.some_of("siding_switches", switches, "switch"),
        house_switches=table.some_of("house_switches", switches, "switch"),
        top_speed_m_s=table.convert("top_speed", speed_m_s, None),
    )
    for key, least in (("gate_contacts", 2), ("exit_delay", 4)):
        if table.raw(key) and gates < least and table.raw("gates") in (None, False, True, 2):
            table.error(key, "the crossing has no such gates", f"Add gates = {least}, or remove this line.")
    if crossing.top_speed_m_s == 0:
        table.error("top_speed", "this must be more than zero", "Give the speed of the fastest train.")
    return crossing


def _gate_count(value: Any) -> int:
    if isinstance(value, bool):
        return 2 * value
    if type(value) is not int or value not in (2, 4):
        raise WordingError("this must be true, false, 2 or 4", "Write one of them, with no quotes.")
    return value
