"""What makes the panel fit for a newcomer, a colour-blind eye and a phone, in real Chromium."""

import re

import pytest
from playwright.async_api import expect

from station.demo.show import showing
from station.link.mqtt.settings import MqttSettings
from station.office.access import Access
from station.office.desk import Desk
from station.office.records.journal import Journal
from station.office.web import Site
from station.plant.published.describe import plan_of
from station.plant.territory import load_territory
from station.shipped import CONFIG
from tests.office.page import route, shows, thing
from tests.office.plans import SIDING_END, described, write_station
from tests.office.rig import railway, running, two_stations, until

pytestmark = pytest.mark.asyncio(loop_scope="module")
# Machado, Oliveira and Fernandes (2009), on linear RGB
EYES = {
    "deuteranopia": ((0.367, 0.861, -0.228), (0.280, 0.673, 0.047), (-0.012, 0.043, 0.969)),
    "protanopia": ((0.152, 1.053, -0.205), (0.115, 0.786, 0.099), (-0.004, -0.048, 1.052)),
}
TOO_SMALL = """() => [...document.querySelectorAll("button, input:enabled, select, summary, a, .diagram .hit")]
    .map((each) => [each.outerHTML.slice(0, 80), each.getBoundingClientRect()])
    .filter(([, { width, height }]) => width > 0 && Math.min(width, height) < 43.9)
    .map(([what]) => what)"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def brightness(colour, eye):
    linear = [((int(part) / 255 + 0.055) / 1.055) ** 2.4 for part in re.findall(r"\d+", colour)]
    seen = [sum(share * part for share, part in zip(row, linear, strict=True)) for row in eye]
    return 0.05 + sum(share * part for share, part in zip((0.2126, 0.7152, 0.0722), seen, strict=True))


async def test_help_all_stop_names_and_colours(page, broker, tmp_path):
    async with railway(broker, tmp_path, two_stations(tmp_path), speed=20) as rig:
        await page.goto(rig.address)
        await button(page, "Key and help").click()
        for words in "Locked for a train", "until you press Code", "behind each train", "onto a track that is occupied":
            await expect(page.get_by_role("dialog").get_by_text(words)).to_be_visible()
        await page.keyboard.press("Escape")

        await thing(page, "track", "WA").click()
        await page.get_by_label("Train's name").fill("<b>Goods")
        await page.keyboard.press("Enter")
        await expect(thing(page, "track", "WA").locator(".train.absent")).to_have_text("<b>Goods")
        await route(page, "2R", "signal", "4RA")
        locked, idle = (page.locator(f'.station .rail[data-track="{track}"]').first for track in ("MT", "ST"))
        colours = [await rail.evaluate("(rail) => getComputedStyle(rail).stroke") for rail in (locked, idle)]
        for eye in EYES.values():
            assert brightness(colours[0], eye) / brightness(colours[1], eye) >= 3
        rig.mock.do("train 1 east at aden:WA speed 100 mph")
        await expect(thing(page, "track", "MT").locator(".train.present")).to_have_text("<b>Goods")
        await thing(page, "track", "MT").click()
        await button(page, "Take name off").click()
        await expect(page.locator(".station .train")).to_have_count(0)

        await route(page, "6R", "track", "MA")
        await route(page, "2LB", "track", "WA")
        await button(page, "All stop").click()
        for signal in "6R", "2LB":
            await shows(page, "signal", signal, "stop")
        await rig.mock.stop("marshall")
        await shows(page, "signal", "6R", "unknown")
        await button(page, "All stop").click()
        await expect(page.get_by_role("alert")).to_contain_text(re.compile("marshall.*Every other station has obeyed"))


async def test_everything_on_a_phone_is_large_enough_for_a_finger(browser, broker, tmp_path):
    async with railway(broker, tmp_path, two_stations(tmp_path)) as rig:
        page = await browser.new_page(viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
        await page.goto(rig.address)
        await shows(page, "track", "WA", "clear")
        await thing(page, "track", "WA").tap()
        await expect(page.locator("#card summary")).to_be_visible()
        assert await page.evaluate(TOO_SMALL) == []
        assert await page.evaluate("document.documentElement.scrollWidth") == 390
        await button(page, "Whole line").tap()
        await thing(page, "signal", "6L").tap()
        await expect(button(page, "Machine")).to_have_attribute("aria-pressed", "true")
        await expect(thing(page, "signal", "6L")).to_be_in_viewport()
        await page.close()


@pytest.mark.parametrize("large", ["territory", "station"])
async def test_the_whole_line_fits_a_laptop_and_can_be_zoomed(large, page, broker, tmp_path):
    plans = (
        [plan_of(plant) for plant in load_territory(CONFIG / "terre-haute.toml").plants] if large == "territory" else []
    )
    plans = plans or [described(tmp_path, "long", ["A 2R> " + " ".join(f"T{n}" for n in range(120))])]
    desk = Desk(MqttSettings().overridden(broker.url), Journal(tmp_path / "office.sqlite"), plans=plans)
    async with Site(desk, Access()).serving(0) as address, running(desk.run()):
        await page.set_viewport_size({"width": 1440, "height": 900})
        await page.goto(address)
        await expect(page.locator(".station")).to_have_count(len(plans))
        await button(page, "Whole line").click()
        for part in [*await page.locator(".station").all(), page.locator("#alarms")]:
            await expect(part).to_be_in_viewport(ratio=0.99)
        assert await page.evaluate("document.documentElement.scrollHeight") == 900
        before = (await page.locator(".station").first.bounding_box())["width"]
        await button(page, "Zoom in").click()
        assert (await page.locator(".station").first.bounding_box())["width"] == pytest.approx(1.25 * before, abs=1)
    await desk.journal.close()


async def test_a_click_presses_a_drivers_button(page, monkeypatch):
    monkeypatch.setattr("station.demo.timetable.DRIVER_WAITS_MS", 10**9)
    async with showing(CONFIG / "templates/single-line.toml", 0, speed=2) as show:
        await page.goto(show.address)
        await button(page, "Press E").click()
        await shows(page, "signal", "E", "approach")
        await thing(page, "signal", "W").click()
        await button(page, "Press its button").click()
        await expect(thing(page, "signal", "W")).to_contain_text("WAITING")
        await thing(page, "signal", "W").click()
        await expect(page.locator("#card .why")).to_contain_text("W waits for E")


async def test_the_demo_is_paused_and_sped_up(page, tmp_path):
    async with showing(write_station(tmp_path, "end", SIDING_END, 'inputs = ["DOWN"]\n'), 0, speed=1) as show:
        await page.goto(show.address)
        await expect(page.locator(".station .train.present")).to_have_text("31")
        await button(page, "Pause").click()
        await expect(button(page, "Run")).to_be_visible()
        paused_ms = show.mock.clock.now_ms()
        await page.get_by_label("Speed").select_option("50")
        await thing(page, "track", "ST").click()  # the station still answers
        await expect(page.locator("#card .why")).to_contain_text("ST")
        assert show.mock.clock.now_ms() == paused_ms
        await thing(page, "station", "end").click()
        await button(page, "Turn DOWN on").click()
        await until(lambda: show.mock.railway.inputs("end")["DOWN"])
        await button(page, "Run").click()
        await until(lambda: "31" not in show.mock.railway.trains)
        assert show.mock.clock.speed == 50
        await expect(page.locator("#alarms li")).to_have_count(0)
