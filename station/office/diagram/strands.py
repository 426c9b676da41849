"""What runs straight. Rails stay level through every switch lying normal; the rest are drawn on a slope."""

from dataclasses import dataclass
from itertools import pairwise

from station.office.diagram.rails import Node, Rails, Segment

MAX_CROSSOVER_TRACKS = 3


@dataclass(eq=False)
class Strand:
    """Nodes that share a row, from west to east."""

    nodes: list[Node]
    row: int = 0


@dataclass(eq=False)
class Slope:
    """Segments drawn as one straight line from one strand to another."""

    segments: list[Segment]
    may_be_level: bool = False  # one road of a diamond

    @property
    def west(self) -> Node:
        return self.segments[0].west

    @property
    def east(self) -> Node:
        return self.segments[-1].east


class Strands:
    def __init__(self, rails: Rails) -> None:
        self.rails = rails
        self.strands: list[Strand] = []
        self.slopes: list[Slope] = []
        # A diamond's roads get a level piece at each end, and so does every diverging leg.
        middles = {road: self._middle(road) for road in dict.fromkeys(s for d in rails.diamonds for s in d)}
        for node in rails.nodes:
            for leg in self._diverging(node, node.east) + self._diverging(node, node.west):
                rest = rails.divide(leg)
                if rest.east is node and middles.get(leg) is leg:
                    middles[leg] = rest
        chains = self._chains()
        owner = {s.east: n for n, chain in enumerate(chains) for s in chain if self._runs_to(s.east, s)}
        crossing = set(middles.values())
        for chain in chains:
            if self._is_crossover(chain, owner):
                self.slopes.append(Slope(chain))
            else:
                self._lay(chain, crossing)
        self.strand_of = {node: strand for strand in self.strands for node in strand.nodes}
        self.slope_of = {segment: slope for slope in self.slopes for segment in slope.segments}
        self.diamonds = [(self.slope_of[middles[a]], self.slope_of[middles[b]]) for a, b in rails.diamonds]
        self.slips = {s: legs for s in rails.segments if (legs := self._slip(s))}

    def _slip(self, trunk: Segment) -> tuple[Slope, Slope] | None:
        """A double slip is two turnouts toe to toe in a track of their own. Gives their diverging legs."""
        west, east = trunk.west, trunk.east
        if not (west.switch and east.switch and len(west.west) == len(east.east) == 2 and len(trunk.ways) == 4):
            return None
        (joining,), (leaving,) = self._diverging(west, west.west), self._diverging(east, east.east)
        alone = not any(node.switch for node in (*(s.west for s in west.west), *(s.east for s in east.east)))
        return (self.slope_of[joining], self.slope_of[leaving]) if alone else None

    def is_square(self, trunk: Segment) -> bool:
        """A slip's legs lie on opposite sides of it, so that it can be drawn as the crossing that it is."""
        joining, leaving = self.slips[trunk]
        before, row, after = (self.strand_of[node].row for node in (joining.west, trunk.west, leaving.east))
        return (before - row) * (row - after) > 0

    def _middle(self, road: Segment) -> Segment:
        if not (self._runs_to(road.west, road) and self._runs_to(road.east, road)):
            return road  # a diverging leg crosses on the slope that it has anyway
        middle = self.rails.divide(road)
        self.rails.divide(middle)
        return middle

    def _diverging(self, node: Node, legs: list[Segment]) -> list[Segment]:
        return sorted(legs, key=lambda leg: self.rails.lie(leg, node.switch) == "reverse")[1:]

    def _runs_to(self, node: Node, segment: Segment) -> bool:
        """Whether the segment is the straight road at that end."""
        return segment not in self._diverging(node, node.west if segment.east is node else node.east)

    def _chains(self) -> list[list[Segment]]:
        chains = []
        for first in self.rails.segments:
            if first.west.west and self._runs_to(first.west, first):
                continue
            chain = [first]
            while (end := chain[-1].east).east and self._runs_to(end, chain[-1]):
                chain.append(next(s for s in end.east if self._runs_to(end, s)))
            chains.append(chain)
        return sorted(chains, key=lambda chain: min(n for segment in chain for n in segment.ways))

    def _is_crossover(self, chain: list[Segment], owner: dict[Node, int]) -> bool:
        """A short link between two other strands, with nothing on it that needs room."""
        plan, west, east = self.rails.plan, chain[0].west, chain[-1].east
        inside = [segment.east for segment in chain[:-1]]
        tracks = {segment.track for segment in chain}
        signalled = any(
            ("east" in plan.ways[a.ways[0]].signals or "west" in plan.ways[b.ways[0]].signals)
            for a, b in pairwise(chain)
            if a.east.joint
        )
        return (
            not self._runs_to(west, chain[0])
            and not self._runs_to(east, chain[-1])
            and owner.get(west) != owner.get(east)
            and len(tracks) <= MAX_CROSSOVER_TRACKS
            and not signalled
            and all(len(node.west) == len(node.east) == 1 for node in inside)
            and not any(tracks.intersection(crossing.islands) for crossing in plan.crossings.values())
        )

    def _lay(self, chain: list[Segment], crossing: set[Segment]) -> None:
        branches, joins = (
            not self._runs_to(chain[0].west, chain[0]),
            not self._runs_to(chain[-1].east, chain[-1]),
        )
        if not branches:
            self.strands.append(Strand([chain[0].west]))
        for segment in chain:
            if joins and segment is chain[-1]:
                self.slopes.append(Slope([segment]))
            elif segment in crossing or (branches and segment is chain[0]):
                self.slopes.append(Slope([segment], may_be_level=not (branches and segment is chain[0])))
                self.strands.append(Strand([segment.east]))
            else:
                self.strands[-1].nodes.append(segment.east)
