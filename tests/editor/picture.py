"""`make picture`: draws a small railway by clicking, and photographs the editor."""

import asyncio
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.async_api import async_playwright

from tests.editor.page import editing, fill, open_card, press, rename, save
from tests.office.page import expect, thing
from tests.office.rig import launch


async def photograph(path):
    async with async_playwright() as playwright:
        page = await (await launch(playwright)).new_page(viewport={"width": 1400, "height": 820})
        with TemporaryDirectory() as folder:
            async with editing(page, Path(folder) / "St Mary's Halt.toml"):
                steps = ("Loop", "track A", "B"), ("Siding", "the west end of C", "F")
                for tool, place, track in (*steps, ("Reversing loop", "the east end of D", "G")):
                    await press(page, tool)
                    await page.locator(f'.handle[aria-label="{place}"]').click()
                    await expect(thing(page, "track", track)).to_be_visible()
                await press(page, "Place signals for me")
                await expect(thing(page, "signal", "2R")).to_be_visible()
                await rename(page, "track", "F", "Shed")
                await open_card(page, "track", "A")
                await fill(page, "Label on the diagram", "Platform")
                await open_card(page, "signal", "2R")
                for track in "C", "5T":
                    await page.get_by_label("Approach tracks").select_option(track)
                    await expect(page.get_by_label(f"Remove {track}")).to_be_visible()
                await save(page)
                await thing(page, "signal", "2R").hover()
                await page.screenshot(path=path, animations="disabled")


if __name__ == "__main__":
    asyncio.run(photograph(sys.argv[1]))
