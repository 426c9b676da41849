"""Working the editor in a browser, as a user would."""

from contextlib import asynccontextmanager

from station.editor.document import Document
from station.editor.web import Site
from tests.office.page import expect, thing


@asynccontextmanager
async def serving(path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    (document := Document(path)).start()
    async with Site(document).serving(0) as address:
        yield address


@asynccontextmanager
async def editing(page, path, text=None):
    async with serving(path, text) as address:
        await page.goto(address)
        await expect(page.get_by_role("button", name="Prove")).to_be_enabled()
        yield
        await page.goto("about:blank")


async def press(page, *names):
    for name in names:
        await page.get_by_role("button", name=name, exact=True).click()


async def open_card(page, kind, name):
    await thing(page, kind, name).click()
    await expect(page.get_by_label("Name", exact=True)).to_have_value(name)


async def fill(page, setting, words):
    await page.get_by_label(setting, exact=True).fill(words)
    await page.keyboard.press("Enter")


async def rename(page, kind, old, new):
    await open_card(page, kind, old)
    await fill(page, "Name", new)
    await expect(page.locator("#thing h2 .own")).to_have_text(new)


async def save(page):
    await press(page, "Save")
    await expect(page.locator("#saved")).to_have_text("saved")
