"""Works out where `~` was left out of a plan with a balloon loop or a wye, by trying it."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from station.errors import FileError, Problems
from station.plan.graph import Graph, Way, ends_of
from station.plan.notation import WORD, read_graph

_MOST_WORDS = 60_000  # read over all the tries: a plan with any other fault must not wait long for its error


def turning_advice(lines: Sequence[str], patience: float = 1) -> str:
    """A sentence that gives the corrected lines, or nothing if turning ways round does not mend the plan."""
    mended, tries = list(lines), int(_MOST_WORDS * patience) // (1 + sum(len(line.split()) for line in lines))
    faults = _faults(mended)
    while faults and tries > 0:
        edits = list(islice(_edits(mended), tries))
        tries -= len(edits) or tries
        scored = ((_faults([*mended[:n], text, *mended[n + 1 :]]), text.count("~"), -n, text) for n, text in edits)
        fewest, _, place, text = min(scored, default=(faults, 0, 0, ""))
        if fewest >= faults:
            return ""
        faults, mended[-place] = fewest, text
    changed = [f'"{new}"' for old, new in zip(lines, mended, strict=True) if old != new]
    return f"If the line turns trains round, write {' and '.join(changed)}." if changed and not faults else ""


def _edits(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each line with one run of its ways turned round, the last line first."""
    for place in reversed(range(len(lines))):
        words = WORD.findall(lines[place])
        ways = [n for n, word in enumerate(words) if word != "|" and word[0] != "<" and word[-1] != ">"]
        for start, stop in sorted(combinations(range(len(ways) + 1), 2), key=lambda run: -run[1]):
            turned = set(ways[start:stop])
            yield place, " ".join(_turn(word) if n in turned else word for n, word in enumerate(words))


def _turn(word: str) -> str:
    return word[1:] if word.startswith("~") else f"~{word}"


def _faults(lines: Sequence[str]) -> int:
    problems = Problems("")
    try:
        graph = read_graph(((line, 1) for line in lines), problems)
    except FileError as error:
        return len(error.problems)
    legs = (
        pair for ways in graph.ways.values() for pair in combinations(ways, 2) if len(pair[0].against(pair[1])) == 1
    )
    return len(problems.found) + sum(not _part_at_a_toe(graph, *pair) for pair in legs)


def _part_at_a_toe(graph: Graph, one: Way, other: Way) -> bool:
    """They are tied to the same place at one end and not at the other. A lone switch may have its toe at an edge."""
    ends = list(zip(ends_of(one), ends_of(other), strict=True))
    together = sum(bool(set(graph.joints[a]) & set(graph.joints[b])) for a, b in ends)
    loose = any(not graph.joints[a] and not graph.joints[b] for a, b in ends)
    return together == 1 or (not together and (loose or len(one.switches) + len(other.switches) > 2))
