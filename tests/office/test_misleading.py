"""The panel in real Chromium, while the broker, a station or the office itself is not what it seems."""

import asyncio
import json
import re
import signal

import aiomqtt
import pytest
from playwright.async_api import expect

from station.link.security.secrets import format_keys
from station.office.lining import Refused
from station.stationfile import load_station
from tests.link.railway import pour
from tests.office.page import code, shows, thing
from tests.office.plans import SIDING_END, write_station
from tests.office.rig import address_of, command, office, railway, until
from tests.service import support

pytestmark = pytest.mark.asyncio(loop_scope="module")


def field(broker, file, **options):
    return support.railway([load_station(file)], broker.url, speed=40, **options)


def aspect(mock):
    return mock.services["end"].il.state()["signals"]["2R"]


async def on_the_card(page, station, button):
    await thing(page, "station", station).click()
    await page.get_by_role("button", name=button).click()


async def test_a_control_that_a_frozen_broker_holds_is_not_known_and_never_acts(page, broker, tmp_path, monkeypatch):
    monkeypatch.setattr("station.link.mqtt.connection.KEEPALIVE_S", 60)
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)]) as rig:
        await page.goto(rig.address)
        await shows(page, "signal", "2R", "stop")
        await thing(page, "signal", "2R").click()
        broker.freeze()
        await page.locator("#card").get_by_role("button", name="Fleet").click()
        await expect(page.get_by_role("alert")).to_have_text(re.compile("^Not known end did not reply.*cannot act now"))
        refusals = []
        rig.mock.services["end"].scan.note_refusal = lambda *refusal: refusals.append(refusal)
        broker.thaw()
        await until(lambda: refusals)
        assert "too late" in refusals[0][1] and aspect(rig.mock) == "stop"
        await expect(page.locator('#events [data-state="unanswered"]')).to_contain_text("clear 2R fleet")
        await expect(page.locator('#events [data-state="refusal"]')).to_have_count(0)


async def test_a_control_that_a_frozen_office_holds_is_not_known_and_never_acts(page, broker, tmp_path):
    words = "office", "--broker", broker.url, "--data", tmp_path, "--port", 0
    async with field(broker, write_station(tmp_path, "end", SIDING_END)) as mock, command(*words) as process:
        await page.goto(await address_of(process))
        await shows(page, "signal", "2R", "stop")
        await thing(page, "signal", "2R").click()
        process.send_signal(signal.SIGSTOP)
        await page.locator("#card").get_by_role("button", name="Fleet").click()
        await expect(page.get_by_role("alert")).to_contain_text("Not known")
        process.send_signal(signal.SIGCONT)
        await shows(page, "signal", "2R", "stop")
        await page.get_by_role("button", name="Call", exact=True).click()  # it would come after the other
        await expect(page.locator("#events")).to_contain_text("call (dispatcher)")
        assert aspect(mock) == "stop" and "2R" not in await page.locator("#events").inner_text()


async def test_a_name_that_is_taken_is_shown_and_all_stop_reaches_both(page, broker, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END)
    async with railway(broker, tmp_path, [file]) as rig, field(broker, file) as other:
        await page.goto(rig.address)
        for mock in (rig.mock, other):
            await support.accepted(mock.services["end"], "clear 2R")
        await expect(page.locator(".banner")).to_have_text("Name taken by two stations")
        await shows(page, "signal", "2R", "unknown")
        await expect(page.locator('#alarms [data-state="new"]').first).to_contain_text("is taken")
        await page.get_by_role("button", name="All stop").click()
        await until(lambda: aspect(rig.mock) == aspect(other) == "stop")
        await page.get_by_role("button", name="Call", exact=True).click()
        await expect(page.get_by_role("alert")).to_contain_text("only cancel and stop are sent")


async def test_a_station_is_forgotten_until_it_is_heard_again(page, broker, tmp_path):
    old, new = (write_station(tmp_path, name, SIDING_END) for name in ("end", "halt"))
    async with field(broker, new):
        async with railway(broker, tmp_path, [old], count=2) as rig:
            await page.goto(rig.address)
            await shows(page.locator('[data-station="end"]'), "signal", "2R", "stop")
            await rig.mock.stop("end")
            await expect(page.locator("#alarms li")).to_contain_text(["no indications"])
            await on_the_card(page, "end", "Forget this station")
            await expect(page.locator(".station")).to_have_count(1)
            await expect(page.locator("#alarms li")).to_have_count(0)
        async with office(broker, tmp_path) as rig:
            await until(lambda: rig.desk.panels and rig.desk.posts["halt"].state)
            assert list(rig.desk.posts) == ["halt"]
            with pytest.raises(Refused, match="halt is still being heard"):
                rig.desk.roster.forget("halt", "test")
            async with field(broker, old):
                await until(lambda: "end" in rig.desk.panels and rig.desk.posts["end"].state)


async def test_with_its_keys_the_office_shows_no_forgery_even_after_a_restart(page, broker, tmp_path):
    (keys := tmp_path / "keys").mkdir()
    (keys / "control.keys").write_text(format_keys({"end": bytes(range(32))}))
    file = write_station(tmp_path, "end", SIDING_END)
    async with office(broker, tmp_path, secrets=keys) as rig, field(broker, file, secrets=keys) as mock:
        await page.goto(rig.address)
        mock.do("occupy MT")
        await shows(page, "track", "MT", "occupied")
        await code(page, "end", switch_1="reverse")
        await shows(page, "switch", "1", "reverse")
        await expect(page.locator(".banner")).to_have_text("")
        async with aiomqtt.Client(broker.host, broker.port) as client:
            await client.subscribe([("ctc/end/state", 0), ("ctc/end/plan", 0)])
            state, plan = [(await anext(client.messages)).payload for _ in range(2)]
        shown, post = [], rig.desk.posts["end"]
        rig.desk.watchers.append(lambda _: shown.append(post.state and post.state.tracks["MT"]))
        altered = state.replace(b'"MT":"occupied"', b'"MT":"clear"')
        stripped = json.dumps({key: value for key, value in json.loads(altered).items() if key != "seal"})
        passing = {"format": 1, "run": "r", "n": 1, "name": "1T", "heading": "east", "age_ms": 0}
        pour(broker, [plan.replace(b'"MT"', b'"XX"')], "ctc/end/plan")
        pour(broker, [json.dumps(passing)], "ctc/end/passing")
        pour(broker, [altered, stripped], "ctc/end/state")
        for words in ("fail authentication", "are not signed"):
            await expect(page.locator("#alarms")).to_contain_text(words)
        assert set(shown) == {"occupied"} and "XX" not in str(post.plan)
        assert await rig.desk.journal.passings(0, 2**40) == []

    # To the office, a station that has gone back to a release with no seals is just what a forger would pose as.
    async with office(broker, tmp_path, secrets=keys) as rig, field(broker, file):
        await page.goto(rig.address)
        await expect(page.locator(".banner")).to_have_text("Signature missing")
        await shows(page, "track", "MT", "unknown")
        await on_the_card(page, "end", "Believe it unverified")
        await shows(page, "track", "MT", "clear")
        await expect(page.locator(".banner")).to_have_text("Not verified")


async def test_the_office_works_on_a_damaged_file_and_its_alarm_outlasts_a_restart(page, broker, tmp_path):
    (tmp_path / "office.sqlite").write_text("not a database, though it is long enough to be taken for one")
    words = "office", "--broker", broker.url, "--data", tmp_path, "--port", 0
    async with field(broker, write_station(tmp_path, "end", SIDING_END)):
        for _ in range(2):
            async with command(*words) as process:
                await page.goto(await address_of(process))
                await shows(page, "signal", "2R", "stop")
                await expect(page.locator("#alarms li")).to_have_text([re.compile("afresh.*office.unusable")])
                await expect(page.locator("#ringing")).to_have_text("1 new alarm")
                process.terminate()
                assert await asyncio.wait_for(process.wait(), 60) == 0
