"""The editor in a real browser."""

import re
import tomllib
from pathlib import Path

import pytest

from station.proof.prover import prove
from station.sim.scenario import run_scenario
from station.stationfile import load_station
from tests.editor.clicks import station
from tests.editor.page import editing, fill, open_card, press, rename, save
from tests.office.page import PROCEED, expect, shows, thing

pytestmark = pytest.mark.asyncio(loop_scope="module")

SIDING = station("WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST")
README = (Path(__file__).parents[2] / "README.md").read_text()


def text_of(page):
    return page.get_by_label("The station file")


async def test_the_readmes_station_is_built_by_clicking_and_proved(page, tmp_path):
    async with editing(page, path := tmp_path / "west-aden.toml"):
        await press(page, "Turnout", "the east end of A", "Place signals for me")
        await expect(thing(page, "signal", "2LB")).to_be_visible()
        for old, new in ("A", "WA"), ("B", "MT"), ("C", "ST"):
            await rename(page, "track", old, new)
        await open_card(page, "signal", "2R")
        await page.get_by_label("Approach tracks").select_option("WA")
        await save(page)
        await press(page, "Prove")
        await expect(page.locator(".verdict")).to_have_text("Proved.")
    assert tomllib.loads(path.read_text()) == tomllib.loads(re.search(r"(?s)```toml\n(.*?)```", README)[1])
    assert prove(load_station(path).logic).status == "proved"


async def test_a_balloon_loop_is_built_by_clicking_and_a_train_is_run_round_it(page, tmp_path):
    async with editing(page, path := tmp_path / "balloon.toml"):
        await press(page, "Reversing loop", "the east end of A")
        await expect(thing(page, "track", "B")).to_be_visible()
        await press(page, "Signal", "the east end of A")
        await expect(page.locator("#hint")).to_contain_text("needs a signal to end at. Added")
        await save(page)
        await press(page, "▶ Run")
        await expect(page.locator("#trains .train").first).to_be_visible()
        await page.get_by_label("Speed").select_option("100")
        await expect(page.locator("#trial time")).to_have_text(re.compile(r"^([3-9]|\d\d+):"))
        await press(page, "Pause", "Save as a scenario")
        await expect(page.locator("#hint")).to_contain_text("station test")
    built, scenario = load_station(path), (tmp_path / "balloon.run.txt").read_text()
    assert built.plant.lines == ("A 2R> 1T[1N] <4L B 4R> ~1T[1R] <2R ~A",)
    assert not built.warnings and prove(built.logic).status == "proved"
    assert "dispatch 1 from A to A" in scenario and run_scenario(built.logic, scenario) == []


async def test_a_fault_is_marked_at_its_line_and_on_the_last_good_picture(page, tmp_path):
    async with editing(page, tmp_path / "a.toml", SIDING):
        await text_of(page).fill(f'{SIDING}[signals.2LB]\nrelease = "soon"\n')
        await expect(page.locator('#lines [data-problem="error"]')).to_have_text('release = "soon"')
        await expect(page.locator("#problems")).to_contain_text("Error, line 8")
        await expect(page.locator("#marks [data-problem]")).to_have_attribute("data-on", "2LB")
        await expect(thing(page, "track", "ST")).to_be_visible()
        await expect(page.get_by_role("button", name="Turnout")).to_be_disabled()
        await press(page, "Undo")
        await expect(text_of(page)).to_have_value(SIDING)
        await expect(page.locator("[data-problem]")).to_have_count(0)

        await thing(page, "signal", "2LB").hover()
        await expect(page.locator("#routes")).to_contain_text("Locks switch 1 reverse, tracks 1T, WA.")
        await expect(page.locator('.rail[data-track="WA"]')).to_have_attribute("data-state", "cleared")
        await expect(page.locator('.rail[data-track="MT"][data-state]')).to_have_count(0)


async def test_a_change_made_elsewhere_is_not_saved_over_and_text_stays_text(page, tmp_path):
    label = "<img src=x onerror=alert(1)> & Söhne"
    async with editing(page, path := tmp_path / "a.toml", SIDING):
        await open_card(page, "track", "MT")
        await fill(page, "Length", "30")
        await expect(page.locator("#thing")).to_contain_text("30 has no unit")
        await fill(page, "Label on the diagram", label)
        await expect(page.locator("#diagram .label")).to_have_text(label)
        path.write_text(theirs := f"{SIDING}# theirs\n")
        await press(page, "Save")
        await expect(page.locator("#hint")).to_contain_text("changed by another program")
        assert path.read_text() == theirs
        await press(page, "Load that version")
        await expect(text_of(page)).to_have_value(theirs)
        await press(page, "Undo")
        await expect(page.locator("#diagram .label")).to_have_text(label)
        await expect(page.locator("img")).to_have_count(0)
        await save(page)


async def test_a_counterexample_is_played_on_the_diagram_and_a_hunt_is_cancelled(page, tmp_path):
    async with editing(page, path := tmp_path / "a.toml", f'{SIDING}[never]\n"2R cleared" = "2R.HR"\n'):
        await press(page, "Prove")
        await expect(page.locator(".verdict")).to_contain_text("2R cleared")
        await expect(page.locator('.steps [aria-current="true"]')).to_contain_text("clear 2R")
        await shows(page, "signal", "2R", "stop")  # the breach has put it back
        await press(page, "Save as a scenario")
        await expect(page.locator("#hint")).to_contain_text("a.prove.txt")
        await press(page, "Hunt")
        await page.get_by_role("button", name=re.compile("^(Cancel|Close)$")).click()
        await expect(page.locator("#trial")).to_be_hidden()
    failures = run_scenario(load_station(path).logic, (tmp_path / "a.prove.txt").read_text())
    assert [failure.kind for failure in failures] == ["breach"]


async def test_the_user_works_the_signals_and_wires_the_cabinet(page, tmp_path):
    async with editing(page, tmp_path / "a.toml", f'{SIDING}system = "de-ks"\n'):
        await press(page, "▶ Run", "Start again, and work it myself")
        await thing(page, "signal", "2R").click()
        await press(page, "Clear")
        await shows(page, "signal", "2R", PROCEED)
        await thing(page, "switch", "1").click()
        await press(page, "Reverse")
        await expect(page.locator("#hint")).to_contain_text("Refused: switch 1 is locked")

        await press(page, "Wiring", "Choose pins for me")
        await fill(page, "Pin of WA", "GPIO9")
        await page.emulate_media(media="print")
        await expect(page.locator(".header > :nth-child(61)")).to_have_text("WA")  # beside pin 21
        await expect(page.locator(".header > :nth-child(63)")).to_have_text("21")
        await expect(page.locator("#cabinet h2")).to_be_visible()
        await expect(text_of(page)).to_be_hidden()
        await page.emulate_media(media="screen")
        await save(page)
