"""Selectors and reported passings, as the OS'ing device uses them."""

from pathlib import Path

import pytest

from station.core import Logic
from station.errors import FileError
from station.plan.table import Table
from station.plant.load import plant_from
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script

MANITO = (Path(__file__).parents[3] / "config" / "period" / "manito.toml").read_text()
EASTWARD = "occupy 1T\noccupy 2T\noccupy 3T\nvacate 1T\nvacate 2T\nvacate 3T\nwait 1 min\n"
WESTWARD = "occupy 3T\noccupy 2T\noccupy 1T\nvacate 3T\nvacate 2T\nvacate 1T\nwait 1 min\n"
KEY = "key SELECTOR\nwait 5 s\n"


def load(text):
    return plant_from(Table.parse(text, "manito.toml"))


def passings(scenario, text=MANITO):
    logics, found = [Logic(load(text))], []

    class Listening(Run):
        def _note_scan(self, post, events):
            super()._note_scan(post, events)
            found.extend((event.name, event.value) for event in events if event.kind == "passing")

    assert not Listening(logics, "scenario").play(read_script(logics, scenario, "scenario"))
    return found


@pytest.mark.parametrize(
    ("scenario", "headings"),
    [
        pytest.param(KEY + EASTWARD, ["east"], id="eastward"),
        pytest.param(KEY + WESTWARD, ["west"], id="westward"),
        pytest.param(EASTWARD, [], id="nobody is listening"),
        pytest.param(KEY + EASTWARD + EASTWARD + KEY + WESTWARD, ["east", "west"], id="one train a keying"),
        pytest.param(KEY + "occupy 1T\n" + KEY + EASTWARD, [], id="cut out by a second keying"),
        pytest.param(KEY + "occupy 1T\noccupy 2T\nvacate 2T\n" + EASTWARD, ["east"], id="loss of shunt"),
        pytest.param("restart\nwait 10 s\n" + KEY + WESTWARD, ["west"], id="soon after a restart"),
    ],
)
def test_a_train_that_is_heard_is_reported_once(scenario, headings):
    assert passings(scenario) == [("2T", heading) for heading in headings]


def test_a_track_can_report_every_train():
    always = MANITO.replace('2T = "TRANSMITTER"', '2t = "2TR"')
    assert passings(EASTWARD + WESTWARD, always) == [("2T", "east"), ("2T", "west")]


def test_a_selector_needs_no_pin():
    assert "SELECTOR" not in Logic(load(MANITO)).inputs


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('["SELECTOR"]', '["SELECTOR", "2TR"]', "already the relay of track 2T"),
        ('["SELECTOR"]', '["SELECTOR", "selector"]', "already in use"),
        ('["SELECTOR"]', '["SELECTOR", "two words"]', "two words"),
        ('2T = "TRANSMITTER"', '9T = "TRANSMITTER"', "no track"),
        ('2T = "TRANSMITTER"', '2T = "TRANSMITER"', "TRANSMITTER"),
        ('2T = "TRANSMITTER"', "2T = true", "must be text"),
    ],
)
def test_a_mistake_is_reported_at_its_line(old, new, complaint):
    line = MANITO.partition(old)[0].count("\n") + 1
    with pytest.raises(FileError, match=f"manito.toml:{line}: .*{complaint}"):
        load(MANITO.replace(old, new))
