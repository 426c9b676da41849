"""Positions along the line: each thing gets the room it needs, and slack goes into plain track."""

from collections import defaultdict, deque
from collections.abc import Iterable

from station.office.diagram.rails import Node, in_order

Gap = tuple[Node, Node, float]  # the second node lies at least this far east of the first
_Edges = dict[Node, list[tuple[Node, float]]]


def space(nodes: list[Node], needed: list[Gap], wanted: Iterable[Gap]) -> None:
    """Sets every `x`. The needed gaps form no loop; each wanted one is kept if the earlier ones allow it.

    A negative gap, from east to west, holds two nodes together.
    """
    eastward: _Edges = defaultdict(list)
    westward: _Edges = defaultdict(list)
    for west, east, gap in needed:
        eastward[west].append((east, gap))
        westward[east].append((west, gap))
    x = dict.fromkeys(nodes, 0.0)
    _push(x, eastward, in_order(nodes, (gap[:2] for gap in needed)))
    for west, east, gap in wanted:
        eastward[west].append((east, gap))
        if _push(x, eastward, [west], fixed=west):
            westward[east].append((west, gap))
        else:
            eastward[west].pop()

    def packed(x: dict[Node, float], edges: _Edges, ends: list[Node]) -> dict[Node, float]:
        """The mirror image, with everything drawn up against the given ends."""
        far = max(x.values())
        mirrored = dict.fromkeys(nodes, -far * 2) | {end: far - x[end] for end in ends}
        _push(mirrored, edges, sorted(nodes, key=lambda node: -x[node]))
        return mirrored

    west_ends, east_ends = [n for n in nodes if not n.west], [n for n in nodes if not n.east]
    early = packed(packed(x, westward, east_ends), eastward, west_ends)
    late = packed(early, westward, east_ends)
    # Half way between two solutions is also a solution, and shares the slack out evenly.
    origin = min(early[node] - late[node] for node in nodes)
    for node in nodes:
        node.x = (early[node] - late[node] - origin) / 2


def _push(x: dict[Node, float], edges: _Edges, start: list[Node], fixed: Node | None = None) -> bool:
    """Moves nodes on until every gap is met. If that would move `fixed`, it moves nothing."""
    queue, queued = deque(start), set(start)
    before: dict[Node, float] = {}
    while queue:
        queued.remove(node := queue.popleft())
        for other, gap in edges[node]:
            if x[other] < x[node] + gap - 1e-6:
                if other is fixed:
                    x.update(before)
                    return False
                before.setdefault(other, x[other])
                x[other] = x[node] + gap
                if other not in queued:
                    queue.append(other)
                    queued.add(other)
    return True
