"""Entrance-exit working over reversing track, overlaps and flanks, in real Chromium."""

import pytest
from playwright.async_api import expect

from tests.office.page import route, shows, thing
from tests.office.plans import BALLOON_WITH_BLOCK, write_station
from tests.office.rig import railway
from tests.office.test_shapes import EXAMPLES

pytestmark = pytest.mark.asyncio(loop_scope="module")
FORK = ["A 2> B 4> JT[1N] C", "B 4> JT[1R] D"], '[signals.4]\noverlap = ["JT", "C", "D"]\n'


def rails(page, track, state):
    return page.locator(f'.station .rail[data-track="{track}"][data-state="{state}"]')


async def throw(rig, page, station, switch):
    await rig.desk.control(station, f"throw {switch} reverse", "test")
    await shows(page, "switch", switch, "reverse")


async def test_a_route_out_of_a_balloon_takes_the_traffic_that_it_needs(page, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "balloon", *BALLOON_WITH_BLOCK)]) as rig:
        await page.goto(rig.address)
        await route(page, "S2", "track", "Line")
        await shows(page, "block", "single", "west")
        await shows(page, "switch", "1", "reverse")
        await expect(thing(page, "track", "Stem").locator(".way.west")).to_be_visible()


async def test_a_flank_switch_is_lined_and_marked(page, broker, tmp_path):
    async with railway(broker, tmp_path, [EXAMPLES / "flank.toml"]) as rig:
        await page.goto(rig.address)
        await throw(rig, page, "flank", "3")
        await route(page, "2", "track", "East")
        await shows(page, "switch", "3", "normal")
        await expect(thing(page, "switch", "3").locator(".note")).to_have_text("FLANK")


async def test_an_overlap_is_lined_and_shown(page, broker, tmp_path):
    async with railway(broker, tmp_path, [EXAMPLES / "overlap.toml"]) as rig:
        await page.goto(rig.address)
        await throw(rig, page, "overlap", "1")
        await expect(rails(page, "JT", "overlap")).to_have_count(0)
        await route(page, "2", "signal", "4")
        await shows(page, "switch", "1", "normal")
        await expect(rails(page, "JT", "overlap")).to_have_count(2)  # the normal leg, and the toe
        await expect(rails(page, "C", "overlap")).to_have_count(0)


async def test_an_overlap_follows_the_onward_route_that_is_already_set(page, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "fork", *FORK)]) as rig:
        await page.goto(rig.address)
        await route(page, "4", "track", "D")
        await route(page, "2", "signal", "4")
        await shows(page, "switch", "1", "reverse")
        await expect(rails(page, "C", "clear")).to_have_count(1)
