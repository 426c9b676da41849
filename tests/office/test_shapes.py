"""The drawing of reversing track, buffer stops, slips and flyovers, and the message that carries them."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from station.link.mqtt.messages import encode
from station.office.diagram.drawing import Drawing
from station.office.diagram.layout import Layout
from station.office.diagram.sheet import draw_sheet
from station.office.panels import read_plan
from station.plant.load import load_plant
from station.plant.published.describe import describe, plan_of
from tests.office.plans import BALLOON_WITH_BLOCK, SHAPES, SIDING_END, TURNING, described, write_station
from tests.office.test_diagram import check_readable, crossings

EXAMPLES = Path(__file__).parents[2] / "config/shapes"
TWO_LINES = ["A 2> B C", "D 4> E F"]


def example(name):
    return plan_of(load_plant(EXAMPLES / f"{name}.toml"))


def marks(plan, kind):
    return Drawing(Layout(plan, {})).root.findall(f"*[@class='{kind}']")


def check_bends(plan, count):
    layout = Layout(read_plan(encode(plan)), {})
    check_readable(layout)
    assert len(layout.rails.hairpins) == count and not layout.returns
    assert all(abs(one.x - other.x) < 0.01 and one.y != other.y for one, other in layout.rails.hairpins)
    return layout


@pytest.mark.parametrize("name", TURNING)
def test_reversing_track_is_drawn_with_hairpin_bends(name, tmp_path):
    bends, lines = TURNING[name]
    layout = check_bends(described(tmp_path, name, lines), bends)
    assert len(crossings(layout)) == (name == "figure-of-eight")


@pytest.mark.parametrize(
    "name, bends, buffers", [("balloon", 1, 0), ("wye", 1, 1), ("terminus", 0, 2), ("flank", 0, 2)]
)
def test_the_examples(name, bends, buffers):
    check_bends(example(name), bends)
    assert len(marks(example(name), "buffer")) == buffers


def test_signals_and_arrows_point_the_way_that_the_train_goes(tmp_path):
    layout = Layout(example("balloon"), {})
    assert {name: side for name, (side, _) in layout.signals.items()} == {"S1": "east", "S2": "west", "S3": "west"}
    root = Drawing(Layout(described(tmp_path, "odd", TURNING["one-track-backwards"][1]), {})).root
    for track, to_the_right in ("A", "east"), ("B", "west"), ("C", "east"):
        assert "l11 8" in root.find(f"*[@data-name='{track}']/*[@class='way {to_the_right}']").get("d")


def test_a_block_leaves_on_its_neighbours_side_however_its_track_is_typed(tmp_path):
    block = '[blocks.line]\ntracks = ["C", "D"]\nneighbour = "far"\n'
    plan = described(tmp_path, "odd", ["A 2R> B <2L C ~D"], block)
    layout = Layout(plan, {})
    assert layout.edges["line"].x == {"east": layout.width, "west": 0}[plan.blocks["line"].toward]
    assert [s.track for s in layout.edges["line"].west + layout.edges["line"].east] == ["D"]


@pytest.mark.parametrize(
    "lines, more, drawn",
    [
        (TWO_LINES, "", (0, 0, 0)),
        (TWO_LINES, 'fouls = [["B", "E"]]', (1, 0, 0)),
        (TWO_LINES, 'flyovers = [["B", "E"]]', (1, 1, 0)),
        (SIDING_END, 'fouls = [["MT", "ST"]]', (0, 0, 1)),
        (SHAPES["scissors"], "", (1, 0, 0)),
        (
            ["A 2> 1T[1N] B", "M N P", "C 4> 2T[1N] D", "A 2> 1T[1R] 2T[1R] D"],
            'flyovers = [["1T[1R]", "N"]]',
            (1, 1, 0),
        ),
    ],
)
def test_crossings_bridges_and_ties(lines, more, drawn, tmp_path):
    plan = described(tmp_path, "x", lines, more)
    assert (len(crossings(Layout(plan, {}))), len(marks(plan, "parapet")), len(marks(plan, "foul"))) == drawn


def test_a_scissors_crosses_once_and_a_double_slip_at_one_point(tmp_path):
    assert len(crossings(Layout(example("scissors"), {}))) == 1 and not marks(example("scissors"), "foul")
    slip = described(tmp_path, "slip", SHAPES["double-slip"])
    assert len({(round(node.x), node.y) for node in Layout(slip, {}).nodes if node.switch}) == 1
    assert len(marks(slip, "slip")) == 2


def test_a_long_station_goes_on_in_tiers_and_loses_no_name(tmp_path):
    plan = described(tmp_path, "long", [" ".join(f"T{n} S{n}>" for n in range(40)) + " End"])
    sheet = ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", draw_sheet("long", [plan], width=1000)))
    assert int(sheet.get("width")) <= 1000
    tiers = sheet.findall("*[@class='plant']")
    names = [thing.get("data-name") for tier in tiers for thing in tier.iterfind("svg/*[@data-kind='signal']")]
    assert len(tiers) > 3 and names == [f"S{n}" for n in range(40)]
    leaving, arriving = (
        [e.text.strip("\u25b8\u25c2 ") for e in sheet.iterfind(f".//*[@class='onward {side}']")]
        for side in ("east", "west")
    )
    assert leaving == arriving and len(leaving) == len(tiers) - 1


def test_an_office_that_knows_no_turns_is_told_nothing_false(tmp_path):
    """It takes `east` to lead onto a west end, and a route to need its signal's heading in every block."""
    plant = load_plant(write_station(tmp_path, "balloon", *BALLOON_WITH_BLOCK))
    message = describe(plant)
    tracks = [way["track"] for way in message["ways"]]
    joints = {(way["track"], tracks[n]) for way in message["ways"] for n in way.get("east", ())}
    assert message["format"] == 1 and joints == {("Line", "Stem"), ("Stem", "PT"), ("PT", "Loop")}
    assert [route["signal"] for route in message["routes"]] == ["S1", "S1", "S3"]
    assert [(route["signal"], route["traffic"]) for route in message["turning_routes"]] == [("S2", {"single": "west"})]
