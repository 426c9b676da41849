"""One station as SVG. It shows no state: the page sets `data-` attributes, and diagram.css does the rest."""

import math
from xml.etree.ElementTree import Element, SubElement

from station.office.diagram.layout import ARROW, Layout, lamp_width, signal_width
from station.office.diagram.rails import Node, Segment
from station.plan.graph import Heading

HEADROOM = 40  # above the top row and below the bottom one
SIGNAL_OFFSET = 18
_SIGN: dict[Heading, int] = {"east": 1, "west": -1}


def add(parent: Element, tag: str, kind: str = "", text: str = "", **attributes: object) -> Element:
    """A child element. ElementTree does the escaping, so names stay text."""
    values = {
        key.replace("_", "-"): f"{round(value, 1):g}" if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    element = SubElement(parent, tag, ({"class": kind} if kind else {}) | values)
    element.text = text or None
    return element


def _line(*points: tuple[float, float]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _along(start: Node, end: Node, distance: float) -> tuple[float, float]:
    share = distance / (math.hypot(end.x - start.x, end.y - start.y) or 1)
    return start.x + (end.x - start.x) * share, start.y + (end.y - start.y) * share


class Drawing:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.plan = layout, layout.plan
        self.root = Element("g", {"class": "plant"})
        self.width = layout.width
        self.top = min((node.y for node in layout.nodes), default=0) - HEADROOM
        self.bottom = max((node.y for node in layout.nodes), default=0) + HEADROOM
        self.switch_x: dict[str, float] = {}
        self._crossings()
        self._detectors()
        self._returns()
        for segment in layout.rails.segments:
            self._rail(segment, _line((segment.west.x, segment.west.y), (segment.east.x, segment.east.y)))
        self._joints()
        self._switches()
        self._tracks()
        self._blocks()
        for name, (heading, segment) in sorted(layout.signals.items(), key=lambda item: item[1][1].west.x):
            self._signal(name, heading, segment)

    def _thing(self, kind: str, name: str, x: float, y: float, style: str = "") -> Element:
        """Something that shows state and can be clicked."""
        place = f"translate({x:.1f} {y:.1f})"
        thing = add(self.root, "g", f"{kind} {style}".strip(), data_kind=kind, data_name=name, transform=place)
        add(thing, "title", text=f"{kind} {name}")
        return thing

    def _rail(self, segment: Segment, path: str) -> None:
        ways = " ".join(map(str, segment.ways))
        add(self.root, "path", "rail", d=path, data_track=segment.track, data_ways=ways)

    def _returns(self) -> None:
        """An oval closes round the foot of the diagram, its lowest line innermost."""
        for depth, (east, west) in enumerate(sorted(self.layout.returns, key=lambda ends: -ends[0].y)):
            r, foot = 16 + 22 * depth, self.bottom
            path = (
                f"M{east.x} {east.y}a{r} {r} 0 0 1 {r} {r}V{foot - r}a{r} {r} 0 0 1 {-r} {r}"
                f"H{west.x}a{r} {r} 0 0 1 {-r} {-r}V{west.y + r}a{r} {r} 0 0 1 {r} {-r}"
            )
            self._rail(east.west[0], path)
            self.bottom += 22

    def _joints(self) -> None:
        continued = {*self.layout.edges.values(), *(node for ends in self.layout.returns for node in ends)}
        for node in self.layout.nodes:
            if node.joint and node.west and node.east:
                toward = node.east[0].east if node.east[0].east.x != node.x else node.west[0].west
                add(self.root, "path", "joint", d=_line(_along(node, toward, -1.2), _along(node, toward, 1.2)))
            elif node.joint and node not in continued:
                sign = 1 if node.west else -1
                add(self.root, "path", "end", d=f"M{node.x + 5 * sign:.1f} {node.y}h{12 * sign}")

    def _switches(self) -> None:
        turnouts = [node for node in self.layout.nodes if node.switch]
        marks = []
        for node in sorted(turnouts, key=lambda node: node.x):
            name, eastward = node.switch or "", len(node.east) > 1
            side = 1
            for leg in node.east if eastward else node.west:
                far = leg.east if eastward else leg.west
                if slope := self.layout.strands.slope_of.get(leg):
                    far = slope.east if eastward else slope.west
                    side = 1 if far.y < node.y else -1
                # The leg that the points are not set for is drawn broken.
                lie = self.layout.rails.lie(leg, name) or "normal"
                gap = _line(_along(node, far, 7.5), _along(node, far, 21))
                add(self.root, "path", f"gap {lie}", d=gap, data_switch=name)
            marks.append((name, node.x + (6 if eastward else -6), node.y + 17 * side))
        for name in sorted(self.plan.switches.keys() - {node.switch for node in turnouts}):
            if segment := self._home(name):
                x, y = self._lamp_x(segment), segment.west.y
                marks.append((name, x, y + 19))
                if self.plan.switches[name].form == "derail":
                    x += lamp_width(segment.track) / 2 + 3
                    add(self.root, "path", "gap derail", d=_line((x, y), (x + 10, y - 12)), data_switch=name)
        for name, x, y in marks:
            self.switch_x[name] = x
            thing = self._thing("switch", name, x, y, "" if self.plan.switches[name].kind == "power" else "hand")
            half = 7 + 3.6 * len(name)
            add(thing, "rect", "hit", x=-half - 6, y=-14, width=2 * half + 12, height=28)
            add(thing, "rect", "box", x=-half, y=-8, width=2 * half, height=16, rx=2)
            add(thing, "text", "name", name)
            add(thing, "text", "note", x=half + 3)

    def _home(self, switch: str) -> Segment | None:
        """Where to show a switch that divides no ways, such as a derail: on a track that always needs it."""
        ways = self.plan.ways
        elsewhere = {way.track for way in ways if switch not in way.switches}
        tracks = [way.track for way in ways if switch in way.switches and way.track in self.layout.lamps]
        home = min(tracks, key=lambda track: (track in elsewhere, tracks.count(track)), default="")
        return self.layout.lamps.get(home)

    def _detectors(self) -> None:
        """Each under the first signal that it holds, just clear of the lowest line there."""
        free_x, segments = 0.0, self.layout.rails.segments
        places = {
            name: min((self.layout.signals[s][1].west.x for s in signals if s in self.layout.signals), default=0)
            for name, signals in self.plan.detectors.items()
        }
        for name in sorted(places, key=places.__getitem__):
            x, width = max(places[name], free_x) + 12, 20 + 7 * len(name)
            above = [max(s.west.y, s.east.y) for s in segments if s.west.x < x + width and x - 24 < s.east.x]
            y = max(above, default=0) + HEADROOM + 10
            self.bottom = max(self.bottom, y + 14)
            thing = self._thing("detector", name, x, y)
            add(thing, "rect", "hit", x=-12, y=-11, width=width + 8, height=22)
            add(thing, "path", "lamp", d="M0 -7l8 13h-16z")
            add(thing, "text", "name", name, x=12)
            free_x = x + width

    def _lamp_x(self, segment: Segment) -> float:
        edges = self.layout.edges.values()
        return (segment.west.x + segment.east.x + ARROW * ((segment.west in edges) - (segment.east in edges))) / 2

    def _tracks(self) -> None:
        for name, segment in sorted(self.layout.lamps.items(), key=lambda item: item[1].west.x):
            thing = self._thing("track", name, self._lamp_x(segment), segment.west.y)
            half = lamp_width(name) / 2
            add(thing, "rect", "hit", x=-half - 6, y=-11, width=2 * half + 12, height=22)
            add(thing, "path", "way east", d=f"M{half - 1} -8l11 8l-11 8z")
            add(thing, "path", "way west", d=f"M{1 - half} -8l-11 8l11 8z")
            add(thing, "rect", "lamp", x=-half, y=-7.5, width=2 * half, height=15, rx=7.5)
            add(thing, "text", "name", name)
        # A track that lies wholly on a slope has no room for its name, but must still be there to be clicked.
        sloping = [s for s in self.layout.rails.segments if s.track not in self.layout.lamps]
        for name, s in {s.track: s for s in sorted(sloping, key=lambda s: s.east.x - s.west.x)}.items():
            thing = self._thing("track", name, (s.west.x + s.east.x) / 2, (s.west.y + s.east.y) / 2)
            add(thing, "rect", "hit", x=-10, y=-10, width=20, height=20)
            add(thing, "circle", "lamp", r=5)

    def _blocks(self) -> None:
        for name, block in self.plan.blocks.items():
            if edge := self.layout.edges.get(name):
                x, y = edge.x + ARROW * (-0.55 if edge.west else 0.55), edge.y
            elif lamp := self.layout.lamps.get(block.tracks[0]):
                x, y = self._lamp_x(lamp) - lamp_width(lamp.track) / 2 - ARROW, lamp.west.y
            else:
                continue
            thing = self._thing("block", name, x, y)
            add(thing, "rect", "box", x=-12, y=-8.5, width=24, height=17, rx=3)
            if block.one_way:
                thing.set("data-state", block.one_way)
            add(thing, "path", "arrow east", d="M-8 -2h7v-5l9 7l-9 7v-5h-7z")
            add(thing, "path", "arrow west", d="M8 -2h-7v-5l-9 7l9 7v-5h7z")
            add(thing, "path", "arrow none", d="M-7 0l4 -4v3h6v-3l4 4l-4 4v-3h-6v3z")

    def _crossings(self) -> None:
        for name, crossing in self.plan.crossings.items():
            lamps = [self.layout.lamps[track] for track in crossing.islands if track in self.layout.lamps]
            if not lamps:
                continue
            x = sum(map(self._lamp_x, lamps)) / len(lamps)
            top, bottom = min(s.west.y for s in lamps) - 24, max(s.west.y for s in lamps) + 24
            thing = self._thing("crossing", name, x, top)
            add(thing, "rect", "road", x=-11, y=0, width=22, height=bottom - top)
            add(thing, "path", "centre", d=f"M0 2V{bottom - top}")
            add(thing, "circle", "flasher left", cx=-18, cy=5, r=4)
            add(thing, "circle", "flasher right", cx=18, cy=5, r=4)
            add(thing, "path", "gate", d=f"M-13 11h26M-13 {bottom - top - 11}h26")
            add(thing, "text", "name", name.replace("-", " "), y=-8)
            add(thing, "text", "note", x=14, y=bottom - top)

    def _signal(self, name: str, heading: Heading, segment: Segment) -> None:
        """On the engineman's right, its head next to the joint that it guards."""
        sign, joint = _SIGN[heading], segment.east if heading == "east" else segment.west
        automatic = name in self.plan.signals and self.plan.signals[name].automatic
        x, y = joint.x - 11 * sign, joint.y + SIGNAL_OFFSET * sign
        thing = self._thing("signal", name, x, y, heading + " automatic" * automatic)
        reach = signal_width(name) - 12
        add(thing, "rect", "hit", x=-12 if sign < 0 else -reach, y=-13, width=reach + 12, height=26)
        add(thing, "path", "mast", d=f"M{-8 * sign} 0h{-12 * sign}m0 -6v12")
        add(thing, "circle", "ring", r=13)
        add(thing, "circle", "head", r=8.5)
        add(thing, "path", "bar", d="M-5 0h10")
        add(thing, "text", "name", name, x=-25 * sign)
        add(thing, "text", "note", x=8 * sign, y=17 * sign)
