"""SVG elements, each with the room that it takes."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from station.office.diagram.rails import Node

Point = tuple[float, float]


class Box(NamedTuple):
    west: float
    east: float
    top: float
    bottom: float


def add(parent: Element, tag: str, kind: str = "", text: str = "", **attributes: object) -> Element:
    """A child element. ElementTree does the escaping, so names stay text."""
    values = {
        key.replace("_", "-"): f"{round(value, 1):g}" if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    element = SubElement(parent, tag, ({"class": kind} if kind else {}) | values)
    element.text = text or None
    return element


def line(*points: Point) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def along(start: Node, end: Node, distance: float) -> Point:
    share = distance / (math.hypot(end.x - start.x, end.y - start.y) or 1)
    return start.x + (end.x - start.x) * share, start.y + (end.y - start.y) * share


class Canvas:
    def __init__(self) -> None:
        self.root = Element("g", {"class": "plant"})
        self.boxes: dict[Element, Box] = {}  # of each child of the root, in the order in which they are painted

    def put(self, tag: str, kind: str, corners: list[Point], **attributes: object) -> Element:
        element, (xs, ys) = add(self.root, tag, kind, "", **attributes), zip(*corners, strict=True)
        self.boxes[element] = Box(min(xs), max(xs), min(ys), max(ys))
        return element

    def stroke(self, kind: str, *points: Point, **attributes: object) -> None:
        self.put("path", kind, list(points), d=line(*points), **attributes)

    def thing(self, kind: str, name: str, at: Point, reach: tuple[float, float], style: str = "") -> Element:
        """Something that shows state and can be clicked. It reaches so far to the west, and to the east."""
        (x, y), (west, east) = at, reach
        corners, place = [(x - west, y - 12), (x + east, y + 12)], f"translate({x:.1f} {y:.1f})"
        thing = self.put("g", f"{kind} {style}".strip(), corners, data_kind=kind, data_name=name, transform=place)
        add(thing, "title", text=f"{kind} {name}")
        return thing
