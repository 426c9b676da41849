"""Rules 1 and 2 through the pin layer, on mock pins and virtual time."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.core import Interlocking, Logic
from station.hardware.debounce import BOUNCE_MS, CALM_MS
from station.hardware.pins import POLL_MS, open_pins
from station.plan.table import Table
from station.plant.load import plant_from
from tests.hardware.rig import PLAN, wiring_from

WIRING = wiring_from("")


class Bench:
    """Scans only when woken or when the pin layer asks, as the service does."""

    def __init__(self, wiring=WIRING, now_ms=0):
        self.now_ms, self.woken, self.wakes = now_ms, False, 0
        self.pins = open_pins(wiring, self._wake, mock=True)
        self.field, self.values, self.history, self.alarms = self.pins.field, {}, [], []
        self.scan()
        self.history.clear()

    def _wake(self):
        self.woken, self.wakes = True, self.wakes + 1

    def scan(self):
        self.woken = False
        changes = self.pins.read(self.now_ms)
        self.values |= changes
        self.history += [(self.now_ms, value) for name, value in changes.items() if name == "T"]
        self.alarms += self.pins.take_alarms()
        return changes

    def hold(self, clear, ms):
        self.field.drive("T", clear)
        if self.woken:
            self.scan()
        end_ms = self.now_ms + ms
        while (due_ms := self.pins.next_due_ms(self.now_ms)) <= end_ms:
            assert due_ms > self.now_ms, "the scan would spin"
            self.now_ms = due_ms
            self.scan()
        self.now_ms = end_ms


@pytest.mark.parametrize("began_ms", [0, 2**31 - 5, 2**32 - 5, 2**63])
def test_ten_milliseconds_each_way_however_long_the_uptime(began_ms):
    bench = Bench(now_ms=began_ms)
    bench.hold(False, 100)
    bench.hold(True, 100)
    assert bench.history == [(began_ms + 10, False), (began_ms + 110, True)]


def test_zero_debounce_acts_in_the_scan_that_the_edge_wakes():
    bench = Bench(wiring_from('[hardware]\ndebounce = "0 ms"'))
    bench.hold(False, 0)
    assert bench.history == [(0, False)]


def test_a_glitch_either_way_is_ignored():
    bench = Bench()
    for clear, ms in [(False, 9), (True, 500), (False, 500), (True, 9), (False, 500)]:
        bench.hold(clear, ms)
    assert bench.history == [(519, False)]


def test_a_contact_that_never_holds_still_is_restrictive_on_time():
    bench = Bench()
    for clear in [False, True] * 5:
        bench.hold(clear, 3)
    assert bench.history == [(12, False)]


def test_a_late_scan_does_not_lose_a_restrictive_spell():
    bench = Bench()
    bench.hold(False, 0)
    bench.now_ms = 40
    bench.hold(True, 20)
    assert bench.history == [(40, False), (50, True)]


@pytest.mark.parametrize("after_ms", [1, 5, 9, 10, 11, 30])
def test_a_5_ms_dropout_just_after_occupancy_leaves_no_proceed_aspect(after_ms):
    bench = Bench()
    il = Interlocking(Logic(plant_from(Table.parse(PLAN, "halt.toml"))))
    il.scan(-600_000, bench.values)
    il.scan(0)
    assert il.control(0, "clear 2R").accepted and il.state()["signals"]["2R"] == "approach"
    for clear, ms in [(False, after_ms), (True, 5), (False, 1000)]:
        bench.hold(clear, ms)
    assert bench.history == [(max(10, after_ms + 5) if after_ms < 10 else 10, False)]
    il.scan(bench.now_ms, bench.values)
    assert il.state()["signals"]["2R"] == "stop"


@given(st.lists(st.integers(1, 40), max_size=60))
def test_the_last_edge_is_never_lost_and_a_clear_track_was_lately_steady(spells_ms):
    bench, clear, steady_until_ms = Bench(), True, 0
    for ms in spells_ms:
        bench.hold(clear := not clear, ms)
        if clear and ms >= 10:
            steady_until_ms = bench.now_ms
        elif not clear and bench.now_ms - steady_until_ms >= 10:
            assert not bench.values["T"]
    bench.hold(clear, CALM_MS + POLL_MS)
    assert bench.values["T"] == clear


@pytest.mark.parametrize("debounce", ["0 ms", "10 ms", "500 ms"])
@pytest.mark.parametrize("spells_ms", [(1, 1), (1, 24), (20, 20)])
def test_chatter_is_restrictive_alarms_once_and_stops_waking_the_scan(debounce, spells_ms):
    bench = Bench(wiring_from(f'[hardware]\ndebounce = "{debounce}"'))

    def chatter(until_ms):
        for clear, ms in itertools.cycle(zip((False, True), spells_ms, strict=True)):
            if bench.now_ms >= until_ms:
                return
            bench.hold(clear, ms)

    chatter(1000)
    assert not bench.values["T"] and [key for key, _ in bench.alarms] == ["chatter T"]
    wakes, changes = bench.wakes, len(bench.history)
    chatter(11_000)
    assert bench.wakes - wakes <= 20 and len(bench.history) == changes and len(bench.alarms) == 1

    bench.hold(True, CALM_MS + 2 * POLL_MS)
    assert bench.values["T"] and bench.alarms[1:] == [("chatter T", None)]
    wakes = bench.wakes
    bench.hold(False, 0)
    assert bench.wakes == wakes + 1


def test_an_ordinary_bouncing_relay_is_not_chatter():
    bench = Bench()
    for clear in [False, True] * 10:
        for ms in range(BOUNCE_MS):
            bench.hold(clear != ms % 2, 1)
        bench.hold(clear, 250)
    assert [value for _, value in bench.history] == [False, True] * 10 and not bench.alarms


def test_a_lost_edge_is_found_by_the_poll():
    bench = Bench()
    bench.field.pin("T").when_changed = None
    bench.hold(False, 100)
    assert bench.history == [(POLL_MS + 10, False)] and not bench.wakes


def test_a_burst_of_edges_wakes_the_scan_once():
    bench = Bench()
    for clear in [False, True] * 1000:
        bench.field.drive("T", clear)
    assert bench.wakes == 1
