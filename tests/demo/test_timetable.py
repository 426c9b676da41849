"""The demo's trains and dispatcher on every shape of railway, on virtual time."""

import json
from collections import Counter
from functools import cache

import pytest

from station.core import Logic
from station.demo.timetable import Timetable
from station.errors import WordingError
from station.shipped import CONFIG
from station.sim.dispatcher import POLL_MS
from station.sim.world import World
from tests.office.plans import SHAPES, TURNING
from tests.random_plans import plant_of


def station(*lines, more=""):
    return f'format = 1\nname = "t"\nplan = {json.dumps(lines)}\n{more}'


GARDEN = (
    "Lawn S1> Pond[1N] <S2 Platform S3> Shed[2N] <S4 Tunnel Lawn",
    "Lawn S1> Pond[1R] <S5 Loop S6> Shed[2R] <S4 Tunnel",
)
PLANS = {path.stem: path.read_text() for path in (CONFIG / "shapes").glob("*.toml")} | {
    "garden": station(*GARDEN),
    "garden-with-overlaps": station(*GARDEN, more='[signals]\nS3.overlap = ["Shed"]\nS2.overlap = ["Pond"]'),
    "figure-of-eight": station(*TURNING["figure-of-eight"][1]),
    "double-slip": station(*SHAPES["double-slip"]),
    "end-to-end": station("| P1 2> 1T[1N] <4 Line 6> 3T[3N] <8 P3 |", "| P2 10> 1T[1R] <4 Line 6> 3T[3R] <12 P4 |"),
    "crossing": (CONFIG / "main-street.toml").read_text(),
    "automatic-ring": (CONFIG / "templates/circuit.toml").read_text(),
    **{name: (CONFIG / f"templates/{name}.toml").read_text() for name in ("diamond", "single-line", "passing-loop")},
    "spur-with-no-signal": station("Line 2> 1T[1N] Shed |", "Line 2> 1T[1R] Yard |"),
}
ONE_TRAIN = {
    "dog-bone": station(*TURNING["dog-bone"][1]),
    "shuttle": station("| A 2> B |"),
    "shuttle-with-no-signal": station("| A B |"),
    "ring-with-no-signal": station("A B C A"),
    "ring-of-two-blocks": station("A 2> B 4> A"),
}


class Run:
    def __init__(self, text):
        self.world = world = World([logic := Logic(plant_of(text))])
        self.timetable, self.name = Timetable(world.railway, [logic.plant]), logic.plant.name
        self.entries, self.entered_ms, self.together = Counter(), {}, set()
        world.come_to_rest()
        world.railway.traffic.on_entry = self.enters

    def enters(self, train, now_ms, field, end):
        self.entries[train.name] += 1
        self.entered_ms[train.name] = now_ms

    def go(self, minutes, automatic=True):
        world, post = self.world, self.world.posts[self.name]
        for _ in range(minutes * 60_000 // POLL_MS):
            controls = self.timetable.dispatcher.poll(world.now_ms, lambda _: post.state())
            if automatic:
                self.timetable.keep_up(world.now_ms)
                for _, signal in self.timetable.presses(world.now_ms):
                    post.field.buttons[signal].press(world.now_ms)
            assert not (controls and post.logic.plant.requests)
            world.settle()
            for control in controls:
                world.control(*control)
            world.run_until(world.now_ms + POLL_MS)
            self.together.add(frozenset(track for train in world.railway.trains.values() for _, track in train.tracks))
            assert (list(world.railway.accidents), post.il.breach, list(post.state()["alarms"])) == ([], None, [])
        assert [name for name in world.railway.trains if world.now_ms - self.entered_ms[name] > 15 * 60_000] == []
        return self


@cache
def half_an_hour(name):
    return Run(PLANS[name]).go(30)


@pytest.mark.parametrize("name", PLANS)
def test_there_is_a_second_train_and_none_is_left_standing(name):
    entries = half_an_hour(name).entries
    assert sum(count >= 3 for count in entries.values()) >= 2


@pytest.mark.parametrize("name", ONE_TRAIN)
def test_a_railway_with_room_for_one_train_runs_one(name):
    run = Run(ONE_TRAIN[name]).go(20)
    assert len(run.entries) == 1 and run.entries.total() >= 6
    with pytest.raises(WordingError, match="no room for another train"):
        run.timetable.send("east")


@pytest.mark.parametrize(
    ("name", "tracks"),
    [
        ("passing-loop", {"Main", "Loop"}),
        ("single-line", {"WestIn", "EastIn"}),
        ("diamond", {"WA", "NA"}),
        ("garden", {"Platform", "Loop"}),
        ("terminus", {"Platform1", "Platform2"}),
        ("wye", {"Main", "WestLeg"}),
    ],
)
def test_trains_meet(name, tracks):
    assert any(tracks <= together for together in half_an_hour(name).together)


def test_the_trains_on_an_oval_run_opposite_ways():
    assert set(half_an_hour("garden").entries) == {"30", "31"}


def test_trains_that_no_signal_protects_are_kept_apart():
    run = Run(PLANS["scissors"])
    for _ in range(8):
        run.timetable.send("west")
    assert len(run.go(20, automatic=False).entries) == 8


@pytest.mark.parametrize("name", ["garden", "terminus", "balloon", "wye"])
def test_both_send_buttons_work(name):
    run = Run(PLANS[name])
    assert run.timetable.headings == ["west", "east"]
    for heading in run.timetable.headings:
        run.timetable.send(heading)
        run.go(1, automatic=False)
    assert min(run.go(10, automatic=False).entries[train] for train in ("30", "31")) >= 3
