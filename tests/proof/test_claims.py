"""Each claim that a station's neighbours and drivers rely on can fail."""

from dataclasses import replace
from pathlib import Path

import pytest

from station.circuits import draw_circuits
from station.core import Logic
from station.proof.prover import prove
from station.relays.expr import FALSE, TRUE, rewire
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

LINE = 'format = 1\nname = "t"\nplan = ["A 2R> B 4R> 1T[1N] C 6R> D", "B 4R> 1T[1R] E 8R> F"]\n'
SLOW = LINE + '[switches.1]\nspeed = "slow"\n'
APPROACH = 'format = 1\nname = "t"\nplan = ["A 2R> 1T[1N] B", "A 1T[1R] C"]\n[signals.2R]\napproach = ["A"]\n'
ROAD = 'format = 1\nname = "t"\nplan = ["1T 2T 3T"]\n[crossings.x]\nislands = ["2T"]\napproaches = ["1T", "3T"]\n'
END = (Path(__file__).parents[1] / "circuits" / "rules" / "plants" / "pair-west.toml").read_text()


@pytest.mark.parametrize(
    ("text", "relay", "contact", "stuck", "breach"),
    [
        (LINE, "2R.DR", "4R.aspect.passable", TRUE, "2R gives no warning of the next signal"),
        (LINE, "2R.clear", "4R.route.full-speed", TRUE, "2R gives no warning of the next signal|two aspects"),
        (LINE, "4R.route.full-speed", "not 1.RWS", TRUE, "too fast for its route|gives no warning"),
        (SLOW, "4R.aspect.passable", "not 1.RWS", TRUE, "too fast for its route"),
        (LINE, "2R.control.cleared", "not cancel 2R accepted", TRUE, "though it is cancelled"),
        (LINE, "2R.control.cleared", "was 2R.control.cleared", TRUE, "clears with no control"),
        (LINE, "2R.control.call-on", "not was BR", TRUE, "stays at proceed behind a train"),
        (LINE, "1.motor-reverse", "not 1.OR", TRUE, "after its stroke has failed"),
        (LINE, "1.OR", "1.RTE", FALSE, "after its stroke has failed"),
        (LINE, "1.LR", "1T.TP", TRUE, "shown free under a train"),
        (LINE, "2R.approach", "not 2R.clear", TRUE, "two aspects at once"),
        (APPROACH, "2R.AS", "was 2R.HR", TRUE, "before approach or time locking"),
        (APPROACH, "1T[1N].east.passing", "was 1T[1N].east.fresh", TRUE, "before approach or time locking"),
        (ROAD, "x.2T.east-stick", "was 1T.dwelt", TRUE, "sets x.2T.east-stick wrongly"),
        (ROAD, "x.bell", "x.warning", FALSE, "does not ring its bell"),
        (END, "line.tx-clear", "B2.TP", TRUE, "says `clear`|toward a train that the restart found"),
        (END, "line.tx-empty", "line.traffic.free", TRUE, "says `empty`"),
        (END, "line.tx-proceed", "11.aspect.passable", TRUE, "says `proceed`"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_stuck_contact_breaks_the_claim(text, relay, contact, stuck, breach):
    plant = plant_of(text)
    sheet = draw_circuits(plant)
    (place,) = (n for n, each in enumerate(sheet.relays) if each.name == relay)
    sound = sheet.relays[place]
    sheet.relays[place] = replace(sound, coil=rewire(sound.coil, lambda c: stuck if str(c) == contact else c))
    assert sheet.relays[place] != sound, sound
    logic = Logic(plant, sheet)
    verdict = prove(logic, run_routes=False)
    assert verdict.status == "broken" and any(words in verdict.what for words in breach.split("|")), verdict
    assert "breach" in [failure.kind for failure in run_scenario(logic, verdict.scenario)]
