"""One station as SVG. It shows no state: the page sets `data-` attributes, and diagram.css does the rest."""

from station.office.diagram.canvas import Canvas, add, along
from station.office.diagram.faces import HEIGHT, SHARED_HEIGHT, draw_face
from station.office.diagram.layout import ARROW, BEND, LEG, ROW, Layout, lamp_width, signal_width
from station.office.diagram.permanent_way import RETURN_GAP, PermanentWay
from station.office.diagram.rails import Segment
from station.office.diagram.sensors import draw_sensors
from station.plan.graph import Heading

HEADROOM = 40  # above the top row and below the bottom one
SIGNAL_OFFSET = 18
_SIGN: dict[Heading, int] = {"east": 1, "west": -1}


class Drawing(Canvas):
    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout, self.plan = layout, layout.plan
        self.width = layout.width
        headroom = HEADROOM + 10 * bool(self.plan.faces)
        self.top = min((node.y for node in layout.nodes), default=0) - headroom
        self.bottom = max((node.y for node in layout.nodes), default=0) + headroom
        self.switch_x: dict[str, float] = {}
        self._crossings()
        self._detectors()
        PermanentWay(self, layout).draw(self.bottom)
        self.bottom += RETURN_GAP * len(layout.returns)
        self._switches()
        self._tracks()
        draw_sensors(self, layout)
        self._blocks()
        self._spans = {name: self._span(name) for name in layout.signals}
        for name, (heading, segment) in sorted(layout.signals.items(), key=lambda item: item[1][1].west.x):
            self._signal(name, heading, segment)
        self._labels()

    def _labels(self) -> None:
        """Each follows its thing's name. A track's lamp has no room for more, and a block shows no name."""
        for thing in self.root:
            kind, name = thing.get("data-kind", ""), thing.find("text[@class='name']")
            if label := self.plan.label(kind, thing.get("data-name", "")):
                if name is None or kind == "track":
                    add(thing, "text", "label", label, y=-18)
                elif kind == "crossing":
                    name.text = label
                    name.set("class", "label")
                else:
                    add(name, "tspan", "label", f" {label}")

    def _switches(self) -> None:
        turnouts = [node for node in self.layout.nodes if node.switch]
        slips = self.layout.slip_toes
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
                self.stroke(f"gap {lie}", along(node, far, 7.5), along(node, far, 21), data_switch=name)
            marks.append((name, node.x + (14 if node in slips else 6) * (1 if eastward else -1), node.y + 17 * side))
        for name in sorted(self.plan.switches.keys() - {node.switch for node in turnouts}):
            if segment := self._home(name):
                x, y = self._lamp_x(segment), segment.west.y
                marks.append((name, x, y + 19))
                if self.plan.switches[name].form == "derail":
                    x += lamp_width(segment.track) / 2 + 3
                    self.stroke("gap derail", (x, y), (x + 10, y - 12), data_switch=name)
        for name, x, y in marks:
            self.switch_x[name] = x
            half = 7 + 3.6 * len(self.plan.caption("switch", name))
            style = "" if self.plan.switches[name].kind == "power" else "hand"
            thing = self.thing("switch", name, (x, y), (half, half), style)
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
            x, width = max(places[name], free_x) + 12, 20 + 7 * len(self.plan.caption("detector", name))
            above = [max(s.west.y, s.east.y) for s in segments if s.west.x < x + width and x - 24 < s.east.x]
            y = max(above, default=0) + HEADROOM + 10 + 10 * bool(self.plan.faces)
            self.bottom = max(self.bottom, y + 14)
            thing = self.thing("detector", name, (x, y), (12, width))
            add(thing, "rect", "hit", x=-12, y=-11, width=width + 8, height=22)
            add(thing, "path", "lamp", d="M0 -7l8 13h-16z")
            add(thing, "text", "name", name, x=12)
            free_x = x + width

    def _lamp_x(self, segment: Segment) -> float:
        edges, bends, slips = self.layout.edges.values(), self.layout.rails.bends, self.layout.slip_toes
        ends = segment.west, segment.east
        west, east = (ARROW * (node in edges) + BEND * (node in bends) + LEG * (node in slips) for node in ends)
        return (segment.west.x + west + segment.east.x - east) / 2

    def _arrows(self, turned: bool) -> tuple[Heading, Heading]:
        """The headings that point right and left."""
        return ("west", "east") if turned else ("east", "west")

    def _tracks(self) -> None:
        for name, segment in sorted(self.layout.lamps.items(), key=lambda item: item[1].west.x):
            half = lamp_width(name) / 2
            thing = self.thing("track", name, (self._lamp_x(segment), segment.west.y), (half + 2, half + 2))
            add(thing, "rect", "hit", x=-half - 6, y=-11, width=2 * half + 12, height=22)
            if name not in self.layout.flat.mixed:
                right, left = self._arrows(self.layout.is_turned(segment))
                add(thing, "path", f"way {right}", d=f"M{half - 1} -8l11 8l-11 8z")
                add(thing, "path", f"way {left}", d=f"M{1 - half} -8l-11 8l11 8z")
            add(thing, "rect", "lamp", x=-half, y=-7.5, width=2 * half, height=15, rx=7.5)
            add(thing, "text", "name", name)
            if name in self.plan.undetected:
                thing.set("class", "track undetected")
            elif self.plan.sensors:
                add(thing, "text", "note", y=17)
        # A track that lies wholly on a slope has no room for its name, but must still be there to be clicked.
        sloping = [s for s in self.layout.rails.segments if s.track not in self.layout.lamps]
        for name, s in {s.track: s for s in sorted(sloping, key=lambda s: s.east.x - s.west.x)}.items():
            thing = self.thing("track", name, ((s.west.x + s.east.x) / 2, (s.west.y + s.east.y) / 2), (6, 6))
            add(thing, "rect", "hit", x=-10, y=-10, width=20, height=20)
            add(thing, "circle", "lamp", r=5)

    def _blocks(self) -> None:
        for name, block in self.plan.blocks.items():
            if edge := self.layout.edges.get(name):
                x, y = edge.x + ARROW * (-0.55 if edge.west else 0.55), edge.y
                beside = (edge.west or edge.east)[0]
            elif lamp := self.layout.lamps.get(block.tracks[0]):
                x, y = self._lamp_x(lamp) - lamp_width(lamp.track) / 2 - ARROW, lamp.west.y
                beside = lamp
            else:
                continue
            thing = self.thing("block", name, (x, y), (13, 13))
            add(thing, "rect", "box", x=-12, y=-8.5, width=24, height=17, rx=3)
            if block.one_way:
                thing.set("data-state", block.one_way)
            right, left = self._arrows(self.layout.is_turned(beside) != (beside.track in block.turned))
            add(thing, "path", f"arrow {right}", d="M-8 -2h7v-5l9 7l-9 7v-5h-7z")
            add(thing, "path", f"arrow {left}", d="M8 -2h-7v-5l-9 7l9 7v-5h7z")
            add(thing, "path", "arrow none", d="M-7 0l4 -4v3h6v-3l4 4l-4 4v-3h-6v3z")

    def _crossings(self) -> None:
        for name, crossing in self.plan.crossings.items():
            lamps = [self.layout.lamps[track] for track in crossing.islands if track in self.layout.lamps]
            if not lamps:
                continue
            x = sum(map(self._lamp_x, lamps)) / len(lamps)
            top, bottom = min(s.west.y for s in lamps) - 24, max(s.west.y for s in lamps) + 24
            thing = self.thing("crossing", name, (x, top), (max(23, 3 * len(name)),) * 2)
            add(thing, "rect", "road", x=-11, y=0, width=22, height=bottom - top)
            add(thing, "path", "centre", d=f"M0 2V{bottom - top}")
            add(thing, "circle", "flasher left", cx=-18, cy=5, r=4)
            add(thing, "circle", "flasher right", cx=18, cy=5, r=4)
            add(thing, "path", "gate", d=f"M-13 11h26M-13 {bottom - top - 11}h26")
            add(thing, "text", "name", name.replace("-", " "), y=-8)
            add(thing, "text", "note", x=14, y=bottom - top)

    def _span(self, signal: str) -> tuple[float, float, float]:
        """Its western and eastern limits, and the middle of the space between tracks that it stands in."""
        heading, segment = self.layout.signals[signal]
        sign, joint = _SIGN[heading], segment.east if heading == "east" else segment.west
        near = joint.x - self.layout.setback(signal) * sign
        far = near - signal_width(self.plan.caption("signal", signal)) * sign
        return min(near, far), max(near, far), joint.y + ROW / 2 * sign

    def _is_crowded(self, signal: str) -> bool:
        west, east, y = self._spans[signal]
        others = (span for name, span in self._spans.items() if name != signal and abs(span[2] - y) < 1)
        return any(west + 1 < its_east and its_west < east - 1 for its_west, its_east, _ in others)

    def _signal(self, name: str, heading: Heading, segment: Segment) -> None:
        """On the engineman's right, its head next to the joint that it guards."""
        sign, joint = _SIGN[heading], segment.east if heading == "east" else segment.west
        automatic = name not in self.plan.signals or self.plan.signals[name].automatic
        x, y = joint.x - (11 + self.layout.setback(name)) * sign, joint.y + SIGNAL_OFFSET * sign
        reach = signal_width(self.plan.caption("signal", name)) - 12
        extent = (reach, 10) if heading == "east" else (10, reach)
        thing = self.thing("signal", name, (x, y), extent, heading + " automatic" * automatic)
        add(thing, "rect", "hit", x=-12 if sign < 0 else -reach, y=-13, width=reach + 12, height=26)
        face = self.plan.faces.get(name)
        add(thing, "path", "mast", d=f"M{(-13 if face else -8) * sign} 0H{-20 * sign}m0 -6v12")
        add(thing, "circle", "ring", r=13)
        if face:
            draw_face(thing, face, sign, SHARED_HEIGHT if self._is_crowded(name) else HEIGHT)
        else:
            add(thing, "circle", "head", r=8.5)
            add(thing, "path", "bar", d="M-5 0h10")
        add(thing, "text", "name", name, x=-25 * sign)
        add(thing, "text", "note", x=(-26 if face else 8) * sign, y=17 * sign)
