"""One station's geometry, in pixels: x runs east and y runs down from the row of the main line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations, product

from station.office.diagram.rails import Node, Rails, Segment
from station.office.diagram.rows import CROSSING, PER_ROW, Span, assign_rows, false_crossings
from station.office.diagram.spacing import Gap, space
from station.office.diagram.strands import Slope, Strand, Strands
from station.office.diagram.turning import Flat
from station.plan.graph import Heading
from station.plant.published.describe import Plan

ROW = 58  # between parallel tracks
RUN = 46  # along the line, for a slope of one row
LEG = 26  # of a switch, long enough to show a gap
BEND = ROW / 2  # the radius of a hairpin
ARROW = 30  # a block's traffic arrow
MARGIN = 20
FAR = 1e9
MAX_SPUR_EFFORT = 80  # trials times strands


def lamp_width(track: str) -> float:
    return 12 + 6 * len(track)


def signal_width(signal: str) -> float:
    return 40 + 7.5 * len(signal)


class Layout:
    def __init__(self, plan: Plan, pins: Mapping[str, int], min_width: float = 0) -> None:
        """`pins` has the row on which each block arrives from the station to the west."""
        self.flat = Flat(plan)
        self.plan = self.flat.plan
        self.rails = Rails(self.flat)
        self.strands = Strands(self.rails)
        self.nodes = self.rails.nodes
        self.slip_toes = {node for trunk in self.strands.slips for node in (trunk.west, trunk.east)}
        self.lamps = self._choose_lamps()
        self.signals = self._find_signals()
        self.edges = self._find_edges()
        self.returns = self.rails.returns
        self._to_border = {*self.edges.values(), *(node for ends in self.returns for node in ends)}
        self.width = min_width
        if not self.nodes:
            return
        arriving = {b: node for b, node in self.edges.items() if b in pins and not node.west}
        self._pins = {self.strands.strand_of[node]: pins[b] for b, node in arriving.items()}
        self._clearances: list[Gap] = []
        cost = self._stretch(self._find_rows(), self._spurs_across_slopes(), worth=CROSSING / 2)
        self._stretch(cost, self._spurs_abreast(), worth=PER_ROW / 2)
        self._space(rows_known=True)
        self._finish()

    def rows_at(self, side: Heading) -> dict[str, int]:
        """The row of each block that leaves by that side."""
        edges = self.edges.items()
        return {b: round(node.y / ROW) for b, node in edges if self.plan.blocks[b].toward == side}

    def is_turned(self, segment: Segment) -> bool:
        """Its track's east is to the left."""
        return segment.ways[0] in self.flat.turned

    def setback(self, signal: str) -> float:
        """A distant that shares a stop signal's post is drawn just behind it."""
        heading, segment = self.signals[signal]
        above = self.plan.ways[segment.ways[0]].signals.get(heading, signal)
        return 0 if above == signal else signal_width(self.plan.caption("signal", above))

    def _choose_lamps(self) -> dict[str, Segment]:
        """Each track's lamp goes on the level piece that most of its ways share."""
        level = [s for s in self.rails.segments if s not in self.strands.slope_of and s not in self.strands.slips]
        busiest = sorted(level, key=lambda s: (-len(s.ways), self.is_turned(s)))
        return {s.track: s for s in reversed(busiest)}

    def _find_signals(self) -> dict[str, tuple[Heading, Segment]]:
        """Each signal stands beside the last piece of the track behind it."""
        found: dict[str, tuple[Heading, Segment]] = {}
        for segment in self.rails.segments:
            way = self.plan.ways[segment.ways[0]]
            for heading, name in (*way.signals.items(), *way.distants.items()):
                if (segment.east if heading == "east" else segment.west).joint:
                    found.setdefault(name, (heading, segment))
        return found

    def _find_edges(self) -> dict[str, Node]:
        edges = {}
        for name, block in self.plan.blocks.items():
            for segment in (s for s in self.rails.segments if block.toward and s.track in block.tracks):
                eastward = block.on(segment.track, block.toward or "east") == "east"
                end = segment.east if eastward != self.is_turned(segment) else segment.west
                if end.joint and not (end.east and end.west):
                    edges[name] = end
        return edges

    def _find_rows(self) -> float:
        for strand in self.strands.strands:
            strand.row = 0
        self._space(rows_known=False)
        return assign_rows(self.strands, self._spans(), self._pins)

    def _spurs_across_slopes(self) -> list[Gap]:
        """Where lines cross for want of room, a spur might end short of a slope. The likeliest come first."""
        spans = self._spans()
        tangled = false_crossings(self.strands, spans)
        trials: list[tuple[float, Gap]] = []
        for slope, strand in product(self.strands.slopes if tangled else (), self.strands.strands):
            (from_x, to_x), west, east = spans[strand], strand.nodes[0], strand.nodes[-1]
            away = min(abs(slope.west.x - other.west.x) for other in tangled)
            if from_x < slope.west.x < to_x < FAR and not east.east:
                trials.append((away + to_x - slope.west.x, (east, slope.west, 40)))
            if -FAR < from_x < slope.east.x < to_x and not west.west:
                trials.append((away + slope.east.x - from_x, (slope.east, west, 40)))
        return [gap for _, gap in sorted(trials, key=lambda trial: trial[0])]

    def _spurs_abreast(self) -> list[Gap]:
        """A line that a spur has pushed out by a row might instead begin where the spur has ended."""
        spans, strand_of = self._spans(), self.strands.strand_of
        pushed = {strand_of[end] for s in self.strands.slopes if self._run(s) > RUN for end in (s.west, s.east)}
        return [
            (west.nodes[-1], east.nodes[0], 70)
            for west, east in permutations(self.strands.strands, 2)
            if pushed & {west, east} and abs(west.row - east.row) == 1
            if not west.nodes[-1].east and not east.nodes[0].west
            if spans[west][0] < spans[east][0] < spans[west][1] + 24 < spans[east][1]
        ]

    def _stretch(self, cost: float, trials: list[Gap], worth: float) -> float:
        """Makes the plant longer by each gap that takes at least `worth` off the cost of its rows."""
        trials = trials[: MAX_SPUR_EFFORT // len(self.strands.strands)]
        for gap in trials:
            self._clearances.append(gap)
            if (stretched := self._find_rows()) < cost - worth:
                cost = stretched
            else:
                self._clearances.pop()
        return self._find_rows() if trials else cost

    def _spans(self) -> dict[Strand, Span]:
        return {strand: self._span(strand.nodes[0], strand.nodes[-1]) for strand in self.strands.strands}

    def _span(self, west: Node, east: Node) -> Span:
        return (
            -FAR if west in self._to_border and not west.west else west.x,
            FAR if east in self._to_border and not east.east else east.x,
        )

    def _lengths(self) -> dict[Segment, float]:
        lengths: dict[Segment, float] = {}
        beside = 6 * max(map(len, self.plan.sensors), default=0)  # a sensor's name stands west of its joint
        for segment in self.rails.segments:
            if segment not in self.strands.slope_of:
                switches = [self.plan.caption("switch", e.switch) for e in (segment.west, segment.east) if e.switch]
                lengths[segment] = max(10, sum(max(LEG, 12 + 4 * len(name)) + beside for name in switches))
        islands = {track for crossing in self.plan.crossings.values() for track in crossing.islands}
        for track, segment in self.lamps.items():
            plain = segment.west.joint and segment.east.joint
            room = lamp_width(track) + (64 if track in islands else 28 if plain else 16)
            room += LEG * len(self.slip_toes & {segment.west, segment.east})
            lengths[segment] = max(lengths[segment], room)
        for name, (_, segment) in self.signals.items():
            lengths[segment] = max(
                lengths.get(segment, 0),
                self.setback(name) + signal_width(self.plan.caption("signal", name)) + 6 + beside,
            )
        for track, segment in self.lamps.items():
            if label := self.plan.label("track", track):  # it stands above the lamp, clear of a signal there
                above = (n for n, place in self.signals.items() if place == ("west", segment))
                clear = max((signal_width(self.plan.caption("signal", n)) for n in above), default=LEG / 2)
                lengths[segment] = max(lengths[segment], 6.5 * len(label) + 2 * clear + 28)
        for name, block in self.plan.blocks.items():
            if name in self.edges:
                lengths[(self.edges[name].west or self.edges[name].east)[0]] += ARROW
            elif lamp := self.lamps.get(block.tracks[0]):
                lengths[lamp] += 2 * ARROW
        for tip in self.rails.bends:
            if (half := (tip.west or tip.east)[0]) in lengths:
                lengths[half] += BEND
        return lengths | dict.fromkeys(filter(self.strands.is_square, self.strands.slips), 0)

    def _run(self, slope: Slope) -> float:
        strand_of = self.strands.strand_of
        return RUN * max(1, abs(strand_of[slope.west].row - strand_of[slope.east].row))

    def _space(self, rows_known: bool) -> None:
        def whole(node: Node) -> bool:
            return node.joint or node in self.rails.bends

        lengths = self._lengths()
        level = [(s.west, s.east, length) for s, length in lengths.items() if s not in self.strands.slope_of]
        slopes = [(slope.west, slope.east, self._run(slope)) for slope in self.strands.slopes]
        wanted = [gap for diamond in self.strands.diamonds for gap in self._square(*diamond)]
        wanted += [(tip, other, 0) for tip, other in self.rails.bends.items()]
        # A slope that cannot have its true angle, as in a scissors, is kept as steep as it can be.
        wanted += [(east, west, -run * give) for give in (1, 1.5, 2, 3, 4) for west, east, run in slopes]
        wanted += self._clearances
        wanted += self._roads()
        if rows_known:
            wanted += self._keep_apart()
        # Signals stand close to their switches, so pieces that are not whole tracks stay short.
        wanted += [(east, west, -gap) for west, east, gap in level if not (whole(west) and whole(east))]
        space(list(self.strands.strand_of), level + slopes, wanted)

    def _square(self, one: Slope, other: Slope) -> Iterator[Gap]:
        """Holds the roads of a diamond together where they cross."""
        a, b, c, d = (self.strands.strand_of[n].row for n in (one.west, one.east, other.west, other.east))
        share = (a - c) / (a - c - b + d) if (a - c) * (b - d) < 0 else 0.5
        mine, theirs = (0.5 if a == b else share), (0.5 if c == d else share)
        west = self._run(one) * mine - self._run(other) * theirs
        east = west + self._run(other) - self._run(one)
        for first, second, offset in (one.west, other.west, west), (one.east, other.east, east):
            yield from ((first, second, offset), (second, first, -offset))

    def _roads(self) -> Iterator[Gap]:
        """Holds a crossing's islands abreast, so that the road runs straight over them."""
        for crossing in self.plan.crossings.values():
            for a, b in pairwise(self.lamps[track] for track in crossing.islands if track in self.lamps):
                for first, second in (a.west, b.west), (a.east, b.east):
                    yield from ((first, second, 0), (second, first, 0))

    def _keep_apart(self) -> Iterator[Gap]:
        """Whatever shares a row keeps its order, now that slopes have their true length."""
        rows: dict[int, list[tuple[Node, Node, float]]] = defaultdict(list)
        for strand in self.strands.strands:
            rows[strand.row].append((strand.nodes[0], strand.nodes[-1], 0))
        for slope in self.strands.slopes:
            start, end = (self.strands.strand_of[node].row for node in (slope.west, slope.east))
            for row in range(min(start, end) + 1, max(start, end)):
                rows[row].append((slope.west, slope.west, RUN * abs(row - start)))
        for things in rows.values():
            things.sort(key=lambda thing: thing[0].x)
            for (_, west, beyond), (east, _, short) in pairwise(things):
                if west.x <= east.x and west is not east:
                    yield west, east, 30 + beyond - short

    def _finish(self) -> None:
        """Centres the plant, runs its lines out to the border, and sets the nodes along each slope."""
        placed = self.strands.strand_of
        inset = MARGIN + 22 * len(self.returns)
        length = max(node.x for node in placed)
        self.width = round(max(self.width, length + 2 * inset))
        for node, strand in placed.items():
            node.x += (self.width - length) / 2
            node.y = strand.row * ROW
        for node in self._to_border:
            stop = 0 if node in self.edges.values() else inset
            node.x = self.width - stop if node.west else stop
        for slope in self.strands.slopes:
            west, east = slope.west, slope.east
            tracks = sum(segment.east.joint for segment in slope.segments[:-1]) + 1
            share = 0.0
            for segment in slope.segments[:-1]:
                # Joints divide a crossover evenly; other nodes fall in with the joint before them.
                share += segment.east.joint / tracks
                segment.east.x = west.x + (east.x - west.x) * share
                segment.east.y = west.y + (east.y - west.y) * share
