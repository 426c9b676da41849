"""Sensors, distants and boards, while the track changes round them."""

import tomllib

import pytest

from station.editor.actions import act
from station.editor.picture import Pictures
from station.editor.wiring import cabinet
from station.errors import WordingError
from station.hardware.drivers import KINDS
from tests.editor.clicks import click, station


def sensors(text):
    return {name: keys["between"] for name, keys in tomllib.loads(text).get("sensors", {}).items()}


def test_a_track_with_a_sensor_at_each_end_is_detected_by_them():
    text = click(station("A B C"), "sensor", "A east")
    assert "tracks" not in tomllib.loads(text)
    text = click(text, "sensor", "C west")
    assert sensors(text) == {"S1": ["A", "B"], "S2": ["B", "C"]}
    assert tomllib.loads(text)["tracks"] == {"B": {"detection": "sensors"}}
    with pytest.raises(WordingError, match="there is none between A and B"):
        click(text, "delete", "sensor", "S1")


def test_a_railway_of_sensors_keeps_one_at_every_joint():
    text = click(station("A B |"), "set", "detection", value="sensors")
    assert sensors(text) == {"S1": ["A", "edge"], "S2": ["A", "B"]}
    text = click(click(text, "rename", "sensor", "S2", value="Reed"), "split", "A")
    assert sensors(text) == {"S1": ["A", "edge"], "Reed": ["C", "B"], "S2": ["A", "C"]}
    text = click(click(text, "merge", "A east"), "rename", "track", "B", value="Bay")
    assert sensors(text) == {"S1": ["A", "edge"], "Reed": ["A", "Bay"]}
    looped = sensors(click(text, "reversing-loop", "A west"))
    assert sorted(map(sorted, looped.values())) == [["1T", "A"], ["1T[1N]", "B"], ["1T[1R]", "B"], ["A", "Bay"]]


def test_one_sensors_kind_is_used_for_all_and_then_for_new_ones():
    text = click(station("A B"), "set", "detection", value="sensors")
    text = click(click(text, "set-all", "sensors", "S1", "kind", value="axles"), "extend", "B east")
    assert [keys["kind"] for keys in tomllib.loads(text)["sensors"].values()] == ["axles"] * 4


def test_a_new_head_frees_the_pins_of_the_old_one():
    text = click(station("A 2> B", rest='system = "uk"\nhead = "semaphore"\n'), "pins")
    wired = tomllib.loads(click(text, "set", "head", value="two-aspect"))["wiring"]
    assert "2.arm" in tomllib.loads(text)["wiring"] and list(wired) == ["A", "B"]


def test_a_warnings_buttons_each_end_it():
    text = station("A 2> 1T[1N] <4 B", "A 1T[1R] <6 Shed", rest='system = "uk"\n')
    (warning,) = Pictures("a.toml").check(text)["problems"]
    assert [title for title, _ in warning["buttons"]] == ["Show S for Shed", "It is meant to be so"]
    indicate, waive = (action for _, action in warning["buttons"])
    for action in indicate, waive:
        assert Pictures("a.toml").check(act(text, "a.toml", action).text)["problems"] == []
    both = act(act(text, "a.toml", waive).text, "a.toml", indicate).text
    ((_, remove),) = Pictures("a.toml").check(both)["problems"][0]["buttons"]
    assert "meant" not in act(both, "a.toml", remove).text


def test_a_size_sets_the_times_of_the_railway_and_its_roads():
    data = tomllib.loads(click(click(station("A"), "road", "A"), "size", value="park"))
    assert (data["timing"]["release"], data["crossings"]["road"]["least_warning"]) == ("20 s", "15 s")


def test_a_distant_keeps_its_place_on_a_stop_signals_post():
    text = station("A Starter> D> B Home> C", rest="signals.D.distant = true\n")
    text = click(click(text, "split", "A"), "rename", "signal", "D", value="Far")
    assert tomllib.loads(text)["plan"] == ["A E Starter> Far> B Home> C"]
    assert tomllib.loads(click(text, "delete", "signal", "Far"))["plan"] == ["A E Starter> B Home> C"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_board_is_added_and_shown(kind):
    (board,) = cabinet(click(station("A 2> B"), "board", value=kind), "a.toml")["boards"]
    assert (board["name"], board["kind"]) == ("X1", kind)


def test_a_pixel_is_shown_with_every_lamp_that_shares_it():
    rest = 'hardware.devices.P = { kind = "ws2812", pixels = 1 }\n[wiring]\n2.red = "P.pixel0"\n2.yellow = "P.pixel0"\n'
    ((pin,),) = (board["pins"] for board in cabinet(station("A 2> B", rest=rest), "a.toml")["boards"])
    assert [wire["name"] for wire in pin["wires"]] == ["2.red", "2.yellow"]


def test_pins_are_chosen_beside_those_that_the_file_has():
    rest = 'switches.1.motor = "servo"\n[wiring]\nA = 9  # soldered\n'
    text = click(click(station("A 2> 1T[1N] B", "A 1T[1R] C", rest=rest), "board", value="mcp23017"), "pins")
    text = click(text, "set", "hardware", "devices", "X1", "address", value="0x23")
    shown = cabinet(text, "a.toml")
    assert "A = 9  # soldered\n" in text and "address = 0x23\n" in text and shown["missing"] == []
    assert (shown["header"][20]["pin"], shown["header"][20]["wires"][0]["name"]) == ("GPIO9", "A")
