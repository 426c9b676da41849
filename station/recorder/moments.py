"""Finds the step that a user's moment means. Wall time is for this and for display alone.

A Pi has no clock battery, so its clock is often set, and a record's times are in order only between one jump and
the next. A time can then mean several steps. A range takes in all that it may mean; a single step is not guessed.
"""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import cached_property

from station.errors import UserError, WordingError
from station.recorder.reader import END, Jump, Record
from station.recorder.wording import shown
from station.text import parse_duration_ms, quoted, tidy

_FORMS = 'Write it like "14:05:30", "2026-03-01 14:05", "10 min ago", or as a step number from station log.'
_DAY_MS = 24 * 3_600_000
_MOST_TOLD = 5


class Moments:
    def __init__(self, record: Record, now: datetime | None = None) -> None:
        self._record, self._now_ms = record, round((now or datetime.now()).timestamp() * 1000)
        self._first, self._last = record.span()
        self.doubts: list[str] = []  # about the moments of a range

    def step(self, moment: str) -> int:
        """The last step that had been made by then."""
        if (exact := self._exact(moment)) is not None:
            return exact
        times = self._times(moment)
        steps = sorted({step for wall_ms in times for step in self._steps_at(wall_ms)})
        if len(steps) > 1:
            choices = " or ".join(map(str, steps[-_MOST_TOLD:]))
            raise UserError(f"{self._doubt(moment, times)}. It may mean step {choices}. Give the step's number.")
        return steps[0] if steps else 0

    def range(self, since: str | None, until: str | None) -> tuple[int, int]:
        """The first step and the last."""
        first = 0 if since is None else self._exact(since, begins=True)
        last = END if until is None else self._exact(until)
        starts = self._times(since) if since is not None and first is None else []
        ends = self._times(until) if until is not None and last is None else []
        for moment, times in (since, starts), (until, ends):
            if moment and (doubt := self._doubt(moment, times)):
                self.doubts.append(f"{doubt}. Every step that it may take in is included; a step's number is exact.")
        stamped = self._record.stamped(min(starts, default=-END), max(ends, default=END)) if starts or ends else []
        if first is None:
            after = [step + 1 for wall_ms in starts for step in self._steps_at(wall_ms - 1)]
            first = min(stamped + after, default=END)
        if last is None:
            last = max(stamped + [step for wall_ms in ends for step in self._steps_at(wall_ms)], default=0)
        return first, last

    @cached_property
    def _jumps(self) -> list[Jump]:
        return self._record.jumps()

    def _exact(self, moment: str, begins: bool = False) -> int | None:
        """A step's number is exact. So is a time ago, as far back as the station saw its clock being set."""
        text = _plain(moment)
        if match := re.fullmatch(r"#?([0-9]{1,15})", text):
            return int(match[1])
        if text == "now":
            return self._last + begins
        if not text.endswith("ago") or self._record.wall_ms(self._last) > self._now_ms + 1000:
            return None
        wall_ms, first, last = self._now_ms - parse_duration_ms(text[:-3]) - begins, self._first, self._last
        for jump in reversed(self._jumps):
            if wall_ms >= jump.after_ms:
                first = jump.step
                break
            if jump.run_began is None or jump.run_began != self._jumps[-1].run_began:
                return None
            wall_ms, last = wall_ms - (jump.after_ms - jump.before_ms), jump.step - 1
        step = self._record.step_at(wall_ms, first, last)
        if last != self._last and step < (self._jumps[-1].run_began or 0):
            return None  # before it started, the clock may have been right
        return step + begins

    def _times(self, moment: str) -> list[int]:
        if (text := _plain(moment)).endswith("ago"):
            return [self._now_ms - parse_duration_ms(text[:-3])]
        # Just after the clock is set back, a time that has been recorded can lie ahead of it.
        reached = (self._record.wall_ms(self._last), *(jump.before_ms for jump in self._jumps))
        latest_ms = max([self._now_ms, *(ms for ms in reached if ms < self._now_ms + _DAY_MS)])
        return parse_times_ms(moment, datetime.fromtimestamp(latest_ms / 1000))

    def _steps_at(self, wall_ms: int) -> list[int]:
        """The last step made, at each time that the clock read this. None if it was before the record."""
        record, jumps = self._record, self._jumps
        starts = [(self._first, record.wall_ms(self._first)), *((jump.step, jump.after_ms) for jump in jumps)]
        end_ms = max(record.wall_ms(self._last), self._now_ms)
        ends = [*((jump.step - 1, jump.before_ms) for jump in jumps), (self._last, end_ms)]
        found = [
            record.step_at(wall_ms, first, last)
            for (first, from_ms), (last, to_ms) in zip(starts, ends, strict=True)
            if from_ms <= wall_ms <= to_ms
        ]
        if not found:
            for jump in jumps:
                # The clock leapt over that time. If it had been slow, the steps of that time have earlier stamps.
                if jump.run_began and jump.before_ms < wall_ms < jump.after_ms:
                    slow_ms = wall_ms - (jump.after_ms - jump.before_ms)
                    found += [record.step_at(slow_ms, jump.run_began, jump.step - 1) or jump.run_began - 1]
                    found += [jump.step - 1]
        return found or [self._last] * (wall_ms > end_ms)

    def _doubt(self, moment: str, times: list[int]) -> str:
        causes = ["that hour came twice, as summer time ended"] * (len(times) > 1)
        for jump in self._jumps:
            low_ms, high_ms = sorted((jump.before_ms, jump.after_ms))
            if any(low_ms <= wall_ms <= high_ms for wall_ms in times):
                way = "back" if jump.after_ms < jump.before_ms else "forward"
                causes.append(
                    f"at step {jump.step} the clock went {way} from {shown(jump.before_ms)} to {shown(jump.after_ms)}"
                )
        return f"{quoted(moment)} is ambiguous: {'; '.join(causes[-_MOST_TOLD:])}" if causes else ""


def parse_times_ms(moment: str, now: datetime) -> list[int]:
    """Local time, unless it gives a zone; so there are two as summer time ends. With no date, it is the latest such."""
    text, when = _plain(moment), None
    with suppress(ValueError, OverflowError, OSError):
        if re.fullmatch(r"\d\d?:[\d:.]+", text):
            when = datetime.combine(now.date(), time.fromisoformat("0" * (text[1] == ":") + text))
            when -= timedelta(days=when.timestamp() > now.timestamp())
        elif re.match(r"\d{4}-", text):
            when = datetime.fromisoformat(text.upper())
        if when:
            first_ms, second_ms = (round(when.replace(fold=fold).timestamp() * 1000) for fold in (0, 1))
            return [first_ms, second_ms] if first_ms < second_ms else [first_ms]
    raise WordingError(f"{quoted(moment)} is not a moment", _FORMS)


def _plain(moment: str) -> str:
    return " ".join(tidy(moment).lower().split())
