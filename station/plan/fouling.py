"""Reads which ways cross or lie too close (rule 27), and finds the diagonals of each scissors crossover."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

from station.errors import WordingError, suggest
from station.plan.graph import End, Graph, Way
from station.plan.table import Table
from station.text import quoted

Pair = tuple[Way, Way]
_Link = tuple[End, ...]  # from one leg of a facing switch, over plain track, to one leg of a trailing switch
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
    known = {_plain(track): ways for track, ways in graph.ways.items()} | {_plain(str(w)): [w] for w in graph.way_lines}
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
        if _plain(word) not in known:
            names = [*graph.ways, *map(str, graph.way_lines)]
            raise WordingError(f"there is no track or way {quoted(word)}", suggest(word, names))
    one, other = (known[_plain(word)] for word in item)
    if one[0].track == other[0].track:
        raise WordingError(f"both are in track {one[0].track}, where routes conflict anyway", "Remove this pair.")
    return one, other


def _plain(word: str) -> str:
    """However a way's switches are ordered, spaced or turned round."""
    track, _, lies = "".join(word.lower().split()).removeprefix("~").removesuffix("]").partition("[")
    return " ".join([track, *sorted(lies.split(","))])


def _scissors(graph: Graph) -> Iterator[tuple[_Link, _Link]]:
    """Two forks that each lead to the same two junctions. Two of those four links must cross."""
    forks: dict[frozenset[End], list[dict[End, _Link]]] = {}
    for toe in graph.joints:
        if len(legs := graph.ahead(toe)) == 2:
            links = {merge: link for leg in legs for merge, link in _link(graph, leg)}
            if len(links) == 2 and links not in forks.setdefault(frozenset(links), []):
                forks[frozenset(links)].append(links)
    for (first, second), sharing in forks.items():
        for one, other in combinations(sharing, 2):
            choices = [(one[first], other[second]), (one[second], other[first])]
            turns = [
                sum(lie == "reverse" for link in pair for e in link for _, lie in e.way.switches) for pair in choices
            ]
            if turns[0] != turns[1]:
                yield choices[turns[1] > turns[0]]


def _link(graph: Graph, leg: End) -> Iterator[tuple[End, _Link]]:
    """The way onto which this leg next joins another, and the ways up to there."""
    link = [leg]
    while len(onward := graph.ahead(link[-1])) >= 1 and onward[0] not in link:
        if len(graph.behind(onward[0])) > 1:
            yield min(onward), tuple(link)
            return
        if len(onward) > 1:
            return
        link.append(onward[0])
