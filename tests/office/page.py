"""Working the control machine in a browser."""

import re

from playwright.async_api import expect

from tests.office.rig import DEADLINE_S

expect.set_options(timeout=DEADLINE_S * 1000)
PROCEED = re.compile("approach|clear")


def thing(page, kind, name):
    return page.locator(f'[data-kind="{kind}"][data-name="{name}"]')


async def shows(page, kind, name, state):
    await expect(thing(page, kind, name)).to_have_attribute("data-state", state)


async def route(page, entrance, kind, exit):
    await thing(page, "signal", entrance).click()
    await thing(page, kind, exit).click()
    await shows(page, "signal", entrance, PROCEED)


async def code(page, station, **levers):
    panel = page.locator(f'[data-station="{station}"]')
    for lever, position in levers.items():
        kind, name = lever.split("_")
        await panel.get_by_label(f"{kind} lever {name}").get_by_label(position, exact=True).tap()
    await panel.get_by_role("button", name="Code").tap()
