"""A name that is misspelt where two lines should join leaves two edges in the plan, with names nearly alike."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, product

from station.plan.graph import End, Way
from station.plan.model import Plan
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt

_MAX_PAIRS = 1_000  # among names that are all nearly alike
_LOOKS_LIKE = str.maketrans("IilOo", "11100", "-_")
_PARTS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_SERIES = set("abcdnsew")  # the letters that tell SIDINGA from SIDINGB, and MAINE from MAINW


def doubts(plan: Plan, _: Table) -> Iterator[Doubt]:
    graph, place = plan.graph, {way: n for n, way in enumerate(plan.graph.way_lines)}
    for pair in _misspelt_pairs(graph.edges):
        # The spelling that is used less is the wrong one, or else the later.
        wrong, right = sorted(pair, key=lambda way: (graph.mentions[way], -place[way]))
        what = f"the plan stops at {wrong}, and again at {right} on line {graph.way_lines[right]}"
        remedy = f"Did you mean {right}? Lines join only where they spell a name alike."
        yield Doubt(graph.way_lines[wrong], what, remedy, f"name {wrong}")


def _misspelt_pairs(edges: list[End]) -> Iterator[tuple[Way, Way]]:
    """Those that would make one unbroken way if they were spelt alike."""
    # Names one slip apart have some key in common, so a large plan need not compare every pair.
    groups: dict[object, tuple[list[Way], list[Way]]] = defaultdict(lambda: ([], []))
    for way, side in edges:
        name = way.track.lower()
        numbered = sum(map(str.isdigit, name)) > 1  # then another digit makes another name, and no slip
        shorter = (name[:n] + name[n + 1 :] for n, char in enumerate(name) if not (numbered and char.isdigit()))
        for key in {name, _shape(way.track), *shorter}:
            groups[key, frozenset(way.switches), way.label][side == "east"].append(way)
    pairs = {tuple(sorted(pair)) for sides in groups.values() for pair in islice(product(*sides), _MAX_PAIRS)}
    return ((one, other) for one, other in sorted(pairs) if misspelt(one.track, other.track))


def misspelt(one: str, other: str) -> bool:
    """Whether a slip of the finger or eye turns one into the other. Not so of a series, like 1T and 3T or WA and EA."""
    if one == other:
        return False
    if _shape(one) == _shape(other):
        return True
    was, now = _difference(one.lower(), other.lower())
    if len(was) == 2 and was == now[::-1]:
        return not was.isdigit()
    if len(change := was + now) == 1 and change.isalpha() and min(len(one), len(other)) > 1:
        longer, shorter = sorted((one.lower(), other.lower()), key=len, reverse=True)
        if longer.count(change * 2) > shorter.count(change * 2):
            return True
    if len(was) == len(now) == 1 and was.isdigit() != now.isdigit():  # 5hed, but not RoadA and Road1
        return len(one) > 3 and (one.isalpha() or other.isalpha()) and one[-1].lower() == other[-1].lower()
    ours, theirs = _PARTS.findall(one), _PARTS.findall(other)
    differing = [(a, b) for a, b in zip(ours, theirs, strict=False) if a.lower() != b.lower()]
    return len(ours) == len(theirs) and len(differing) == 1 and _misspelt_word(*differing[0])


def _misspelt_word(one: str, other: str) -> bool:
    was, now = _difference(one.lower(), other.lower())
    capitalised = one.istitle() or other.istitle()
    if not (one + other).isalpha() or max(len(was), len(now)) != 1:
        return False
    if max(len(one), len(other)) < (3 if capitalised and not (was and now) else 4):
        return False  # a code, in which every letter counts
    if was and now and one[0].lower() != other[0].lower() and len(one) < 6:
        return False  # Hill and Mill
    at_an_end = (one[0] + one[-1]).lower() != (other[0] + other[-1]).lower()
    return capitalised or not (at_an_end and set(was + now) <= _SERIES)


def _shape(name: str) -> str:
    """The same for names that the eye takes for each other: IT and 1T, Up-Main and UpMain, 01T and 1T."""
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", name.translate(_LOOKS_LIKE)).lower()


def _difference(one: str, other: str) -> tuple[str, str]:
    """What is left of each without their common start and end."""
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return one, other
