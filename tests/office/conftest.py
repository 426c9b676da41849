import pytest_asyncio
from playwright.async_api import async_playwright

from tests.office.rig import DEADLINE_S, launch


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with async_playwright() as playwright:
        yield await launch(playwright)


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser):
    page = await browser.new_page(viewport={"width": 1400, "height": 1000}, has_touch=True)
    page.set_default_timeout(DEADLINE_S * 1000)
    errors = []
    page.on("pageerror", errors.append)
    yield page
    await page.close()
    assert not errors
