"""Tracks between sensors on the panel, in real Chromium, and in a drawing."""

import re

import pytest
from playwright.async_api import expect

from station.office.diagram.sheet import draw_sheet
from station.plant.published.describe import plan_of
from station.shipped import CONFIG
from station.stationfile import load_station
from tests.office.page import shows, thing
from tests.office.rig import railway


@pytest.mark.asyncio(loop_scope="module")
async def test_the_panel_tells_not_known_from_occupied_and_resets_every_track(page, broker, tmp_path):
    async with railway(broker, tmp_path, [CONFIG / "templates/beams.toml"]) as rig:
        await page.goto(rig.address)
        await shows(page, "track", "WA", "clear")
        rig.mock.do("pass L1 into WA")
        await expect(thing(page, "track", "WA").locator(".note")).to_have_text("1 train")
        rig.mock.do("pass L3 into EA")
        await shows(page, "track", "EA", "not-known")
        await shows(page, "track", "WA", "occupied")
        await thing(page, "station", "beams").click()
        await page.get_by_role("button", name="reset all").click()
        await shows(page, "track", "EA", "clear")
        await shows(page, "track", "WA", "clear")


def test_a_drawing_has_each_sensor_at_its_joint():
    svg = draw_sheet("circuit", [plan_of(load_station(CONFIG / "templates/circuit.toml").plant)], 2000)
    places = {name: float(x) for name, x in re.findall(r'data-name="(\w+)" transform="translate\(([-\d.]+)', svg)}
    order = [name for name in sorted(places, key=places.get) if name[0] != "S"]
    start = order.index("R1")
    assert order[start:] + order[:start] == ["R1", "Lawn", "R2", "Woods", "R3", "Lake", "R4"]
