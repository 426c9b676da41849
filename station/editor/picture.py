"""What the page shows of a text: its problems, its diagram, and the places on the diagram that can be clicked."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from station.editor.actions import Action, end_id
from station.editor.change import sketch_of
from station.editor.track.sketch import Sketch
from station.errors import FileError, Problem
from station.office.diagram.layout import Layout
from station.office.lamps import lit_lamps
from station.office.panels import Panel, build_panels
from station.plan.graph import End
from station.plan.tables.labels import GROUPS, things_of
from station.plant.model import Plant
from station.plant.published.describe import plan_of
from station.stationfile import check_draft
from station.text import format_duration

_KINDS = {group: kind for kind, group in GROUPS.items()} | {kind: kind for kind in GROUPS}
_NAMED = re.compile(rf"\b({'|'.join(_KINDS)})[ .]([\w-]+)")
_WAIVER = re.compile(r' If it is meant, [^"]*"([^"]+)"')
_INDICATOR = re.compile(r'route_indicator = \{ (\w+) = "([\w-]+)" \}')
_WORD = re.compile(r"[\w-]+")


class Pictures:
    """It keeps the last good plant, so that a fault can be marked on the last good picture."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._last: tuple[str, Plant, tuple[Problem, ...]] | None = None
        self._panels: dict[str, Panel] = {}

    def check(self, text: str) -> dict[str, Any]:
        """Quick, and so apart from the drawing."""
        try:
            good, problems = True, self._plant(text)[1]
        except FileError as error:
            good, problems = False, error.problems
        lines, plant = text.split("\n"), self._last[1] if self._last else None
        rows = [
            {"line": p.line, "what": p.what, "warning": p.warning}
            | _remedies(p)
            | {"things": _culprits(plant, p.what, "".join(lines[p.line - 1 : p.line])) if plant else []}
            for p in problems
        ]
        return {"good": good, "problems": rows}

    def draw(self, text: str) -> dict[str, Any]:
        """Raises FileError if the text has a fault."""
        plant = self._plant(text)[0]
        self._panels = panels = build_panels([""], {"": plan_of(plant)}, self._panels)
        sketch, layout, faces = sketch_of(plant), panels[""].layout, panels[""].plan.faces
        return {
            "panel": msgspec.Raw(panels[""].json),
            "ends": list(_ends(sketch, layout)) if layout else [],
            "plain": [track for track in plant.tracks if sketch.is_plain(track)],
            "lamps": lit_lamps(faces, {name: face.aspects[0].called for name, face in faces.items()}, {}, {}),
            "switches": len(plant.switches),
            "buttons": [name for name, request in plant.requests.items() if "button" in request.by],
            "routes": list(_routes(plant)),
        }

    def _plant(self, text: str) -> tuple[Plant, tuple[Problem, ...]]:
        if not (last := self._last) or last[0] != text:
            last = self._last = text, *check_draft(text, self._file)
        return last[1:]


def _remedies(problem: Problem) -> dict[str, Any]:
    """Where a remedy is a line to type, a button offers to type it."""
    remedy, buttons = problem.remedy, list[tuple[str, Action]]()
    if (signal := re.match(r"signal ([\w-]+)", problem.what)) and (indicator := _INDICATOR.search(remedy)):
        path = ["signals", signal[1], "route_indicator", indicator[1]]
        buttons.append((f"Show {indicator[1]} for {indicator[2]}", Action("set", path, indicator[2])))
    if waiver := _WAIVER.search(remedy):
        remedy = remedy[: waiver.start()]
        buttons.append(("It is meant to be so", Action("meant", [], waiver[1])))
    if stale := re.fullmatch(r'meant: "(.*)" answers no warning', problem.what):
        buttons.append(("Remove it", Action("unmeant", [], stale[1])))
    return {"remedy": remedy, "buttons": buttons}


def _culprits(plant: Plant, what: str, line: str) -> list[tuple[str, str]]:
    """The things that a problem names as such; or else any that it mentions; or else those on its line."""
    things = {(kind, name.lower()): (kind, name) for kind, names in things_of(plant).items() for name in names}
    named = [(_KINDS[group], name.lower()) for group, name in _NAMED.findall(what)]
    exact = (
        [key for key, (_, name) in things.items() if name in words]
        for words in (set(_WORD.findall(what)), set(_WORD.findall(line.partition("#")[0])))
    )
    keys = [key for key in named if key in things][:1] or next(filter(None, exact), [])
    return [things[key] for key in keys[:4]]


def _ends(sketch: Sketch, layout: Layout) -> Iterator[dict[str, Any]]:
    """Each end of each track: where it is drawn, which way it points on the page, and what is there."""
    index = {way: n for n, way in enumerate(way for ways in sketch.original.ways.values() for way in ways)}
    seen: set[End] = set()
    for end in sketch.joints:
        if end in seen:
            continue
        seen.update(sketch.abreast(end))
        (node, side), beyond = layout.rails.tip(index[end.way], end.side), sketch.joints[end]
        yield {
            "id": end_id(end),
            "title": f"the {end.side} end of {end.track if len(sketch.abreast(end)) > 1 else end.way}",
            "track": end.track,
            "x": node.x,
            "y": node.y,
            "sign": 1 if side == "east" else -1,
            "beyond": beyond[0].track if beyond else None,
            "first": not beyond or beyond[0] not in seen,  # of the two ends at a joint
            "buffer": end in sketch.buffers,
            "signal": sketch.signals.get(end),
            "sensor": sketch.sensors.get(end),
        }


def _routes(plant: Plant) -> Iterator[dict[str, Any]]:
    index = {way: n for n, way in enumerate(way for ways in plant.graph.ways.values() for way in ways)}
    for route in plant.routes:
        last, signal = route.ends[-1], plant.signals[route.signal]
        stop = "the buffer stop" if last in plant.graph.buffers else "the edge of the plan"
        overlap = plant.overlaps.get(route.exit or "", ())
        yield {
            "signal": route.signal,
            "to": last.track,
            "exit": f"signal {route.exit}" if route.exit else stop,
            "ways": [index[way] for way in route.ways],
            "tracks": route.tracks,
            "switches": route.switches | dict(flank.switch for flank in plant.flanks_of(route) if flank.switch),
            "overlap": [index[section.way] for section in overlap],
            "release": None if signal.automatic else format_duration(signal.release_ms),
        }
