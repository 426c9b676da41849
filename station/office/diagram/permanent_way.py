"""Draws the rails themselves, with their joints, ends, bends and bridges."""

from station.office.diagram.canvas import Canvas, Point, along, line
from station.office.diagram.layout import BEND, Layout
from station.office.diagram.meetings import bridges, ties
from station.office.diagram.rails import Segment

RETURN_GAP = 22  # between the lines that close an oval
SLIP = 22  # from the middle of a double slip to the ends of its curved roads


class PermanentWay:
    def __init__(self, canvas: Canvas, layout: Layout) -> None:
        self.canvas, self.layout = canvas, layout

    def draw(self, foot: float) -> None:
        """`foot` is below everything else."""
        self._returns(foot)
        for segment in self.layout.rails.segments:
            self._segment(segment)
        self._slips()
        self._meetings()
        self._joints()

    def _rail(self, segment: Segment, path: str, corners: list[Point]) -> None:
        ways = " ".join(str(self.layout.flat.origin[n]) for n in segment.ways)
        self.canvas.put("path", "rail", corners, d=path, data_track=segment.track, data_ways=ways)

    def _segment(self, segment: Segment) -> None:
        """Each half of a hairpin bend curves round to meet the other."""
        for start, tip, sign in (segment.west, segment.east, 1), (segment.east, segment.west, -1):
            if other := self.layout.rails.bends.get(tip):
                x, y = sign * max(sign * tip.x, sign * other.x), (tip.y + other.y) / 2
                down = 1 if y > tip.y else -1
                curve = f"a{BEND} {BEND} 0 0 {int(sign == down)} {sign * BEND} {down * BEND}V{y}"
                straight = line((start.x, start.y), (x - sign * BEND, tip.y))
                self._rail(segment, straight + curve, [(start.x, start.y), (x, y)])
                return
        ends = [(node.x, node.y) for node in (segment.west, segment.east)]
        self._rail(segment, line(*ends), ends)

    def _returns(self, foot: float) -> None:
        """An oval closes round the foot of the diagram, its lowest line innermost."""
        for depth, (east, west) in enumerate(sorted(self.layout.returns, key=lambda ends: -ends[0].y)):
            r, y = 16 + RETURN_GAP * depth, foot + RETURN_GAP * depth
            path = (
                f"M{east.x} {east.y}a{r} {r} 0 0 1 {r} {r}V{y - r}a{r} {r} 0 0 1 {-r} {r}"
                f"H{west.x}a{r} {r} 0 0 1 {-r} {-r}V{west.y + r}a{r} {r} 0 0 1 {r} {-r}"
            )
            self._rail(east.west[0], path, [(west.x - r, west.y), (east.x + r, y)])

    def _slips(self) -> None:
        strands = self.layout.strands
        for trunk in filter(strands.is_square, strands.slips):
            (joining, leaving), west, east = strands.slips[trunk], trunk.west, trunk.east
            self.canvas.stroke("slip", (west.x - SLIP, west.y), along(east, leaving.east, SLIP))
            self.canvas.stroke("slip", (east.x + SLIP, east.y), along(west, joining.west, SLIP))

    def _meetings(self) -> None:
        for (x, y), degrees, skew, upper in bridges(self.layout):
            place, half = f"translate({x:.1f} {y:.1f}) rotate({degrees:.1f})", 8 + 7 * abs(skew)
            corners = [(x - half, y - half), (x + half, y + half)]
            self.canvas.put("rect", "deck", corners, x=-half, y=-7, width=2 * half, height=14, transform=place)
            walls = "".join(f"M{-half - 4:.1f} {11 * s}l4 {-4 * s}H{half:.1f}l4 {4 * s}" for s in (1, -1))
            self.canvas.put("path", "parapet", corners, d=walls, transform=place)
            for segment in upper:
                self._segment(segment)
        for ends in ties(self.layout):
            self.canvas.stroke("foul", *ends)

    def _joints(self) -> None:
        layout, stroke = self.layout, self.canvas.stroke
        continued = {*layout.edges.values(), *(node for ends in layout.returns for node in ends)}
        for node in layout.nodes:
            if node.joint and node.west and node.east:
                toward = node.east[0].east if node.east[0].east.x != node.x else node.west[0].west
                stroke("joint", along(node, toward, -1.2), along(node, toward, 1.2))
            elif node.joint and node not in continued:
                x, y, sign = node.x, node.y, 1 if node.west else -1
                if ("east" if node.west else "west") in layout.plan.ways[(node.west or node.east)[0].ways[0]].buffers:
                    stroke("buffer", (x + 6 * sign, y - 9), (x + sign, y - 9), (x + sign, y + 9), (x + 6 * sign, y + 9))
                else:
                    stroke("end", (x + 5 * sign, y), (x + 17 * sign, y))
