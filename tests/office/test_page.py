"""The control machine in real Chromium, through a real broker, to the real service."""

import re
import signal
from pathlib import Path

import pytest
from playwright.async_api import expect

from station.office.access import Access, User, add_user
from tests.office.page import code, route, shows, thing
from tests.office.plans import SIDING_END, write_station
from tests.office.rig import address_of, command, railway, said, two_stations, until

pytestmark = pytest.mark.asyncio(loop_scope="module")
MANITO = Path(__file__).parents[2] / "config/period/manito.toml"


async def test_a_meet_is_worked_from_the_page_and_drawn_on_the_graph(page, broker, tmp_path):
    async with railway(broker, tmp_path, two_stations(tmp_path), speed=80) as rig:
        await page.goto(rig.address)
        await route(page, "6L", "signal", "4L")  # the exit is at the next station, and traffic must be taken
        await expect(thing(page, "block", "single").first).to_have_attribute("data-state", "west")
        rig.mock.do("train 11 west at marshall:MA")
        rig.mock.do("train 26 east at aden:WA")
        await route(page, "4L", "signal", "2LB")
        await code(page, "aden", signal_2="east")
        await shows(page, "track", "ST", "occupied")
        await shows(page, "track", "MT", "occupied")
        for switch in "13":
            await expect(thing(page, "switch", switch)).to_have_attribute("data-locked", "false")
        await shows(page, "switch", "3", "reverse")

        await code(page, "aden", switch_1="reverse", signal_2="west")
        await shows(page, "track", "ST", "clear")
        await route(page, "6R", "track", "MA")
        # No train is sent until word of the last one has had time to cross the line.
        await until(lambda: rig.mock.services["aden"].scan.il.is_up("single.crossed.TE"))
        await thing(page, "signal", "4RA").click()
        await page.get_by_role("button", name="EA", exact=True).click()
        await until(lambda: not rig.mock.railway.trains)
        assert not rig.mock.railway.accidents

        await page.get_by_role("button", name="Train graph").click()
        for heading in "east", "west":
            await expect(page.locator(f".trace.{heading} circle")).to_have_count(3)
            await expect(page.locator(f".trace.{heading}")).to_have_count(1)
        async with page.expect_download() as download:
            await page.get_by_text("Export CSV").click()
        rows = (await (await download.value).path()).read_text().splitlines()
        assert [row.split(",")[2] for row in rows if row.endswith("west")] == ["6T", "3T", "1T"]
        await page.emulate_media(media="print")
        await expect(page.locator("footer")).to_be_hidden()
        await expect(page.locator("#graph")).to_be_visible()


async def test_a_refusal_is_shown_where_it_was_asked_for_and_the_keyboard_is_enough(page, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=5) as rig:
        await page.goto(rig.address)
        await shows(page, "signal", "2R", "stop")
        await thing(page, "track", "WA").focus()
        for key in "ArrowRight", "Enter", "Tab", "Tab", "Enter":  # 2R, its card, past Close, the first exit
            await page.keyboard.press(key)
        await shows(page, "signal", "2R", "approach")
        await expect(page.locator('.station .rail[data-track="MT"]')).to_have_attribute("data-state", "cleared")
        await expect(page.locator('.station .rail[data-track="ST"]')).to_have_attribute("data-state", "clear")

        await thing(page, "signal", "2LB").click()
        await thing(page, "track", "WA").click()
        notice = page.get_by_role("alert")
        await expect(notice).to_contain_text("switch 1 is locked")
        bubble, clicked = await notice.bounding_box(), await thing(page, "track", "WA").bounding_box()
        assert 0 < bubble["y"] - clicked["y"] < 60
        assert bubble["x"] < clicked["x"] + clicked["width"] / 2 < bubble["x"] + bubble["width"]

        await code(page, "end", signal_2="stop")
        await expect(thing(page, "signal", "2R").locator(".note")).to_have_text(re.compile(r"\d:\d\d"))
        await thing(page, "switch", "1").click()
        await expect(page.locator("#card .why")).to_contain_text("2R")
        await page.get_by_label("Search events").fill("refusal 2lb")
        await expect(page.locator("#events li")).to_have_text([re.compile("route 2LB.*switch 1 is locked")])


async def test_fleet_call_on_and_the_maintainers_call(page, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=200) as rig:
        await page.goto(rig.address)
        await page.get_by_role("button", name="Fleet").click()
        await code(page, "end", signal_2="east")
        await expect(thing(page, "signal", "2R").locator(".note")).to_have_text("FLEET")
        await page.get_by_role("button", name="All stop").click()
        await expect(thing(page, "switch", "1")).to_have_attribute("data-locked", "false")
        rig.mock.do("occupy ST")
        await shows(page, "track", "ST", "occupied")
        await page.get_by_role("button", name="Call-on").click()
        await thing(page, "signal", "2R").click()
        await thing(page, "track", "ST").click()
        await shows(page, "signal", "2R", "restricting")
        await page.get_by_role("button", name="Call", exact=True).click()
        await expect(page.locator("#events")).to_contain_text("call (dispatcher)")


async def test_a_reset_is_offered_only_while_there_is_an_alarm_to_reset(page, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=5) as rig:
        await page.goto(rig.address)
        reset = page.locator("#card").get_by_role("button", name="reset")
        for track in "WA", "1T":
            await thing(page, "signal", "2R").click()
            await expect(page.locator("#card")).to_contain_text("Cancel")
            await expect(reset).to_have_count(0)
            await page.keyboard.press("Escape")
            rig.mock.do(f"occupy {track}")
            await shows(page, "track", track, "occupied")
        await expect(page.locator("#alarms")).to_contain_text("passed 2R at stop")
        await thing(page, "signal", "2R").click()
        await reset.click()
        await expect(page.locator("#alarms li")).to_have_attribute("data-state", "cleared")


async def test_a_station_dies_and_returns_and_so_does_the_office(page, broker, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END)
    station = "run", file, "--mock", "--broker", broker.url, "--data", tmp_path / "end"
    office = "office", "--broker", broker.url, "--data", tmp_path, "--port"
    count_bells = "{ const { start } = OscillatorNode.prototype; OscillatorNode.prototype.start = function ()"
    await page.add_init_script(count_bells + "{ document.body.dataset.rang = 1; start.call(this); }; }")
    async with command(*office, 0) as first_office:
        async with command(*station) as first:
            address = await address_of(first_office)
            await page.goto(address)
            await shows(page, "track", "MT", "clear")
            await page.locator("h1").click()  # a browser makes no sound until it has been touched
            first.kill()
        for kind, name in ("track", "MT"), ("signal", "2R"), ("switch", "1"):
            await shows(page, kind, name, "unknown")
        await expect(page.locator('.station .jewel[data-lit="true"]')).to_have_count(0)
        await expect(page.locator("#alarms li")).to_contain_text(["no indications"])
        await expect(page.locator("body")).to_have_attribute("data-rang", "1")
        await page.get_by_role("button", name="Acknowledge").click()
        await expect(page.locator("#alarms li")).to_have_attribute("data-state", "acknowledged")

        async with command(*station):
            await shows(page, "signal", "2R", "stop")
            await expect(page.locator(".banner")).to_contain_text("Start-up locking")
            await expect(page.locator("#alarms li")).to_have_count(0)
            first_office.send_signal(signal.SIGSTOP)  # its socket stays open, and says nothing
            await shows(page, "signal", "2R", "unknown")
            first_office.send_signal(signal.SIGCONT)
            await shows(page, "signal", "2R", "stop")
            first_office.send_signal(signal.SIGTERM)
            assert await first_office.wait() == 0
            await shows(page, "signal", "2R", "unknown")
            async with command(*office, address.split(":")[-1].strip("/")):
                await shows(page, "signal", "2R", "stop")
                await page.get_by_label("Search events").fill("acknowledged")
                await expect(page.locator("#events li")).to_have_count(1)


async def test_only_the_road_in_use_is_lit_at_a_diamond_far_across_a_wide_plant(page, broker, tmp_path):
    plan = ["A 2R> 1T 2T 9T/a B 6R> " + " ".join(f"E{n}" for n in range(40)), "C 4R> 9T/b D"]
    async with railway(
        broker,
        tmp_path,
        [write_station(tmp_path, "wide", plan, '[timing]\nrelease = "60 min"\nloss_of_shunt = "1 s"\n')],
        speed=5,
    ) as rig:
        await page.set_viewport_size({"width": 1024, "height": 700})
        await page.goto(rig.address)
        for button in "WIDE", "Code":
            await expect(page.locator(".station").get_by_role("button", name=button)).to_be_in_viewport(ratio=1)
        await route(page, "2R", "signal", "6R")
        roads = [page.locator(f'.station .rail[data-track="9T"][data-ways="{n}"]').first for n in (3, 4)]
        for track in "1T", "2T":
            rig.mock.do(f"occupy {track}")
            await shows(page, "track", track, "occupied")
            assert await roads[0].get_attribute("data-state") == "cleared", "still green ahead of the train"
        rig.mock.do("vacate 1T")
        await expect(thing(page, "track", "1T")).not_to_have_attribute("data-lock", re.compile("east"))
        assert [await road.get_attribute("data-state") for road in roads] == ["cleared", "clear"]


async def test_a_selector_is_keyed_and_a_stop_that_is_not_proved_puts_its_lamp_out(page, broker, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END, '[line]\nproved_stop = ["2LA"]\n')
    async with railway(broker, tmp_path, [file, MANITO]) as rig:
        await page.goto(rig.address)
        await expect(page.get_by_label("relay TRANSMITTER down")).to_be_visible()
        await page.get_by_role("button", name="Key SELECTOR").click()
        await expect(page.get_by_label("relay TRANSMITTER up")).to_be_visible()

        stop_lamp = page.get_by_label("signal lever 2").locator(".jewel.red")
        await expect(stop_lamp).to_have_attribute("data-lit", "true")
        rig.desk.posts["end"].take_stop = lambda payload: None
        await expect(thing(page, "signal", "2LA").locator(".note")).to_have_text("NOT PROVED")
        await expect(stop_lamp).to_have_attribute("data-lit", "false")
        await shows(page, "signal", "2LB", "stop")


async def test_a_viewer_logs_in_and_sees_a_stations_words_as_text(page, broker, tmp_path):
    add_user(tmp_path / "users", User("visitor", "viewer"), "semaphore")
    file = write_station(tmp_path, "end", ["constructor 2R> __proto__"])
    async with railway(broker, tmp_path, [file], access=Access(users=tmp_path / "users")) as rig:
        await page.goto(rig.address)
        await page.get_by_label("Name").fill("Visitor")
        await page.get_by_label("Password").fill("semaphore")
        await page.keyboard.press("Enter")
        await shows(page, "track", "__proto__", "clear")
        await expect(page.get_by_role("button", name="Code")).to_be_hidden()
        rig.mock.services["end"].il.alarm(rig.mock.clock.now_ms(), "odd", "<b>fuse</b> & wire")
        await expect(page.locator("#alarms span")).to_have_text("<b>fuse</b> & wire")
        await page.get_by_role("button", name="Log out").click()
        await expect(page.get_by_label("Password")).to_be_visible()


async def test_a_newcomer_takes_over_the_demo_and_makes_trouble(page):
    async def on_the_ground(kind, name, step):
        await page.locator(f'[data-station="aden"] [data-kind="{kind}"][data-name="{name}"]').click()
        await page.get_by_role("button", name=step, exact=True).click()

    aden = page.locator('[data-station="aden"]')
    async with command("demo", "--port", 0, "--no-browser", "--speed", 20) as demo:
        address = await address_of(demo)
        await said(demo, "train 26 runs east")
        await page.goto(address)
        await page.get_by_role("button", name="Take over as dispatcher").click()
        await expect(page.locator("#demo-hint")).to_contain_text("You are the dispatcher")
        await on_the_ground("track", "35T", "Fail it")
        await shows(aden, "track", "35T", "occupied")
        await on_the_ground("station", "aden", "Cut the a.c. power")
        await expect(aden.locator(".banner")).to_have_text("Alarm")
        await expect(aden.get_by_label("power off lamp lit")).to_be_visible()
        await on_the_ground("station", "aden", "Cut the line")
        await expect(aden.locator(".banner")).to_have_text("No indications")
        await on_the_ground("station", "aden", "Take local control")
        await on_the_ground("station", "aden", "Mend the line")
        await expect(aden.locator(".banner")).to_contain_text("Local control")
        await on_the_ground("switch", "37", "Reverse")
        await expect(page.get_by_role("alert")).to_contain_text("local")
