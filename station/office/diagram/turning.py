"""Lays a plan out flat. Reversing track has no one east, but a diagram must have.

Each end of each way is given a side of the page. A way with both ends on one side is drawn as a hairpin bend, so it is
cut into two halves. What is left runs from west to east throughout, and the later steps need know no more.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, product

from msgspec.structs import replace

from station.plan.graph import BACK, HEADINGS, Heading
from station.plant.published.describe import Plan, PlanWay

Tip = tuple[int, Heading]  # one end of a way
BLOCK_VOTES = 10_000  # a line to a neighbour must leave on the neighbour's side


def joints(plan: Plan) -> Iterator[tuple[Tip, Tip]]:
    for n, way in enumerate(plan.ways):
        yield from (((n, "east"), (onto, "west")) for onto in way.east)
        yield from (((n, side), (onto, side)) for side, ways in way.turns.items() for onto in ways)


class _Sides:
    """Groups of ends, each end known to lie on the same side as its group's leader or on the other."""

    def __init__(self) -> None:
        self._leaders: dict[Tip, tuple[Tip, bool]] = {}
        self._sizes: Counter[Tip] = Counter()

    def find(self, tip: Tip) -> tuple[Tip, bool]:
        opposite = False
        while tip in self._leaders:
            tip, step = self._leaders[tip]
            opposite ^= step
        return tip, opposite

    def oppose(self, one: Tip, other: Tip) -> None:
        """Puts two ends on different sides, unless that has been settled already."""
        (small, a), (large, b) = sorted(map(self.find, (one, other)), key=lambda found: self._sizes[found[0]])
        if small != large:
            self._leaders[small] = large, a == b
            self._sizes[large] += self._sizes[small] + 1


class Flat:
    """`plan` has no turns. Its ways keep their numbers, and the second half of each bend comes after them all."""

    def __init__(self, typed: Plan) -> None:
        self.typed = typed
        self.tied: dict[Tip, list[Tip]] = defaultdict(list)
        for one, other in joints(typed):
            self.tied[one].append(other)
            self.tied[other].append(one)
        self.side = self._choose_sides()  # of the page
        self.origin = list(range(len(typed.ways)))  # the typed way that each is, or is half of
        self.turned: set[int] = set()  # those whose east is to the left
        self.bends: list[tuple[int, int, Heading]] = []  # two halves, and the side on which they meet
        self.part: dict[Tip, int] = {}  # the way, or half, that has each typed end
        self.plan = replace(typed, ways=self._flatten())
        lying = {(way.track, n in self.turned) for n, way in enumerate(typed.ways)}
        # "East" tells nothing on a track whose ways are drawn some one way round and some the other.
        self.mixed = {track for track, turned in lying if (track, not turned) in lying}

    def _choose_sides(self) -> dict[Tip, Heading]:
        ways, sides = self.typed.ways, _Sides()
        for joint in joints(self.typed):
            sides.oppose(*joint)
        # Whichever way closes a reversing loop gets the bend: plain track, where the plan turns or else far out.
        depth = self._depths()
        order = sorted(range(len(ways)), key=lambda n: (depth[n] > 0, bool(ways[n].turns), depth[n]))
        for n in (n for n in order if not depth[n]):
            sides.oppose((n, "west"), (n, "east"))
        for one, other in self._lobes():
            sides.oppose(one, other)
        for n in order:
            sides.oppose((n, "west"), (n, "east"))
        tips = [(n, side) for n in range(len(ways)) for side in HEADINGS]
        edges = {block.edge: block.toward for block in self.typed.blocks.values() if block.toward}
        eastness: Counter[Tip] = Counter()
        for n, side in tips:
            leader, opposite = sides.find((n, side))
            toward = edges.get((ways[n].track, side))
            # In a tie, what the plan names first keeps its direction.
            votes = BLOCK_VOTES if toward else 2 + (leader not in eastness)
            eastness[leader] += votes if ((toward or side) == "east") != opposite else -votes
        found = {tip: sides.find(tip) for tip in tips}
        return {tip: "east" if (eastness[head] > 0) != opposite else "west" for tip, (head, opposite) in found.items()}

    def _depths(self) -> dict[int, int]:
        """How many ways each lies from a switch or a crossing."""
        ways = self.typed.ways
        fixed = {n for pair in self._crossing() for n in pair}
        reached = [n for n, way in enumerate(ways) if way.switches or n in fixed]
        depth = dict.fromkeys(reached, 0)
        for n in reached:
            for onto in (onto for side in HEADINGS for onto, _ in self.tied[n, side] if onto not in depth):
                depth[onto] = depth[n] + 1
                reached.append(onto)
        return defaultdict(lambda: 1, depth)

    def _crossing(self) -> Iterator[tuple[int, int]]:
        """Pairs of ways with no switch that cross, at a diamond or otherwise."""
        plan, by_track = self.typed, defaultdict[str, list[int]](list)
        for n in (n for n, way in enumerate(plan.ways) if not way.switches):
            by_track[plan.ways[n].track].append(n)
        for ways in by_track.values():
            yield from combinations(ways[:4], 2)
        for pair in *plan.fouls, *plan.flyovers:
            if not any(plan.ways[n].switches for n in pair):
                yield pair

    def _lobes(self) -> Iterator[tuple[Tip, Tip]]:
        """Where a line comes round to cross itself, as in a figure of eight, it goes out and back on one side."""
        ways = self.typed.ways
        for (one, other), side in product(self._crossing(), HEADINGS):
            tip, seen = (one, side), {one}
            while onward := [t for t in self.tied[tip] if "reverse" not in ways[t[0]].switches.values()]:
                n, entry = onward[0]
                if n == other and len(seen) > 1:
                    yield (one, side), (n, BACK[entry])
                if n in seen or n == other:
                    break
                seen.add(n)
                tip = n, BACK[entry]

    def _flatten(self) -> list[PlanWay]:
        part = self.part
        for n in range(len(self.typed.ways)):
            part[n, "west"] = part[n, "east"] = n
            if (side := self.side[n, "west"]) == self.side[n, "east"]:
                part[n, BACK[side]] = half = len(self.origin)
                self.origin.append(n)
                self.turned.add(half)
                self.bends.append((n, half, BACK[side]))
            elif side == "east":
                self.turned.add(n)
        ways = [PlanWay(self.typed.ways[n].track, self.typed.ways[n].switches) for n in self.origin]
        for (n, end), index in part.items():
            typed, way, side = self.typed.ways[n], ways[index], self.side[n, end]
            if end in typed.signals:
                way.signals[side] = typed.signals[end]
            if end in typed.distants:
                way.distants[side] = typed.distants[end]
            if end in typed.buffers:
                way.buffers.append(side)
            if side == "east":
                way.east = list(dict.fromkeys(part[tip] for tip in self.tied[n, end] if self.side[tip] == "west"))
        return ways

    def meetings(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """One pair of ways for each place at which these pairs meet. Plain track stands for it best."""
        ways, chosen = self.typed.ways, list[tuple[int, int]]()
        diamonds = (pair for pair in self._crossing() if ways[pair[0]].track == ways[pair[1]].track)
        covered = {tracks for pair in diamonds for tracks in self._around(*pair)} if pairs else set()
        for one, other in sorted(pairs, key=lambda pair: sum(len(ways[n].switches) for n in pair)):
            if (ways[one].track, ways[other].track) not in covered:
                chosen.append((one, other))
                covered.update(self._around(one, other))
        return chosen

    def _around(self, one: int, other: int) -> list[tuple[str, str]]:
        return [*product(self.near(one), self.near(other)), *product(self.near(other), self.near(one))]

    def near(self, way: int) -> set[str]:
        """Its track, and those that it leads onto."""
        tied = (n for side in HEADINGS for n, _ in self.tied[way, side])
        return {self.typed.ways[n].track for n in (way, *tied)}
