"""Requests and `route` from outside: the file, the Python API, explanations and the record."""

import random
from pathlib import Path

import pytest

from station.core import Interlocking
from station.errors import UserError
from station.recorder.reader import Record
from station.recorder.replay import Replay
from station.sim.world import World
from station.stationfile import parse_station
from tests.recorder.day import Day
from tests.service.support import command

PLANTS = Path(__file__).parent / "plants"


def source(name):
    return (PLANTS / f"{name}.toml").read_text()


def at_rest(name):
    logic = parse_station(source(name), name).logic
    il = Interlocking(logic)
    il.scan(0, {name: terminal.rest for name, terminal in logic.inputs.items()})
    il.scan(200_000)
    return il


@pytest.mark.parametrize("name", ["loop", "buttons", "main-line", "west"])
def test_requests_change_no_relay(name):
    asked = parse_station(source(name), name).logic
    text = source(name).replace('request = ["approach", "button"]', 'request = "button"')
    for key in ('request = "approach"', 'request = "button"', 'request = "always"'):
        text = text.replace(key, "automatic = false")
    for key in (
        ', to = ["MT", "ST"]',
        ', to = ["ST", "MT"]',
        ', to = ["WestOut"]',
        ', lapse = "1 min"',
        ', lapse = "1 s"',
    ):
        text = text.replace(key, "")
    worked = parse_station(text, name).logic
    assert asked.plant.requests and not worked.plant.requests
    assert asked.checksum == worked.checksum


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('request = "aproach"', "approach"),
        ("request = true", "must be text"),
        ("request = []", "empty"),
        ('request = "button", automatic = true', "clears by itself"),
        ('to = ["MT"]', "only for a signal that is asked for"),
        ('lapse = "1 min"', "only for a signal that is asked for"),
        ('request = "button", to = ["EA"]', "no route from 2R ends on EA. Its routes end on MT, ST"),
        ('request = "button", to = ["MX"]', "there is no track"),
        ('request = "button", lapse = "0 s"', "too short"),
    ],
)
def test_a_bad_request_is_named_with_its_line(keys, complaint):
    with pytest.raises(UserError, match=rf"siding:9: .*{complaint}"):
        parse_station(source("siding").replace('2R = { approach = ["WA"] }', f"2R = {{ {keys} }}"), "siding")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("route", "like `route 2R MT`"),
        ("route 2R", "like `route 2R MT`"),
        ("route 9R MT", "no signal"),
        ("route 2R EA", "no route from 2R ends at"),
        ("route 2R MT now", "words to spare"),
        ("route 2R MT via ST", "no track between 2R and MT"),
    ],
)
def test_a_route_that_is_badly_worded_is_refused(text, reason):
    reply = at_rest("siding").control(200_000, text)
    assert not reply.accepted and reason in reply.reason


def test_a_button_and_its_lamp_are_terminals_like_any_other():
    il = at_rest("buttons")
    for now_ms, name in enumerate(["E", "N", "W"], 200_001):
        il.scan(now_ms, {f"{name}.button": True})
    assert [il.outputs(200_005)[f"{name}.waiting"] for name in "ENW"] == [False, True, True]
    assert il.state()["waiting"] == ["N", "W"] and il.state()["signals"]["E"] != "stop"


def test_explain_says_who_waits_for_whom():
    world = World([parse_station(source("loop"), "loop").logic])
    world.come_to_rest()
    il, field = world.posts["loop"].il, world.railway.fields["loop"]
    for track in ("ST", "WA", "EA"):
        field.shunt(track, True)
    world.run_until(world.now_ms + 3_000)
    assert "from 2R to MT it would meet the train at 4L with no way past" in il.explain("2R")[1]

    il = at_rest("diamond")
    il.scan(200_001, {"WA": False})
    il.scan(200_002, {"SA": False})
    il.scan(212_002)
    assert il.explain("N")[1].startswith("N waits for E (number 1 in the queue, after 12 s): a conflicting route")
    assert "N waits for E" in il.explain("E") and il.explain("n.waiting") == il.explain("N")


def wander(day, seed):
    rng = random.Random(seed)
    controls = [
        "route 2R ST",
        "route 4L MT",
        "route 2LA WA fleet",
        "route 2R X",
        "cancel 2R",
        "cancel 4L",
        "cancel 2LA",
    ]
    inputs = [name for name, each in day.logic.inputs.items() if each.kind in ("track", "button")]
    for _ in range(120):
        if rng.random() < 0.7:
            day.set({rng.choice(inputs): rng.random() < 0.75})
        else:
            day.control(rng.choice([*controls, "stop", "resume", "resume"]))
        for name, switch in day.recorded.il.state()["switches"].items():
            if switch["motor"] != "off" and rng.random() < 0.8:
                day.wait(500)
                day.set({f"{name}.{lie}": lie == switch["motor"] for lie in ("normal", "reverse")})
        day.wait(rng.choice([0, 150, 2_000, 30_000]))


@pytest.mark.parametrize("seed", range(2))
def test_a_day_of_routes_and_requests_replays_and_cuts(tmp_path, seed):
    day = Day(tmp_path, source=source("loop"))
    wander(day, seed)
    day.close()
    record = Record(tmp_path)
    assert {"request", "route"} <= {entry.value for entry in record.entries(kinds=["control"])}
    replay = Replay(record)
    assert {each.difference for each in replay.steps()} == {None} and not replay.skipped
    status, printed = command("replay", "--data", tmp_path, "--since", 150, "--scenario", tmp_path / "cut.txt")
    assert status == 0, printed
