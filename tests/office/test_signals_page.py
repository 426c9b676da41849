"""Signals of other systems on the panel, in real Chromium."""

import pytest
from playwright.async_api import expect

from station.shipped import CONFIG
from tests.office.page import route, shows, thing
from tests.office.rig import railway

pytestmark = pytest.mark.asyncio(loop_scope="module")
EXAMPLES = CONFIG / "signals"


def lamp(page, signal, name):
    return thing(page, "signal", signal).locator(f'[data-lamp="{name}"]')


async def test_each_signal_shows_the_lamps_and_arms_of_its_aspect(page, broker, tmp_path):
    async with railway(broker, tmp_path, [EXAMPLES / "ks.toml", EXAMPLES / "semaphores.toml"]) as rig:
        await page.goto(rig.address)
        await shows(page, "signal", "4", "stop")
        await expect(thing(page, "signal", "4").locator("title")).to_have_text("signal 4: hp0")
        await expect(lamp(page, "4", "red")).to_be_visible()
        await route(page, "4", "signal", "8")
        await route(page, "2", "signal", "4")
        await expect(lamp(page, "4", "red")).to_be_hidden()
        await expect(lamp(page, "4", "zs3-medium")).to_be_visible()
        await expect(lamp(page, "2", "green")).to_have_attribute("data-lit", "flashing")

        await route(page, "Home", "track", "Goods")
        await expect(lamp(page, "Home", "arm")).to_have_attribute("data-lit", "on")
        await expect(lamp(page, "Home", "route-G")).to_be_visible()
        await expect(thing(page, "signal", "D1").locator("title")).to_have_text("signal D1: caution")
