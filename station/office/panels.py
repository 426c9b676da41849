"""What a browser needs to show and work each station: its diagram, levers and routes."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import mean
from typing import Any
from xml.etree.ElementTree import tostring

from station.link.mqtt.messages import Junk, decode, encode
from station.office.diagram.drawing import Drawing
from station.office.diagram.layout import Layout
from station.office.diagram.sheet import pins_from, title_of
from station.office.diagram.turning import joints
from station.plan.graph import Heading, Position
from station.plant.published.describe import Plan, PlanRoute

MAX_PLAN_BYTES = 2_000_000
LEVER_WIDTH, BUTTONS_WIDTH = 84, 310
_LEVER = re.compile(r"([0-9]+)[LR][A-Z]?", re.IGNORECASE)

log = logging.getLogger(__name__)


def read_plan(payload: bytes) -> Plan:
    """Raises Junk unless everything in it refers to something that is there."""
    plan = decode(payload, Plan, MAX_PLAN_BYTES)
    routes, overlaps = plan.all_routes, [each for signal in plan.signals.values() for each in signal.overlaps]
    indexes = [n for joint in joints(plan) for n, _ in joint] + [n for pair in plan.fouls + plan.flyovers for n in pair]
    indexes += [n for route in routes for n in route.ways] + [n for overlap in overlaps for n in overlap.ways]
    if indexes and max(indexes) >= len(plan.ways):
        raise Junk("it refers to a way that it does not have")
    if {*plan.signals, *(route.signal for route in routes)} - signal_places(plan).keys():
        raise Junk("it has a signal that stands nowhere")
    if {name for way in plan.ways for name in way.switches} - plan.switches.keys():
        raise Junk("a way takes a switch that it does not list")
    if {name for lies in [r.flanks for r in routes] + [o.switches for o in overlaps] for name in lies} - {
        *plan.switches
    }:
        raise Junk("a flank or an overlap takes a switch that it does not list")
    return plan


def signal_places(plan: Plan) -> dict[str, tuple[Heading, str]]:
    """Each signal's heading, and the track behind it."""
    return {name: (heading, way.track) for way in plan.ways for heading, name in way.signals.items()}


def route_switches(plan: Plan, route: PlanRoute) -> dict[str, Position]:
    return {name: lie for n in route.ways for name, lie in plan.ways[n].switches.items()}


def route_traffic(plan: Plan, route: PlanRoute, facing: Heading) -> dict[str, Heading]:
    """The direction in which it runs in each of its blocks. `facing` is its signal's heading."""
    tracks = {plan.ways[n].track for n in route.ways}
    return {name: route.traffic.get(name, facing) for name, b in plan.blocks.items() if tracks.intersection(b.tracks)}


def signal_levers(plan: Plan) -> dict[str, list[str]]:
    """26R, 26LA and 26LB share lever 26. A signal that is named otherwise has a lever of its own."""
    levers: dict[str, list[str]] = {}
    for name, signal in plan.signals.items():
        if not signal.automatic:
            levers.setdefault(match[1] if (match := _LEVER.fullmatch(name)) else name, []).append(name)
    return levers


@dataclass(frozen=True)
class Panel:
    plan: Plan
    pins: dict[str, int]
    layout: Layout | None  # None if it could not be drawn
    json: bytes


def build_panels(order: Iterable[str], plans: Mapping[str, Plan], old: Mapping[str, Panel]) -> dict[str, Panel]:
    """Draws only what has changed. It may take seconds, so it runs off the event loop."""
    panels: dict[str, Panel] = {}
    west = None
    for key in order:
        plan = plans[key]
        pins = pins_from(west, plan)
        same = key in old and old[key].plan == plan and old[key].pins == pins
        panels[key] = old[key] if same else _build(plan, pins)
        west = panels[key].layout
    return panels


def _build(plan: Plan, pins: dict[str, int]) -> Panel:
    levers = signal_levers(plan)
    locks = sum(switch.lock == "office" for switch in plan.switches.values())
    columns = max(sum(switch.kind == "power" for switch in plan.switches.values()), len(levers) + locks)
    try:
        plate = 180 + 14 * len(title_of(plan))
        layout = Layout(plan, pins, min_width=max(columns * LEVER_WIDTH + 24, BUTTONS_WIDTH, plate))
        return Panel(plan, pins, layout, encode(_describe(layout, levers)))
    except Exception:  # the plan came from the broker, and one that is nonsense must not cost the others
        log.exception("could not draw %s", plan.name)
        blank = Layout(Plan(1, plan.name, []), {}, min_width=300)
        return Panel(plan, pins, None, encode(_describe(blank, {})))


def _align(lower: list[dict[str, Any]], upper: list[dict[str, Any]]) -> None:
    """A signal lever stands in the column of a switch lever, if one is near."""
    for lever in lower:
        nearest = min(upper, key=lambda above: abs(above["x"] - lever["x"]), default=lever)
        if abs(nearest["x"] - lever["x"]) < LEVER_WIDTH:
            lever["x"] = nearest["x"]


def _spread(levers: list[dict[str, Any]], width: float) -> list[dict[str, Any]]:
    """Puts each lever in the column under what it works, or as near to that as its neighbours allow."""
    last = int(width // LEVER_WIDTH) - 1
    first_x, column = (width - last * LEVER_WIDTH) / 2, -1
    levers.sort(key=lambda lever: lever["x"])
    for n, lever in enumerate(levers):
        wanted = round((lever["x"] - first_x) / LEVER_WIDTH)
        column = max(column + 1, min(wanted, last - (len(levers) - 1 - n)))
        lever["x"] = first_x + column * LEVER_WIDTH
    return levers


def _describe(layout: Layout, levers: dict[str, list[str]]) -> dict[str, Any]:
    plan, drawing = layout.flat.typed, Drawing(layout)
    places = signal_places(plan)
    track_x = {s.track: (s.west.x + s.east.x) / 2 for s in (*layout.rails.segments, *layout.lamps.values())}
    joint_x = {name: (s.east if heading == "east" else s.west).x for name, (heading, s) in layout.signals.items()}
    upper = [
        {"kind": "switch", "name": name, "x": drawing.switch_x.get(name, 0)}
        for name, switch in plan.switches.items()
        if switch.kind == "power"
    ]
    lower = [
        {"kind": "signal", "name": name, "signals": signals, "x": mean(joint_x.get(s, 0) for s in signals)}
        for name, signals in levers.items()
    ] + [
        {"kind": "lock", "name": name, "x": drawing.switch_x.get(name, 0)}
        for name, switch in plan.switches.items()
        if switch.lock == "office"
    ]
    _align(lower, upper)
    return {
        "name": plan.name,
        "title": title_of(plan),
        "svg": tostring(drawing.root, "unicode"),
        "width": drawing.width,
        "top": drawing.top,
        "bottom": drawing.bottom,
        "places": track_x,
        "ways": [way.switches for way in plan.ways],
        "blocks": plan.blocks,
        "controls": plan.controls,
        "levers": [_spread(upper, drawing.width), _spread(lower, drawing.width)],
        "undetected": plan.undetected,
        "turned": [track for track, lamp in layout.lamps.items() if layout.is_turned(lamp)],
        "overlaps": {name: signal.overlaps for name, signal in plan.signals.items() if signal.overlaps},
        "signals": [
            {"name": name, "heading": heading, "rear": rear, "points": layout.signals.get(name, [heading])[0]}
            for name, (heading, rear) in places.items()
        ],
        "routes": [
            {
                "signal": route.signal,
                "exit": route.exit,
                "ways": route.ways,
                "tracks": list(dict.fromkeys(plan.ways[n].track for n in route.ways)),
                "switches": route_switches(plan, route),
                "flanks": route.flanks,
                "traffic": route_traffic(plan, route, places[route.signal][0]),
            }
            for route in plan.all_routes
        ],
    }
