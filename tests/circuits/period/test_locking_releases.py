"""The period circuits' own claims are proved, and the weaknesses that the manual lists are really there."""

import re
from pathlib import Path

import pytest

from station.core import Logic
from station.plan.table import Table
from station.plant.load import plant_from
from station.proof.prover import prove
from station.sim.scenario import run_scenario

ROOT = Path(__file__).parents[3]
PERIOD = ROOT / "config" / "period"
FINDINGS = (ROOT / "docs/recipes/period-circuits.md").read_text().partition("## What the prover finds")[2]
WATCHERS = re.search(r"```toml\n(.*?)```", FINDINGS, re.DOTALL)[1]
WEAKNESSES = re.findall(r"^\| `(\S+)` \| (\d+) \| `(.+?)` \| .+? \| (.+) \|$", FINDINGS, re.MULTILINE)


def logic_of(file, old="", new=""):
    text = (PERIOD / file).read_text()
    assert old in text
    return Logic(plant_from(Table.parse(text.replace(old, new, 1), file)))


def test_every_row_of_the_manual_is_read():
    assert len(WEAKNESSES) == FINDINGS.count(".toml` |") > 0


@pytest.mark.parametrize("file", sorted(path.name for path in PERIOD.glob("*.toml")))
def test_the_example_is_proved(file):
    logic = logic_of(file)
    assert logic.plant.never
    assert prove(logic).status == "proved"


@pytest.mark.parametrize(
    ("file", "rule", "claim", "steps"), WEAKNESSES, ids=[f"{file}-{rule}" for file, rule, *_ in WEAKNESSES]
)
def test_the_prover_finds_the_weakness(file, rule, claim, steps):
    title = f"rule {rule} is broken"
    logic = logic_of(file, "[never]\n", f'{WATCHERS}[never]\n"{title}" = "{claim}"\n')
    verdict = prove(logic)
    assert (verdict.status, verdict.what) == ("broken", title)
    for scenario in (verdict.scenario, "\n".join(re.findall("`(.+?)`", steps))):
        failures = [(failure.what, failure.line) for failure in run_scenario(logic, scenario)]
        assert failures == [(f"breach: {title}", len(scenario.splitlines()))]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("manito.toml", '"not 2TR or (not 1TR', '"(not 1TR'),
        ("milwaukee.toml", " and not 4TE", ""),
        ("milwaukee.toml", 'drop = "2 min"', 'drop = "119 s"'),
        ("great-northern.toml", "not 1N and not 1H and (", "not 1N and ("),
        ("southern-pacific.toml", "(ATR and not DTR)", "not DTR"),
    ],
)
def test_a_fault_in_the_circuit_breaks_the_examples_claims(file, old, new):
    assert prove(logic_of(file, old, new)).status == "broken"


def test_the_great_northern_needs_its_contact_extended_to_full_reverse():
    before = logic_of("great-northern.toml", 'ASR = "not 1N and', 'ASR = "HALF and')
    scenario = (PERIOD / "scenarios" / "great-northern.handing-up-orders.txt").read_text()
    assert "expected 1K on, but found off" in [failure.what for failure in run_scenario(before, scenario)]
