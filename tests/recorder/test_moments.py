"""Times, as users give them, in a record whose wall clock has been set."""

import time
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from station.core import Event
from station.errors import UserError, WordingError
from station.recorder import writer
from station.recorder.moments import Moments, parse_times_ms
from station.recorder.reader import Record
from tests.recorder.day import Day
from tests.service.support import command

pytestmark = pytest.mark.usefixtures("in_london")


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    """Records a story. A word is a mark in the log, +N is N minutes, and a time sets the clock."""

    def record(story, day="2026-03-02"):
        clock = SimpleNamespace(steady_s=0, wall_s=0, monotonic=time.monotonic)
        clock.monotonic_ns, clock.time_ns = lambda: clock.steady_s * 10**9, lambda: clock.wall_s * 10**9
        monkeypatch.setattr(writer, "time", clock)
        station = None
        for word in story.split():
            if ":" in word:
                clock.wall_s = int(datetime.fromisoformat(f"{day} {word}").timestamp())
            elif word.startswith("+"):
                clock.steady_s, clock.wall_s = clock.steady_s + 60 * int(word), clock.wall_s + 60 * int(word)
            elif word == "on":
                station = Day(tmp_path)
            elif word == "off":
                station = station.close()
            else:
                station.recorded.note(Event(station.now_ms, "mark", word, ""))
            if station:
                station.set({})
        station.close()
        return Reading(Record(tmp_path), datetime.fromtimestamp(clock.wall_s))

    return record


class Reading:
    def __init__(self, record, now):
        self.record, self.now = record, now

    def marks(self, since=None, until=None):
        """With a question mark if there was any doubt."""
        moments = Moments(self.record, self.now)
        names = [entry.name for entry in self.record.entries(*moments.range(since, until), kinds=["mark"])]
        return "".join(names) + "?" * bool(moments.doubts)

    def after(self, moment):
        """The last mark by then."""
        return self.marks(until=str(Moments(self.record, self.now).step(moment)))[-1:]


SET_BACK = "14:00 on +1 a +10 b +19 13:50 +5 c +10 d +1"  # a 14:01, b 14:11, back at 14:30, c 13:55, d 14:05


def test_a_steady_clock_leaves_no_doubt(recorded):
    day = recorded("14:00 on +1 a +10 b +5 off +60 on +1 c +10")
    assert [day.marks("14:01"), day.marks("14:02", "15:00"), day.marks(until="14:11"), day.marks("20 min ago")] == [
        "abc", "b", "ab", "c"
    ]  # fmt: skip
    assert [day.after(moment) for moment in ("14:10", "15:00", "now", "11 min ago", "2027-01-01")] == list("abcbc")
    assert day.marks("2027-01-01") == day.marks(until="2020-01-01") == ""


def test_a_range_misses_nothing_after_the_clock_is_set_back(recorded):
    day = recorded(SET_BACK)
    assert day.marks("13:58") == day.marks("14:00") == "abcd?"
    assert day.marks("14:03") == "bcd?"  # c is stamped earlier, but came later
    assert day.marks("14:20") == "cd?"  # today's, though the clock has not come round to it again
    assert day.marks("13:40") == "abcd"
    assert day.marks(until="14:03") == "abc?"


def test_a_time_that_came_twice_is_not_guessed_and_one_that_came_once_is_found(recorded, tmp_path):
    day = recorded(SET_BACK)
    with pytest.raises(UserError, match=r"ambiguous: .* back from 2026-03-02 14:30.* to .* 13:50.* step \d+ or \d+"):
        day.after("14:03")
    assert [day.after(moment) for moment in ("13:57", "14:08", "14:25", "now")] == list("cabd")
    assert "clock set back: by 0:40:00" in command("log", "--data", tmp_path)[1]
    assert "is ambiguous" in command("log", "--data", tmp_path, "--since", "2026-03-02 14:03")[1]
    status, printed = command("explain", "2R", "--data", tmp_path, "--at", "2026-03-02 14:03")
    assert status == 2 and "Give the step's number" in printed


@pytest.mark.parametrize("set_to", ["13:50", "18:00"])
def test_a_time_ago_is_exact_across_a_jump_that_the_station_saw(recorded, set_to):
    day = recorded(SET_BACK.replace("13:50", set_to))
    assert [day.marks(f"{minutes} min ago") for minutes in (5, 20, 36, 45)] == ["d", "cd", "bcd", "abcd"]
    assert [day.after(f"{minutes} min ago") for minutes in (5, 20, 36)] == list("cba")


def test_a_pi_that_wakes_with_an_old_time_and_is_then_put_right(recorded):
    day = recorded("13:00 on +10 a +40 b off 13:17 on +1 c +2 d +1 14:04 +1 e +1")  # c was truly at 14:01, d at 14:03
    assert day.marks("14:02") == "de?" and day.marks("13:45") == "bcde?" and day.marks("30 min ago") == "bcde?"
    assert day.after("13:45") == "a" and day.after("14:05") == "e"
    for moment in "13:19", "14:02":
        with pytest.raises(UserError, match="ambiguous"):
            day.after(moment)


def test_now_is_the_last_step_though_the_clock_was_set_back_after_it(recorded):
    day = recorded("14:00 on +1 a +10 b")
    day.now -= timedelta(hours=1)
    assert (day.after("now"), day.after("14:05"), day.marks("10 min ago")) == ("b", "a", "ab")


def test_the_hour_that_comes_twice_as_summer_time_ends(recorded):
    day = recorded("00:50 on +20 a +30 b +30 c +30 d +30", day="2026-10-25")  # a and c at 01:10, b and d at 01:40
    assert day.marks("01:30") == "bcd?" and day.after("2026-10-25 01:30+00:00") == "c"
    with pytest.raises(UserError, match="summer time"):
        day.after("01:30")


@pytest.mark.parametrize(
    ("moment", "meant"),
    [
        ("9:05", datetime(2026, 3, 2, 9, 5)),
        ("14:05:30.250", datetime(2026, 3, 1, 14, 5, 30, 250_000)),
        ("2026-02-01 14:05", datetime(2026, 2, 1, 14, 5)),
    ],
)
def test_forms_of_a_time(moment, meant):
    assert parse_times_ms(moment, datetime(2026, 3, 2, 12)) == [meant.timestamp() * 1000]


@pytest.mark.parametrize("moment", ["", "25:00", "01/02/2026", "10 ago", "0000-01-01"])
def test_what_is_not_a_moment(recorded, moment):
    with pytest.raises(WordingError):
        recorded("14:00 on").marks(moment)
