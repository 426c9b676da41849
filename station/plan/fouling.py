"""Reads which ways cross or lie too close (rule 27), and finds the diagonals of each scissors crossover."""

from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Any

from station.errors import WordingError, suggest
from station.plan.graph import End, Graph, Way
from station.plan.table import Table
from station.text import quoted

Pair = tuple[Way, Way]
_Link = tuple[End, ...]  # from one leg of a facing switch to one leg of a trailing switch
_MOST_WAYS = 8  # along one side of a scissors
_EXAMPLE = 'Write each pair like ["B", "E"] or ["1T[1R]", "5T"].'


def read_fouls(root: Table, graph: Graph) -> tuple[tuple[Pair, ...], tuple[Pair, ...]]:
    """The pairs that foul, and those that cross on different levels."""
    fouls, flyovers = _pairs(root, "fouls", graph), _pairs(root, "flyovers", graph)
    over = {frozenset(pair) for pair in flyovers}
    for pair, index in fouls.items():
        if frozenset(pair) in over:
            root.error("fouls", f"{pair[0]} and {pair[1]} are listed as a flyover too", "Keep one.", index)
    found = {frozenset(pair): pair for pair in fouls}
    for one, other in _scissors(graph) if graph.sound else ():
        pairs = [(a.way, b.way) for a, b in product(one, other) if a.track != b.track]
        if over.isdisjoint(map(frozenset, pairs)):
            found |= {frozenset(pair): pair for pair in pairs if frozenset(pair) not in found}
    return tuple(found.values()), tuple(flyovers)


def _pairs(root: Table, key: str, graph: Graph) -> dict[Pair, int]:
    """Each with its place in the list. A track's name stands for every way through it."""
    value, pairs = root.raw(key), dict[Pair, int]()
    if value is None:
        return pairs
    if not isinstance(value, list):
        root.error(key, "this must be a list of pairs", _EXAMPLE)
        return pairs
    known = {plain_way(track): ways for track, ways in graph.ways.items()} | {
        plain_way(str(w)): [w] for w in graph.way_lines
    }
    for index, item in enumerate(value):
        try:
            one, other = _pair(item, known, graph)
        except WordingError as error:
            root.error(key, error.what, error.remedy, index)
        else:
            pairs |= dict.fromkeys(product(one, other), index)
    return pairs


def _pair(item: Any, known: dict[str, list[Way]], graph: Graph) -> tuple[list[Way], list[Way]]:
    if not (isinstance(item, list) and len(item) == 2 and all(isinstance(word, str) for word in item)):
        raise WordingError("each item must be a pair of tracks or ways, in its own square brackets", _EXAMPLE)
    for word in item:
        if plain_way(word) not in known:
            names = [*graph.ways, *map(str, graph.way_lines)]
            raise WordingError(f"there is no track or way {quoted(word)}", suggest(word, names))
    one, other = (known[plain_way(word)] for word in item)
    if one[0].track == other[0].track:
        raise WordingError(f"both are in track {one[0].track}, where routes conflict anyway", "Remove this pair.")
    return one, other


def plain_way(word: str) -> str:
    """However a way's switches are ordered, spaced or turned round."""
    track, _, lies = "".join(word.lower().split()).removeprefix("~").removesuffix("]").partition("[")
    return " ".join([track, *sorted(lies.split(","))])


def _scissors(graph: Graph) -> Iterator[tuple[_Link, _Link]]:
    """Two facing switches that each lead to both of two trailing ones. Two of those four links must cross."""
    facing = list(_facing_switches(graph))
    trailing: dict[End, list[int]] = {}
    for number, legs in enumerate(facing):
        for leg in legs:
            trailing.setdefault(leg.other, []).append(number)
    found: dict[tuple[int, int], list[tuple[_Link, _Link]]] = {}
    for legs in facing:
        left, right = ([(n, link) for link in _links(graph, leg) for n in trailing.get(link[-1], ())] for leg in legs)
        for (m, one), (n, other) in product(left, right):
            if m != n:
                found.setdefault((min(m, n), max(m, n)), []).append((one, other) if m < n else (other, one))
    for forks in found.values():
        for (a, b), (c, d) in combinations(forks, 2):
            if len({*a, *b, *c, *d}) == len(a + b + c + d):
                scores = _like_diagonals(a, d), _like_diagonals(b, c)
                # Where nothing tells the diagonals from the straights, it is safe to take both for diagonals.
                yield from (pair for pair, score in zip(((a, d), (b, c)), scores, strict=True) if score == max(scores))


def _facing_switches(graph: Graph) -> Iterator[tuple[End, End]]:
    """Each pair of legs, as movements away from their toe. That may lie at the plan's edge."""
    for track in graph.ways:
        for one, other in combinations(graph.ends(track), 2):
            toes = set(graph.behind(one)), set(graph.behind(other))
            if one.side == other.side and one.way.against(other.way) and (toes[0] & toes[1] or not any(toes)):
                yield one, other


def _links(graph: Graph, leg: End) -> Iterator[_Link]:
    """The run from this leg, ever longer. It keeps straight at other switches, and no signal stands in a scissors."""
    link = [leg]
    yield (leg,)
    while len(link) < _MOST_WAYS and link[-1] not in graph.signal_after and (onward := graph.ahead(link[-1])):
        if any(end.other in graph.signal_after for end in onward):
            return
        link.append(min(onward, key=lambda end: _turns([end])))
        yield tuple(link)


def _turns(ends: Iterable[End]) -> int:
    return sum(lie == "reverse" for end in ends for _, lie in end.way.switches)


def _like_diagonals(*links: _Link) -> tuple[int, int]:
    """A crossover's two ends are usually one switch, and reversed."""
    paired = sum(not set(link[0].way.switches).isdisjoint(link[-1].way.switches) for link in links)
    return paired, sum(_turns((link[0], link[-1])) for link in links)
