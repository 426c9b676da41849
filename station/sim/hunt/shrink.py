"""Cuts what a hunt has found down to the moves that matter, by replaying it, and writes it as a scenario."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations

from station.sim.hunt.stage import Move
from station.sim.hunt.trial import Finding, Trial
from station.sim.scenario.script import STEP_MS
from station.text import format_duration

MOST_REPLAYS = 1500  # a longer scenario is still a true one
_TRAIN = re.compile(r"(?<=\btrain )\d+")

Moves = list[tuple[int, Move]]
Progress = Callable[[str, float, float], None]  # what is being done, and how much of it out of how much


def shrink(finding: Finding, new_trial: Callable[[], Trial], progress: Progress) -> Finding:
    """Any accident will do, if it takes fewer steps or less time."""
    replays, most = 0, len(finding.steps)

    def improves(moves: Moves) -> bool:
        nonlocal finding, replays
        if (replays := replays + 1) > MOST_REPLAYS:
            return False
        progress("shrinking", most - len(finding.steps), most)
        found = new_trial().replay(moves, 2 * finding.at_ms)
        if found and _size(found) < _size(finding):
            finding = found
        return finding is found

    before = None
    while before is not finding:
        before = finding
        for size in (2**n for n in reversed(range(len(finding.moves).bit_length()))):
            for stop in range(len(finding.moves), 0, -size):
                if stop <= len(finding.moves):
                    improves(finding.moves[: max(0, stop - size)] + finding.moves[stop:])
        for place in range(len(finding.moves)):
            while place < len(finding.moves) and any(map(improves, _sooner(finding.moves, place))):
                pass
        if before is finding:
            any(map(improves, _rearranged(finding.moves)))
    return finding


def _size(finding: Finding) -> tuple[int, int]:
    return len(finding.steps), finding.at_ms + sum(at_ms for at_ms, _ in finding.steps)


def _sooner(moves: Moves, place: int) -> Iterator[Moves]:
    """With a shorter wait before this move, or with neither the wait nor the move."""

    def earlier(by_ms: int, start: int) -> Moves:
        return [*moves[:place], *((at_ms - by_ms, move) for at_ms, move in moves[start:])]

    gap_ms = moves[place][0] - (moves[place - 1][0] if place else 0)
    if place + 1 < len(moves):
        yield earlier(moves[place + 1][0] - moves[place][0], place + 1)
    for wait_ms in dict.fromkeys((STEP_MS * bool(place), gap_ms // 2000 * 1000, gap_ms // 1000 * 1000)):
        if STEP_MS * bool(place) <= wait_ms < gap_ms:
            yield earlier(gap_ms - wait_ms, place)


def _rearranged(moves: Moves) -> Iterator[Moves]:
    """Without a run of moves and the time that they took; or without one, and with another in its place."""
    for start, stop in combinations(range(len(moves)), 2):
        gap_ms = moves[stop][0] - moves[start][0]
        between, rest = moves[start + 1 : stop], moves[stop + 1 :]
        yield [*moves[:start], *((at_ms - gap_ms, move) for at_ms, move in moves[stop:])]
        yield [*moves[:start], *between, *rest]
        yield [*moves[:start], (moves[start][0], moves[stop][1]), *between, *rest]
        yield [*moves[:start], *between, (moves[stop][0], moves[start][1]), *rest]


def as_scenario(finding: Finding) -> tuple[str, str]:
    """What went wrong, and the steps that lead to it. The trains are numbered afresh, from 1."""
    lines = [f"wait {format_duration(at_ms)}" for at_ms, _ in finding.steps[:1] if at_ms]
    last_ms = finding.steps[-1][0] if finding.steps else 0
    end_ms = last_ms + max(STEP_MS, -((last_ms - finding.at_ms) // 1000) * 1000)
    for (at_ms, words), (next_ms, _) in zip(finding.steps, [*finding.steps[1:], (end_ms, "")], strict=False):
        lines.append(words if next_ms - at_ms == STEP_MS else f"{words}; wait {_duration(next_ms - at_ms)}")
    if not finding.steps:
        lines.append(f"wait {_duration(end_ms)}")
    text = "".join(f"{line}\n" for line in [*lines, finding.expectation] if line)
    numbers = {old: str(new) for new, old in enumerate(dict.fromkeys(_TRAIN.findall(text)), 1)}
    return _TRAIN.sub(lambda old: numbers[old[0]], finding.what), _TRAIN.sub(lambda old: numbers[old[0]], text)


def _duration(ms: int) -> str:
    return f"{ms} ms" if ms < STEP_MS else format_duration(ms)
