"""Cuts a counterexample down to the steps that matter, by replaying it."""

import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from station.core import Logic
from station.safety import NEVER
from station.sim.scenario.run import Run, run_scenario
from station.sim.scenario.script import STEP_MS, read_script
from station.text import format_duration

_PATIENCE_S = 8  # a longer scenario is still a true one


class Moment(NamedTuple):
    acts: tuple[str, ...]  # steps at one instant
    then_ms: int  # until the next
    notes: tuple[str, ...] = ()  # what is happening, in words


def script(moments: Sequence[Moment]) -> str:
    lines = []
    for acts, then_ms, notes in moments:
        lines += [f"# {' '.join(notes)}"] * bool(notes)
        if acts and then_ms < STEP_MS:
            lines.append("; ".join([*acts, f"wait {then_ms} ms"]))
            continue
        if acts:
            lines.append("; ".join(acts))
        if wait_ms := then_ms - STEP_MS * bool(acts):
            lines.append(f"wait {format_duration(wait_ms)}")
    return "\n".join(lines or ["wait 0.1 s"]) + "\n"


def first_breach(logic: Logic, moments: Sequence[Moment]) -> str | None:
    failures = run_scenario(logic, script(moments))
    return next((f.what.removeprefix("breach: ") for f in failures if f.kind == "breach"), None)


def shrink(logic: Logic, moments: list[Moment], what: str) -> list[Moment]:
    give_up = time.monotonic() + _PATIENCE_S
    improved = True
    while improved:
        improved, place = False, len(moments) - 1
        while place >= 0 and time.monotonic() < give_up:
            simpler = next((m for m in _simpler(moments, place) if first_breach(logic, m) == what), None)
            if simpler is None:
                place -= 1
            else:
                moments, improved, place = simpler, True, min(place, len(simpler) - 1)
    return _ending_in_breach(logic, moments, what)


def _ending_in_breach(logic: Logic, moments: list[Moment], what: str) -> list[Moment]:
    """A user's claim may come true again as time goes on, so the last wait stops while it is still broken."""
    relays = [claim.relay for claim in logic.watch.claims if (claim.kind, claim.breach) == (NEVER, what)]
    run = Run([logic], "")
    run.play(read_script([logic], script(moments), ""))
    if not (relays and moments) or run.world.posts[logic.plant.name].il.is_up(relays[0]):
        return moments
    *before, (acts, then_ms, _) = moments
    enough = bisect_left(range(then_ms), True, key=lambda ms: bool(first_breach(logic, [*before, Moment(acts, ms)])))
    return [*before, Moment(acts, enough)]


def _simpler(moments: list[Moment], place: int) -> Iterator[list[Moment]]:
    before, (acts, then_ms, _), after = moments[:place], moments[place], moments[place + 1 :]
    yield before + after
    if after:
        yield before + after[1:]  # something done and undone
    if not acts and before:
        yield [*before[:-1], Moment(before[-1].acts, before[-1].then_ms + then_ms), *after]
    rests = [(act, acts[:n] + acts[n + 1 :]) for n, act in enumerate(acts)]
    for _, rest in rests:
        yield [*before, Moment(rest, then_ms), *after]
    for act, rest in rests if len(acts) > 1 else ():
        yield [*before, Moment((act,), STEP_MS), Moment(rest, then_ms), *after]
    if then_ms != STEP_MS and (acts or then_ms > STEP_MS):
        yield [*before, Moment(acts, STEP_MS), *after]
    if then_ms > 1000 and (odd_ms := (then_ms - STEP_MS * bool(acts)) % 1000):
        yield [*before, Moment(acts, then_ms + 1000 - odd_ms), *after]
