"""From ways to rails. A plan lists whole paths through each track; a diagram needs the turnouts between."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

from station.office.diagram.turning import Flat
from station.plan.graph import POSITIONS, Heading, Position


@dataclass(eq=False)
class Node:
    joint: bool = False  # between two track circuits, or at the plan's edge
    switch: str | None = None
    west: list["Segment"] = field(default_factory=list, repr=False)
    east: list["Segment"] = field(default_factory=list, repr=False)
    x: float = 0
    y: float = 0


@dataclass(eq=False)
class Segment:
    track: str
    ways: list[int]
    west: Node
    east: Node

    def __post_init__(self) -> None:
        self.west.east.append(self)
        self.east.west.append(self)

    def end_at(self, node: Node) -> None:
        self.east.west.remove(self)
        self.east = node
        node.west.append(self)


def in_order(nodes: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> list[Node]:
    """Each after all that lead to it. Those on a loop, or beyond one, are left out."""
    onward: dict[Node, list[Node]] = defaultdict(list)
    waiting: Counter[Node] = Counter()
    for west, east in links:
        onward[west].append(east)
        waiting[east] += 1
    order = [node for node in nodes if not waiting[node]]
    for node in order:
        for east in onward[node]:
            waiting[east] -= 1
            if not waiting[east]:
                order.append(east)
    return order


class Rails:
    """An acyclic graph that runs from west to east."""

    def __init__(self, flat: Flat) -> None:
        self.flat, self.plan = flat, flat.plan
        self._lay(share_turnouts=True)
        if len(in_order(self.nodes, ((s.west, s.east) for s in self.segments))) < len(self.nodes):
            self._lay(share_turnouts=False)  # some switches are named only for the protection that they give

    def _lay(self, share_turnouts: bool) -> None:
        self._share_turnouts = share_turnouts
        self.segments: list[Segment] = []
        self.returns: list[tuple[Node, Node]] = []  # the east and west ends of an oval that was cut open
        self.diamonds: list[tuple[Segment, Segment]] = []
        self._ends = self._joints()
        self.hairpins: list[tuple[Node, Node]] = []  # the tips of the two halves of each bend
        for *halves, side in self.flat.bends:
            one, other = (self._ends[n][side == "east"] for n in halves)
            one.joint = other.joint = False
            self.hairpins.append((one, other))
        self.bends = dict(self.hairpins) | {other: one for one, other in self.hairpins}
        self._cut_ovals()
        by_track: dict[str, list[int]] = defaultdict(list)
        for n, way in enumerate(self.plan.ways):
            by_track[way.track].append(n)
        for track, ways in by_track.items():
            first = len(self.segments)
            self._lay_track(track, ways)
            self._find_diamonds(self.segments[first:])
        self._cross_tracks()

    @property
    def nodes(self) -> list[Node]:
        return list(dict.fromkeys(node for s in self.segments for node in (s.west, s.east)))

    def lie(self, segment: Segment, switch: str | None) -> Position | None:
        return self.plan.ways[segment.ways[0]].switches.get(switch or "")

    def tip(self, way: int, end: Heading) -> tuple[Node, Heading]:
        """Where one end of a typed way is drawn, and the side of the page that it points to."""
        side = self.flat.side[way, end]
        return self._ends[self.flat.part[way, end]][side == "east"], side

    def divide(self, segment: Segment) -> Segment:
        """Puts a node in a segment, where it may bend, and gives the part east of it."""
        middle, end = Node(), segment.east
        place = end.west.index(segment)
        segment.end_at(middle)
        rest = self._add(segment.track, list(segment.ways), middle, end)
        end.west.insert(place, end.west.pop())
        return rest

    def _add(self, track: str, ways: list[int], west: Node, east: Node) -> Segment:
        self.segments.append(Segment(track, ways, west, east))
        return self.segments[-1]

    def _joints(self) -> list[list[Node]]:
        """Each way's west and east end. Ways that lead onto one another share a node."""
        leader = list(range(2 * len(self.plan.ways)))

        def find(end: int) -> int:
            while leader[end] != end:
                leader[end] = leader[leader[end]]
                end = leader[end]
            return end

        for n, way in enumerate(self.plan.ways):
            for onto in way.east:
                leader[find(2 * onto)] = find(2 * n + 1)
        nodes: dict[int, Node] = defaultdict(lambda: Node(joint=True))
        return [[nodes[find(2 * n)], nodes[find(2 * n + 1)]] for n in range(len(self.plan.ways))]

    def _cut_ovals(self) -> None:
        """Opens each loop where the plan first names it, which is where its writer thinks it starts."""
        leaving: dict[Node, list[list[Node]]] = defaultdict(list)
        for ends in self._ends:
            leaving[ends[0]].append(ends)
        open_track = set(in_order(leaving, ((west, east) for west, east in self._ends)))
        for start in [node for node in leaving if node not in open_track]:
            seen, stack = set[Node](), [start]
            while stack and start not in seen:
                onward = {east for _, east in leaving.get(stack.pop(), ())} - seen
                seen |= onward
                stack += onward
            if start in seen:
                self.returns.append((Node(joint=True), start))
                for ends in self._ends:
                    if ends[1] is start:
                        ends[1] = self.returns[-1][0]

    def _deciding(self, ways: Iterable[int]) -> str | None:
        """The switch that divides these ways first: the one that most of them name, both ways."""
        lies: dict[str, list[Position]] = defaultdict(list)
        for n in ways:
            for name, lie in self.plan.ways[n].switches.items():
                lies[name].append(lie)
        dividing = [name for name in lies if len(set(lies[name])) > 1]
        others = {name for name in dividing if self.plan.switches[name].form != "turnout"}
        return max(dividing, key=lambda name: (name not in others, len(lies[name])), default=None)

    def _lay_track(self, track: str, ways: list[int]) -> None:
        turnouts: dict[tuple[str, Node, Node], Node] = {}
        first = len(self.segments)

        def fan_out(ways: list[int]) -> Node:
            """Where these ways part. Fans that end alike are one turnout, reached from two sides."""
            switch = self._deciding(ways)
            ends = dict.fromkeys(self._ends[n][1] for n in ways)
            if len(ends) == 1:
                return self._ends[ways[0]][1]
            if switch is None:  # they share a joint with others, but no one track leads onto them all
                fork = Node()
                for end in ends:
                    self._add(track, [n for n in ways if self._ends[n][1] is end], fork, end)
                return fork
            reverse = [n for n in ways if self.plan.ways[n].switches.get(switch) == "reverse"]
            legs = [n for n in ways if n not in reverse], reverse
            key = switch, fan_out(legs[0]), fan_out(legs[1])
            if key[1] is key[2]:
                return key[1]
            if key not in turnouts:
                turnouts[key] = Node(switch=switch)
                for end in key[1:]:
                    self._add(track, [], turnouts[key], end)
            for segment, leg in zip(turnouts[key].east, legs, strict=True):
                segment.ways += leg
            return turnouts[key]

        by_start: dict[Node, list[int]] = defaultdict(list)
        for n in ways:
            by_start[self._ends[n][0]].append(n)
        for start, group in sorted(by_start.items(), key=lambda item: -len(item[1])):
            self._add(track, group, start, self._back_through(turnouts.values(), group, fan_out(group)))
        arriving: dict[Node, list[Segment]] = defaultdict(list)
        for segment in self.segments[first:]:
            arriving[segment.east].append(segment)
        for node, segments in arriving.items():
            self._fan_in(segments, node)

    def _back_through(self, turnouts: Iterable[Node], ways: list[int], node: Node) -> Node:
        """Ways that name a facing switch pass over it, though the plan sends them by one leg only."""
        for turnout in reversed(list(turnouts)) if self._share_turnouts else ():
            for leg, lie in zip(turnout.east, POSITIONS, strict=True):
                named = all(self.plan.ways[n].switches.get(turnout.switch or "") == lie for n in ways)
                if leg.east is node and named and not set(ways) & set(leg.ways):
                    leg.ways += ways
                    return self._back_through(turnouts, ways, turnout)
        return node

    def _fan_in(self, segments: list[Segment], node: Node) -> None:
        """Brings several segments to a node through trailing turnouts."""
        ways = [n for segment in segments for n in segment.ways]
        switch = self._deciding(segment.ways[0] for segment in segments)
        if switch is None:
            return
        turnout = Node(switch=switch)
        self._add(segments[0].track, ways, turnout, node)
        for lie in POSITIONS:
            leg = [s for s in segments if (self.lie(s, switch) or "normal") == lie]
            for segment in leg:
                segment.end_at(turnout)
            self._fan_in(leg, turnout)

    def _find_diamonds(self, segments: list[Segment]) -> None:
        """Parts of one track circuit that no rail joins are taken to cross."""
        numbers = count()
        part: dict[Segment, int] = {}
        for start in segments:
            stack, number = [start], next(numbers)
            while stack:
                if (segment := stack.pop()) not in part and segment.track == start.track:
                    part[segment] = number
                    nodes = (self.bends.get(node, node) for node in (segment.west, segment.east))
                    stack += [s for n in (segment.west, segment.east, *nodes) for s in n.west + n.east]
        trunks = {part[s]: s for s in sorted(segments, key=lambda s: len(s.ways))}
        *others, last = (trunks[number] for number in sorted(trunks))
        self.diamonds += [(other, last) for other in others]

    def _cross_tracks(self) -> None:
        """Ways that foul are taken to cross, unless they converge. Two crossovers cross without being told to."""
        flat, ways = self.flat, self.plan.ways
        fouls = [(a, b) for a, b in flat.meetings(self.plan.fouls) if flat.near(a).isdisjoint(flat.near(b))]
        for pair in *flat.meetings(self.plan.flyovers), *fouls:
            if not all("reverse" in ways[n].switches.values() for n in pair):
                pieces = [[s for s in self.segments if n in s.ways] for n in pair]
                if all(pieces):
                    one, other = (min(each, key=lambda s: len(s.ways)) for each in pieces)
                    self.diamonds.append((one, other))
