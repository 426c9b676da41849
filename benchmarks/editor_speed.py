"""Times the editor from a keystroke to its mark, for 20 switches, in Chromium: `python -m benchmarks.editor_speed`."""

import asyncio
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.async_api import async_playwright

from station.bench.plants import sidings
from station.editor.actions import Action, act
from station.editor.picture import Pictures
from tests.editor.page import editing
from tests.office.rig import launch

TARGET_MS, ROUNDS = 200, 9
SLIPS = {
    "A quote left open": ('"5 s"', '"5 s'),
    "A unit left off": ('"5 s"', '"5"'),
    "A fault in the plan": ("10T[10R]", "10T"),
    "A doubtful plan (a warning)": ("S9 10RS>", "S9x 10RS>"),
    "A misspelt track at a toe": ("10T[10R] <10L A11", "10T[10R] <10L A111"),
}
# From the input event until the frame after the list of problems has changed.
TYPE = """(text) => new Promise((done) => {
    const [box, start] = [document.getElementById("text"), performance.now()];
    const seen = new MutationObserver(() => {
        seen.disconnect();
        requestAnimationFrame(() => done(performance.now() - start));
    });
    seen.observe(document.getElementById("problems"), { childList: true });
    box.value = text;
    box.dispatchEvent(new Event("input"));
})"""


def cpu_ms(text: str) -> float:
    start = time.process_time()
    if not Pictures("bench.toml").check(text)["problems"]:
        raise SystemExit("A slip was not noticed.")
    return 1000 * (time.process_time() - start)


async def main() -> None:
    good, worst_ms = act(sidings(20).replace('"0 s"', '"5 s"'), "bench.toml", Action("pins")).text, 0.0
    async with async_playwright() as playwright:
        page = await (await launch(playwright)).new_page()
        with TemporaryDirectory() as folder:
            async with editing(page, Path(folder) / "bench.toml", good):
                for title, (right, wrong) in SLIPS.items():
                    times, bad = [], good.replace(right, wrong, 1)
                    for _ in range(ROUNDS):
                        times.append(await page.evaluate(TYPE, bad))
                        await page.get_by_role("button", name="Undo").click()
                        await page.locator("#lines [data-problem]").first.wait_for(state="detached")
                        await asyncio.sleep(0.5)
                    worst_ms = max(worst_ms, median(times))
                    checking_ms = median(cpu_ms(bad) for _ in range(3))
                    print(f"{title}: median {median(times):.0f} ms; checking takes {checking_ms:.0f} ms of CPU")
    sys.exit(worst_ms > TARGET_MS)


if __name__ == "__main__":
    asyncio.run(main())
