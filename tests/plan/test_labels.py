"""A label is free text: it is drawn as it was typed, and changes nothing else."""

import json
from xml.etree.ElementTree import fromstring

import pytest

from station.errors import FileError
from station.link.mqtt.messages import Junk
from station.office.diagram.sheet import draw_sheet
from station.office.panels import build_panels, read_plan
from station.plant.published.describe import describe, plan_of
from station.stationfile import parse_station

PLAN = """format = 1
name = "halt"
plan = ["WA 2R> 1T[1N] <2LA MT X EA", "WA 1T[1R] <2LB ST"]
crossings.road = { islands = ["X"], approaches = ["MT", "EA"] }
detectors.drag = { signals = ["2R"] }
"""
LABELS = {
    "label": "St Mary's Halt",
    "tracks.mt.label": "<b>Gleis 1</b> & Süd",
    "switches.1.label": "</text><script>",
    "signals.2R.label": 'Up "Home"',
}
LABELLED = PLAN.replace("{ islands", '{ label = "Mill Lane", islands').replace("{ sig", '{ label = "駅", sig')
LABELLED += "".join(f"{key} = {json.dumps(text)}\n" for key, text in LABELS.items())


def words(svg):
    return {(element.text or "").strip() for element in fromstring(svg).iter()}


def test_labels_are_drawn_as_text_on_the_sheet_and_the_panel():
    plant = parse_station(LABELLED, "halt.toml").plant
    wanted = {*LABELS.values(), "Mill Lane", "駅"}
    assert wanted <= words(draw_sheet("halt", [plan_of(plant)], 2400))
    heard = read_plan(json.dumps(describe(plant)).encode())
    panel = json.loads(build_panels(["halt"], {"halt": heard}, {})["halt"].json)
    assert wanted <= {panel["title"], *words(panel["svg"])}


def test_labels_do_not_change_the_logic():
    assert parse_station(LABELLED, "a").logic.checksum == parse_station(PLAN, "a").logic.checksum


@pytest.mark.parametrize("value", ['"two\\nlines"', '"bell\\u0007"', '"\\uffff"', f'"{"x" * 61}"', "7"])
def test_a_label_that_cannot_be_drawn_is_refused_in_the_file_and_from_the_broker(value):
    with pytest.raises(FileError, match=r"halt.toml:6: tracks.MT.label: this"):
        parse_station(f"{PLAN}tracks.MT.label = {value}\n", "halt.toml")
    heard = describe(parse_station(PLAN, "halt.toml").plant) | {"labels": {"track": {"MT": json.loads(value)}}}
    with pytest.raises(Junk):
        read_plan(json.dumps(heard).encode())
