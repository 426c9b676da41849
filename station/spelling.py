"""Finds the word that was meant. It is never one of the opposite meaning, however alike the two are spelt."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches

# Each side lists words that mean much the same, the best to suggest first.
_OPPOSITES = [
    tuple(side.split() for side in pair.split(" / "))
    for pair in (
        "stop red danger halt / proceed go green clear",
        "cancel / clear",
        "stop / resume start restart",
        "stopped standing / moving running",
        "occupy shunt / vacate",
        "occupied busy / clear vacant empty free",
        "lock / unlock release",
        "locked held / free unlocked released",
        "release / restore",
        "accepted allowed / refused rejected denied",
        "warning / idle",
        "normal straight n nwp nws / reverse reversed thrown diverging r rwp rws",
        "on lit true yes / off dark false",
        "active / inactive",
        "in / out",
        "input inputs rx / output outputs tx",
        "up raised / down lowered",
        "top upper / bottom lower",
        "high / low",
        "open opened / closed close shut",
        "pick / drop",
        "east eastward eastbound / west westward westbound",
        "north / south",
        "left l / right r",
        "local / office remote",
        "fail jam disturb cut break / mend repair fix",
        "enable enabled / disable disabled",
        "least min minimum / most max maximum",
        "slow / full fast",
        "since / until",
    )
]
_VOCABULARY = {word for pair in _OPPOSITES for side in pair for word in side}
_PART = re.compile("[a-z]+")
_NEGATION = re.compile(r"(?<![a-z])(?:(?:un|non|not|dis|dont)[-_ ]?|no[-_ ])(?=[a-z])")
_TOO_CLOSE_TO_CALL = 0.1


def meant(word: str, known: Collection[str]) -> list[str]:
    """The likeliest of `known`, if any is likely; or two opposites, if it could as well be either. All lower case."""
    for side in (side for pair in _OPPOSITES for side in pair if word in side and len(word) > 1):
        if same := [other for other in side if other in known]:
            return same[:1]
    senses = _senses(word, misspelt=True)
    near = [
        other
        for other in get_close_matches(word, known, n=8)
        if not (_clash(senses, _senses(other)) or _negates(word, other) or _negates(other, word))
    ]
    rivals = [
        other
        for other in near[1:]
        if _opposed(near[0], other) and _likeness(word, near[0]) - _likeness(word, other) < _TOO_CLOSE_TO_CALL
    ]
    return near[:1] + rivals[:1]


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, other, one).ratio()


def _senses(text: str, misspelt: bool = False) -> dict[int, set[int]]:
    """For each pair of opposites that the text's parts speak of, the sides that they take."""
    parts = set(_PART.findall(text))
    for part in parts - _VOCABULARY if misspelt else ():
        near = get_close_matches(part, _VOCABULARY, cutoff=0.75)
        parts.update(word for word in near if _likeness(part, near[0]) - _likeness(part, word) < _TOO_CLOSE_TO_CALL)
    sides = ({n for n, side in enumerate(pair) if not parts.isdisjoint(side)} for pair in _OPPOSITES)
    return {pair: taken for pair, taken in enumerate(sides) if taken}


def _clash(one: dict[int, set[int]], other: dict[int, set[int]]) -> bool:
    return any(one[pair].isdisjoint(other[pair]) for pair in one.keys() & other.keys())


def _negates(one: str, other: str) -> bool:
    """As "unoccupied" does "occupied": the two are more alike once its negation is taken off."""
    return _likeness(_NEGATION.sub("", one), other) > _likeness(one, other) + _TOO_CLOSE_TO_CALL / 2


def _opposed(one: str, other: str) -> bool:
    return _clash(_senses(one), _senses(other)) or _negates(one, other) or _negates(other, one)
