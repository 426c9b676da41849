"""A card offers what the loader reads, with the loader's defaults."""

import tomllib

import pytest

from station.editor import cards
from station.editor.cards import WORDS, card
from station.plan.tables.labels import GROUPS
from station.stationfile import parse_station
from tests.editor.clicks import click, station

TEXT = station(
    "A 2R> 1T[1N] <2LA B X C",
    "A 1T[1R] <2LB D",
    rest="""crossings.road = { islands = ["X"], approaches = ["B", "C"] }
detectors.drag = { signals = ["2R"] }
sensors.S1 = { between = ["1T", "D"], kind = "beam" }
blocks.single = { tracks = ["D"] }
hardware.devices.X1 = { kind = "mcp23017" }
""",
)
THINGS = {"station": "", "track": "B", "switch": "1", "signal": "2R", "crossing": "road", "block": "single"}
THINGS |= {"detector": "drag", "board": "X1", "sensor": "S1"}


def settings(text, kind):
    return {setting["key"]: setting for setting in card(text, "a.toml", kind, THINGS[kind])}


@pytest.mark.parametrize("kind", ["station", "board", *GROUPS])
def test_the_words_are_all_for_keys_that_the_loader_reads(kind, monkeypatch):
    monkeypatch.setattr(cards, "_applies", lambda *_: True)
    offered = settings(TEXT, kind)
    assert {key for key, words in WORDS[kind].items() if "typed" not in words} <= set(offered)
    assert {key for words in WORDS[kind].values() for key in words.get("when", ())} <= set(offered)


@pytest.mark.parametrize("kind", THINGS)
def test_writing_a_default_down_changes_nothing(kind):
    def meaning(text):
        read = parse_station(text, "a.toml")
        return read.logic.checksum, read.wiring.devices

    text = TEXT
    for setting in settings(TEXT, kind).values():
        if setting["default"] is not None and setting["value"] is None and "unset" not in setting:
            text = click(text, "set", *setting["path"], value=setting["default"])
    assert meaning(text) == meaning(TEXT)
    assert text != TEXT or kind in ("detector", "block")


@pytest.mark.parametrize("kind", ["station", "track", "crossing"])
def test_the_examples_and_their_units_are_read(kind):
    for setting in (setting for setting in settings(TEXT, kind).values() if "example" in setting):
        units = setting.get("units", "").replace(" or ", ", ").split(", ")
        for value in [setting["example"], *(f"2 {unit}" for unit in units if unit)]:
            assert value in click(TEXT, "set", *setting["path"], value=value)


@pytest.mark.parametrize(
    ("kind", "key", "word"),
    [
        ("station", "system", "uk"),
        ("station", "detection", "sensors"),
        ("signal", "head", "position-light"),
        ("signal", "request", "button"),
        ("switch", "motor", "servo"),
        ("sensor", "kind", "axles"),
    ],
)
def test_a_word_from_a_short_list_is_chosen_and_not_typed(kind, key, word):
    setting = settings(TEXT, kind)[key]
    assert setting["control"] == "choice" and word in setting["choices"]


def test_a_default_follows_the_rest_of_the_file():
    assert settings(TEXT, "signal")["release"]["default"] == "3 min"
    text = click(TEXT, "set", "timing", "release", value="20 s")
    assert settings(text, "signal")["release"]["default"] == "20 s"
    assert tomllib.loads(text)["timing"] == {"release": "20 s"}


def test_a_setting_is_offered_only_where_it_means_something():
    assert {"lock", "releasing_track", "pulse"}.isdisjoint(settings(TEXT, "switch"))
    assert "lock" in settings(TEXT + 'switches.1.kind = "hand"', "switch")
