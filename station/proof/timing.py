"""Puts real times to a trace, in which timers ran out whenever the prover pleased."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from station.proof.engine.gates import NO, Frame, Gates, Machine
from station.proof.model import Timer


class Bound(NamedTuple):
    """Step `later` comes at least `gap_ms` after step `earlier`. The gap may be negative."""

    earlier: int
    later: int
    gap_ms: int
    because: tuple[int, ...] = ()  # the literals that, all true, bring this bound about


@dataclass
class Step:
    frame: Frame
    values: dict[int, bool]  # of those of the machine's literals that timing and the scenario need

    def because(self, literal: int) -> int:
        return self.frame[literal if self.values[literal] else -literal]


def timer_literals(timers: Sequence[Timer]) -> list[int]:
    return [literal for t in timers for literal in (t.was_up, t.was_running, t.due, t.same_run)]


def shortest_first(machine: Machine, timers: Sequence[Timer]) -> Iterator[int]:
    """For a search: no timer runs out while a shorter one is running. Other orders are possible, but seldom needed."""
    picking, shorter = [timer for timer in timers if not timer.relay.drop_ms], NO
    for time_ms in sorted({timer.relay.pick_ms for timer in picking}):
        alike = [timer for timer in picking if timer.relay.pick_ms == time_ms]
        yield -machine.all((shorter, machine.any(timer.due for timer in alike)))
        shorter = machine.any((shorter, *(timer.was_running for timer in alike)))


def in_turn(gates: Gates, frames: Sequence[Frame], timers: Sequence[Timer]) -> Iterator[tuple[int, ...]]:
    """Clauses for the newest frame: of timers with one time, none runs out before another that started no later."""
    *before, frame = frames
    turn: dict[tuple[int, int], int] = defaultdict(gates.free)  # by time and step: all that had started by then are due
    for timer in (timer for timer in timers if not timer.relay.drop_ms):
        by_then, due = frame[timer.was_running], frame[timer.due]
        for number in reversed(range(len(before))):
            sooner, come = gates.all((by_then, before[number][timer.same_run])), turn[timer.relay.pick_ms, number]
            yield -come, -by_then, due
            yield -due, sooner, come
            by_then = sooner


def bounds(steps: Sequence[Step], timers: Sequence[Timer], follows: int, gap_ms: int, patient: bool) -> list[Bound]:
    """With `patient`, a timer may run out before the trace says so; only a replay can tell if that matters."""
    found = []
    for number, step in enumerate(steps[1:], 1):
        if step.values[follows]:
            found += [Bound(number - 1, number, 0), Bound(number, number - 1, 0, (step.because(follows),))]
        elif any(step.values[timer.due] for timer in timers):
            found.append(Bound(number - 1, number, 1, (step.because(follows),)))
        else:
            found.append(Bound(number - 1, number, gap_ms, (step.because(follows),)))
    for timer in timers:
        start, run = 0, tuple[int, ...]()
        for number, step in enumerate(steps):
            if step.values[timer.was_running]:
                delay_ms = timer.delay_ms(step.values[timer.was_up])
                why = (*run, *map(step.because, (timer.was_up, timer.was_running, timer.due)))
                if step.values[timer.due]:
                    found.append(Bound(start, number, delay_ms, why))
                if not patient:
                    found.append(Bound(number, start, (not step.values[timer.due]) - delay_ms, why))
            if not step.values[timer.same_run]:
                start, run = number, ()
            run += (step.because(timer.same_run),)
    return found


def earliest_times(count: int, limits: Sequence[Bound]) -> tuple[list[int], list[Bound]]:
    """The earliest time of each step; or no times, and a ring of bounds that cannot all be kept."""
    times, cause = [0] * count, dict[int, Bound]()
    moved = 0
    for _ in range(count + 1):
        moved = -1
        for bound in limits:
            if times[bound.earlier] + bound.gap_ms > times[bound.later]:
                times[bound.later], cause[bound.later] = times[bound.earlier] + bound.gap_ms, bound
                moved = bound.later
        if moved < 0:
            return times, []
    for _ in range(count):
        moved = cause[moved].earlier
    ring = [cause[moved]]
    while ring[-1].earlier != moved:
        ring.append(cause[ring[-1].earlier])
    return [], ring
