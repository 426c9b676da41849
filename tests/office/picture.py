"""`make picture`: runs the demo, and photographs the panel during the meet at Aden."""

import asyncio
import sys

from playwright.async_api import async_playwright

from station.demo.show import showing
from tests.office.rig import launch

# Train 26 is in the siding, and train 11 is passing it on the main track.
MEETING = (
    '[data-station="aden"]:has([data-name="ST"] .train):has([data-name="MT"] .train)'
    ':has([data-name="36L"]:not([data-state="stop"])):has([data-name="37"][data-locked="false"])'
)
# The trains do not wait for the camera, so a still copy of the panel takes its place at that moment.
HOLD = """(moment) => {
    if (!document.querySelector(moment)) return false;
    const { scrollLeft } = document.querySelector("#machine");
    const panel = document.querySelector("main");
    panel.replaceWith(panel.cloneNode(true));
    document.querySelector("#machine").scrollLeft = scrollLeft;
    return true;
}"""


async def photograph(path):
    async with async_playwright() as playwright:
        page = await (await launch(playwright)).new_page(viewport={"width": 1280, "height": 960}, bypass_csp=True)
        async with showing(None, 0, speed=10) as show:
            await page.goto(show.address)
            await page.wait_for_function(HOLD, arg=MEETING, timeout=90_000)
            if alarms := await page.locator("#alarms li").all_inner_texts():
                raise SystemExit(f"This computer was too busy to run the railway. Try again.\n{alarms[0]}")
            await page.screenshot(path=path, animations="disabled")


if __name__ == "__main__":
    asyncio.run(photograph(sys.argv[1]))
