"""Cuts a station that is wider than the sheet into strips, where the least is in the way."""

import math
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from station.office.diagram.canvas import add
from station.office.diagram.drawing import HEADROOM, Drawing

GUTTER = 60  # beside a cut, for the names of the tracks that go on
STEP = 4
LEEWAY = 0.1  # of a strip's width, by which a cut may move to a better place
NARROWEST = 400


class Strip(NamedTuple):
    name: str
    root: Element
    width: float
    top: float
    bottom: float


def strips(drawing: Drawing, width: float) -> list[Strip]:
    width = max(width, NARROWEST)
    if drawing.width <= width:
        return [Strip(drawing.plan.name, drawing.root, drawing.width, drawing.top, drawing.bottom)]
    count = math.ceil(drawing.width * (1 + 2 * LEEWAY) / (width - 2 * GUTTER))
    share = drawing.width / count
    cuts = [_best_cut(drawing, n * share, LEEWAY * share) for n in range(1, count)]
    return [_strip(drawing, west, east) for west, east in pairwise([0, *cuts, drawing.width])]


def _best_cut(drawing: Drawing, near: float, leeway: float) -> float:
    """Through no name if it can be helped, and then through as little as possible that is not level."""
    boxes = [(e, box) for e, box in drawing.boxes.items() if box.west < near + leeway and near - leeway < box.east]

    def harm(x: int) -> tuple[int, float]:
        cut = ((element, box) for element, box in boxes if box.west < x < box.east)
        return sum(50 if e.get("data-kind") else 1 if box.top == box.bottom else 5 for e, box in cut), abs(x - near)

    return min(range(math.ceil(near - leeway), math.floor(near + leeway), STEP), key=harm)


def _strip(drawing: Drawing, west: float, east: float) -> Strip:
    inside = {element: box for element, box in drawing.boxes.items() if box.west <= east and west <= box.east}
    top = min((box.top for box in inside.values()), default=0) - HEADROOM / 2
    bottom = max((box.bottom for box in inside.values()), default=0) + HEADROOM / 2
    before, after = GUTTER * (west > 0), GUTTER * (east < drawing.width)
    root, view = Element("g", {"class": "plant"}), f"{west} {top} {east - west} {bottom - top}"
    window = add(root, "svg", x=before, y=top, width=east - west, height=bottom - top, viewBox=view)
    window.extend(inside)
    for x, at, side in (west, before - 5, "west"), (east, before + east - west + 5, "east"):
        for s in drawing.layout.rails.segments if 0 < x < drawing.width else ():
            if s.west.x <= x < s.east.x:
                y = s.west.y + (s.east.y - s.west.y) * (x - s.west.x) / (s.east.x - s.west.x)
                add(
                    root,
                    "text",
                    f"onward {side}",
                    f"\u25c2 {s.track}" if side == "west" else f"{s.track} \u25b8",
                    x=at,
                    y=y,
                )
    return Strip(drawing.plan.name, root, before + east - west + after, top, bottom)
