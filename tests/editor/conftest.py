import pytest_asyncio

from tests.office.conftest import browser  # noqa: F401
from tests.office.rig import DEADLINE_S


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def window(browser):  # noqa: F811
    """One for all the tests, and with no animation, since those are what a browser's time goes on."""
    window = await browser.new_page(viewport={"width": 1100, "height": 700}, reduced_motion="reduce")
    window.set_default_timeout(DEADLINE_S * 1000)
    return window


@pytest_asyncio.fixture(loop_scope="module")
async def page(window):
    errors = []
    window.on("pageerror", note := lambda error: errors.append(error))
    yield window
    window.remove_listener("pageerror", note)
    assert not errors
