"""A moment in the record, as a user names it and as it is shown. Wall time is for this alone."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta

from station.errors import WordingError
from station.recorder.reader import END, Record
from station.text import parse_duration_ms, quoted, tidy

_FORMS = 'Write it like "14:05:30", "2026-03-01 14:05", "10 min ago", or as a step number from station log.'


def shown(wall_ms: int) -> str:
    return f"{datetime.fromtimestamp(wall_ms // 1000):%Y-%m-%d %H:%M:%S}.{wall_ms % 1000:03}"


def step_range(record: Record, since: str | None, until: str | None) -> tuple[int, int]:
    first, last = 0, END if until is None else step_at(record, until)
    if since is not None:
        number = _step_number(since)
        first = record.step_at(parse_wall_ms(since, datetime.now()) - 1) + 1 if number is None else number
    return first, last


def step_at(record: Record, moment: str) -> int:
    """The last step that had been made by then."""
    number = _step_number(moment)
    return record.step_at(parse_wall_ms(moment, datetime.now())) if number is None else number


def parse_wall_ms(moment: str, now: datetime) -> int:
    """Local time, unless it gives a zone. A time with no date is the latest such."""
    text = " ".join(tidy(moment).split())
    if text.lower() == "now":
        return round(now.timestamp() * 1000)
    if text.lower().endswith("ago"):
        return round(now.timestamp() * 1000) - parse_duration_ms(text[:-3])
    with suppress(ValueError, OverflowError, OSError):
        if re.fullmatch(r"\d\d?:[\d:.]+", text):
            when = datetime.combine(now.date(), time.fromisoformat("0" * (text[1] == ":") + text))
            return round((when - timedelta(days=when > now)).timestamp() * 1000)
        if re.match(r"\d{4}-", text):
            return round(datetime.fromisoformat(text.upper()).timestamp() * 1000)
    raise WordingError(f"{quoted(moment)} is not a moment", _FORMS)


def _step_number(moment: str) -> int | None:
    match = re.fullmatch(r"#?([0-9]{1,15})", moment.strip())
    return int(match[1]) if match else None
