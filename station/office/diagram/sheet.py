"""Stations side by side: their order, the rows on which their lines meet, and a sheet of them all."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from station.office.diagram.canvas import add
from station.office.diagram.drawing import Drawing
from station.office.diagram.layout import Layout
from station.office.diagram.strips import Strip, strips
from station.plan.graph import Heading
from station.plant.published.describe import Plan

BORDER, TITLE, NAME_PLATE = 40, 70, 34


def neighbours(plan: Plan, side: Heading) -> list[str]:
    return [b.neighbour.lower() for b in plan.blocks.values() if b.neighbour and b.toward == side]


def west_to_east(plans: Mapping[str, Plan], first: Iterable[str] = ()) -> list[str]:
    """Those named first, then the others as their blocks join them. Keys are in lower case."""
    order = dict.fromkeys(first)
    westmost = {name for name, plan in plans.items() if not plans.keys() & neighbours(plan, "west")}
    for start in sorted(plans, key=lambda name: (name not in westmost, name)):
        stack = [start]
        while stack:
            if (name := stack.pop()) in plans and name not in order:
                order[name] = None
                stack += reversed(neighbours(plans[name], "east"))
    return list(order)


def pins_from(west: Layout | None, plan: Plan) -> dict[str, int]:
    """The rows on which the station drawn to the west hands this one its blocks."""
    if west is None or west.plan.name.lower() not in neighbours(plan, "west"):
        return {}
    rows = {name.lower(): row for name, row in west.rows_at("east").items()}
    return {name: rows[name.lower()] for name in plan.blocks if name.lower() in rows}


def title(name: str) -> str:
    return name.replace("-", " ").replace("_", " ").upper()


def title_of(plan: Plan) -> str:
    return plan.label("station", plan.name) or title(plan.name)


def _fold(drawings: Sequence[Strip], width: float) -> list[list[Strip]]:
    tiers: list[list[Strip]] = [[]]
    for drawing in drawings:
        if tiers[-1] and sum(d.width for d in tiers[-1]) + drawing.width > width:
            tiers.append([])
        tiers[-1].append(drawing)
    return tiers


def _even_tiers(drawings: Sequence[Strip], width: int) -> list[list[Strip]]:
    """As few as will fit, and then as narrow as that number can be, so that the last is not left nearly empty."""
    fewest = len(_fold(drawings, width))
    return _fold(drawings, bisect_left(range(width), True, key=lambda less: len(_fold(drawings, less)) <= fewest))


def draw_sheet(name: str, plans: Sequence[Plan], width: int, paper: bool = False) -> str:
    """A whole SVG file. A line wider than `width` goes on in a tier below, and so does a station."""
    drawings, layout = list[Strip](), None
    for plan in plans:
        layout = Layout(plan, pins_from(layout, plan), min_width=60 + 14 * len(title_of(plan)))
        drawings += strips(Drawing(layout), width - 2 * BORDER)
    titles = {plan.name: title_of(plan) for plan in plans}
    heading = titles.get(name, title(name)) if len(plans) == 1 else title(name)
    tiers = _even_tiers(drawings, width - 2 * BORDER)
    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "class": "diagram sheet" + " paper" * paper})
    add(svg, "title", text=name)
    add(svg, "style", text=(files("station.office") / "static/diagram.css").read_text("utf-8"))
    add(svg, "rect", "ground", width="100%", height="100%")
    across = max(26 * len(heading) + 160, *(sum(d.width for d in tier) for tier in tiers)) + 2 * BORDER
    add(svg, "text", "heading", heading, x=across / 2, y=42)
    add(svg, "text", "compass west", "\u25c2 WEST", x=BORDER, y=42)
    add(svg, "text", "compass east", "EAST \u25b8", x=across - BORDER, y=42)
    y: float = TITLE
    for tier in tiers:
        top, bottom = min(d.top for d in tier), max(d.bottom for d in tier)
        x = (across - sum(d.width for d in tier)) / 2
        for drawing in tier:
            if len(plans) == 1:
                add(svg, "path", "rule", d=f"M{BORDER} {y}H{across - BORDER}")
            else:
                add(svg, "path", "rule", d=f"M{x + 6} {y + 8}v-6h{drawing.width - 12}v6")
                add(svg, "text", "place", titles[drawing.name], x=x + drawing.width / 2, y=y + 20)
            drawing.root.set("transform", f"translate({x} {y + NAME_PLATE - top})")
            svg.append(drawing.root)
            x += drawing.width
        y += NAME_PLATE + bottom - top + 24
    svg.attrib |= {"width": f"{across:.0f}", "height": f"{y:.0f}", "viewBox": f"0 0 {across:.0f} {y:.0f}"}
    return tostring(svg, "unicode") + "\n"
