"""The prover's verdicts, each confirmed by a second opinion: ABC for a proof, and a replay for a breach."""

import json
import random
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from station.circuits import draw_circuits
from station.cli.prove import _prove_all
from station.core import Interlocking, Logic
from station.plan.table import Table
from station.plant.load import load_plant, plant_from
from station.proof import lemmas
from station.proof.aiger import aiger_of
from station.proof.pair import pair_is_safe
from station.proof.prover import prove
from station.relays.expr import FALSE, TRUE, rewire, up
from station.sim.scenario import run_scenario
from station.stationfile import load_stations
from tests.random_plans import random_station

ROOT = Path(__file__).parents[2]
HEAD = 'format = 1\nname = "t"\n'
JUNCTION = HEAD + 'plan = ["A 2R> B 1T[1N] <2LA C", "B 1T[1R] <2LB D"]\n[signals.2R]\napproach = ["A"]\n'


def plant_of(text):
    return plant_from(Table.parse(text, "t.toml"))


def by_hand(relays, never):
    return f'{HEAD}plan = ["1T 2T"]\ninputs = ["K", "J"]\n[relays]\n{relays}\n[never]\nbad = "{never}"\n'


def counter(bits):
    lines, clock = [], "K"
    for n in range(bits):
        lines += [f'A{n} = "{clock} and not B{n} or not {clock} and A{n}"']
        lines += [f'B{n} = "not {clock} and A{n} or {clock} and B{n}"']
        clock = f"B{n}"
    return "\n".join(lines)


def timers(**circuits):
    return "\n".join(f'{name} = {{ when = "{when}", pick = "{pick}" }}' for name, (when, pick) in circuits.items())


def abc_proves(verdict, folder, helpers=True):
    used = verdict.invariants.intersection(verdict.subject.lemmas) if helpers else ()
    (folder / "m.aig").write_bytes(aiger_of(verdict.subject, used))
    said = subprocess.run(["berkeley-abc", "-c", "read m.aig; pdr"], cwd=folder, capture_output=True, text=True).stdout
    assert ("Property proved" in said) != ("was asserted" in said), said
    return "Property proved" in said


def rewired(plant, relay, contact, replacement):
    sheet = draw_circuits(plant)
    (place,) = (n for n, each in enumerate(sheet.relays) if each.name == relay)
    coil = rewire(sheet.relays[place].coil, lambda c: replacement if c.name == contact else c)
    assert coil != sheet.relays[place].coil
    sheet.relays[place] = replace(sheet.relays[place], coil=coil)
    return Logic(plant, sheet)


def shortened(plant, relay, pick_ms):
    sheet = draw_circuits(plant)
    sheet.relays[:] = [replace(each, pick_ms=pick_ms) if each.name == relay else each for each in sheet.relays]
    return Logic(plant, sheet)


def station(*words, cwd):
    return subprocess.run([sys.executable, "-m", "station", *map(str, words)], cwd=cwd, capture_output=True, text=True)


TERRITORIES = [path for path in (ROOT / "config").rglob("*.toml") if "stations" in Table.read(path)]
SYSTEMS = ROOT / "config" / "signals" / "systems"
MEMBERS = {*SYSTEMS.resolve().iterdir()} | {
    (path.parent / name).resolve() for path in TERRITORIES for name in Table.read(path).raw("stations")
}


@pytest.mark.parametrize(
    "path", sorted(p for p in (ROOT / "config").rglob("*.toml") if p.resolve() not in MEMBERS), ids=lambda p: p.stem
)
def test_every_file_in_config_is_proved(path, capsys):
    assert _prove_all([each.logic for each in load_stations(path)], None, None, 1800, False) == "proved"
    said = " ".join(capsys.readouterr().out.split())
    assert said.count("not proved") == said.count("Only its rule is proved"), said


@pytest.mark.parametrize(
    "text",
    [
        JUNCTION,
        JUNCTION + "[switches.1]\nemergency_release = true\n",
        HEAD + 'plan = ["1T 2T 3T"]\n[crossings.x]\nislands = ["2T"]\napproaches = ["1T", "3T"]\ngates = true\n',
        by_hand(timers(A=("K", "2 s"), B=("K", "5 s")), "B and not A"),
        by_hand('A = "K and not B"\nB = "J and not A"', "A and B"),
        by_hand("\n".join(f'R{n} = "R{n + 1}"' for n in range(9)) + '\nR9 = "K"', "R0 and not K"),
        by_hand('A = "A and K"\nBUZZ = "A and not BUZZ"', "A"),
    ],
    ids=["junction", "emergency", "crossing", "timer order", "lock-out", "backward chain", "unreachable buzzer"],
)
def test_abc_agrees_with_a_proof(text, tmp_path):
    verdict = prove(Logic(plant_of(text)))
    assert verdict.status == "proved", verdict
    assert abc_proves(verdict, tmp_path)


def test_abc_needs_none_of_our_helper_invariants(tmp_path):
    assert abc_proves(prove(Logic(plant_of(JUNCTION))), tmp_path, helpers=False)


@pytest.mark.parametrize(
    "plan",
    [
        ["A S> X/a B C X/b D", "D <T E"],
        ["A S> 1T[1N] B", "A 1T[1R,2N] C", "A 1T[1R,2R] D <U E"],
        ["A P> B 1T[1N,2N] C", "B 1T[1R,2R] D <U E"],
        ["A P> 1T[1N] S> C D", "B Q> 2T[1R] T> C"],
        ["A S> 1T[1R] 2T[2N] 3T[3N] 4T[4N] 1T[1N] 2T[2N]", "B T> 3T[3R] 4T[4N]", "1T[1N] 2T[2R] C", "3T[3N] 4T[4R] D"],
        ["A S> 1T[1N] X/a T> <U B V> <W X/b 2T[1N] <Y C", "X/b 2T[1R] 1T[1R] X/a"],
    ],
    ids=[
        "figure of eight",
        "three-way",
        "fork that can lead nowhere",
        "two signals onto one track",
        "ring",
        "loop over its own diamond",
    ],
)
def test_awkward_layouts_are_proved(plan):
    verdict = prove(Logic(plant_of(f"{HEAD}plan = {json.dumps(plan)}")), 120)
    assert verdict.status == "proved", verdict


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_are_proved(seed):
    verdict = prove(Logic(plant_of(random_station(seed))), 300)
    assert verdict.status == "proved", verdict


FLASHER = 'F = { when = "not F", pick = "1 s", drop = "1 s" }\n'
BROKEN = {
    "deep": (by_hand(counter(5), "B0 and B1 and B2 and B3 and B4"), "set K on", 31),
    "behind a timer": (by_hand(timers(T=("K and not 1TR", "20 min")), "T"), "wait 20 min", 1),
    "between two timers": (by_hand(timers(A=("K", "2 s"), B=("K", "5 s")), "A and not B"), "wait 2 s", 1),
    "a sum of timers": (by_hand(timers(A=("K", "2 s"), B=("A", "2 s"), C=("K", "3 s")), "C and not B"), "wait 3 s", 1),
    "a flasher": (by_hand(FLASHER + timers(T=("K", "20 min")), "T and F"), "wait 120", 1),
    "a buzzer": (by_hand('A = "K and not A"', "K and not K"), "set K on", 1),
    "a derived relay": (JUNCTION + '[never]\nbad = "2R.HR and 1.RWP"', "clear 2R", 1),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_false_claim_comes_back_as_a_scenario(name, tmp_path):
    text, step, times = BROKEN[name]
    logic = Logic(plant_of(text))
    verdict = prove(logic)
    assert verdict.status == "broken", verdict
    assert verdict.scenario.count(step) >= times, verdict.scenario
    assert [failure.what for failure in run_scenario(logic, verdict.scenario)] == [f"breach: {verdict.what}"]
    assert not abc_proves(verdict, tmp_path)


@pytest.mark.parametrize(
    ("fault", "breach"),
    [
        (lambda p: rewired(p, "1.LR", "1T.LK", TRUE), "locked|ahead of a train"),
        (lambda p: rewired(p, "2R.AS", "A.TP", TRUE), "before approach or time locking|in another train's way"),
        (lambda p: shortened(p, "2R.TE", 170_000), "before approach or time locking|in another train's way"),
        (lambda p: shortened(p, "1T.TP", 4_000), ""),
        (lambda p: rewired(p, "1T[1N].east.locked", "B.east.locked", FALSE), "lined, locked and clear"),
        (lambda p: rewired(p, "B.east.locked", "B.east.holding", FALSE), "ahead of a train|in another train's way"),
        (lambda p: rewired(p, "2LA.route.lined", "station.ready", TRUE), "proceed"),
        (lambda p: rewired(p, "1.NWP", "1.reverse", TRUE), "lined, locked and clear"),
    ],
    ids=["route lock", "approach", "release time", "loss of shunt", "lock chain", "train", "start-up", "detection"],
)
def test_a_fault_in_the_derived_circuits_is_found(fault, breach, tmp_path):
    logic = fault(plant_of(JUNCTION))
    verdict = prove(logic)
    assert verdict.status == "broken" and re.search(breach, verdict.what), verdict
    assert "breach" in [failure.kind for failure in run_scenario(logic, verdict.scenario)]
    assert not abc_proves(verdict, tmp_path)


def test_a_false_helper_invariant_proves_nothing(monkeypatch):
    monkeypatch.setattr(lemmas, "SOURCES", [lambda hints: hints.lemmas.append(~up("T"))])
    assert prove(Logic(plant_of(by_hand(timers(T=("K", "20 min")), "T")))).status == "broken"


def test_a_dead_plant_is_not_proved():
    verdict = prove(rewired(plant_of(JUNCTION), "2LB.HR", "2LB.AS", FALSE))
    assert (verdict.status, "from 2LB" in verdict.what) == ("broken", True), verdict


def test_a_crossing_that_never_opens_is_not_proved():
    text = HEAD + 'plan = ["1T 2T 3T"]\n[crossings.x]\nislands = ["2T"]\napproaches = ["1T", "3T"]\n'
    verdict = prove(rewired(plant_of(text), "x.XR", "2T.TP", FALSE))
    assert (verdict.status, verdict.what) == ("broken", "x does not open the road again after a train")


@pytest.mark.parametrize(("condition", "status"), [("K and not J", "proved"), ("K and not K", "broken")])
def test_a_users_own_condition_is_met_if_it_can_be(condition, status):
    text = JUNCTION.replace("plan =", 'inputs = ["K", "J"]\nplan =') + f'only_when = "{condition}"\n'
    assert prove(Logic(plant_of(text))).status == status


def explored(logic):
    """Whether a claim can break, by visiting every state of the real network. It must have no timers."""
    levels = [dict(zip(("K", "J"), (k, j), strict=True)) for k in (False, True) for j in (False, True)]
    pending, seen = [Interlocking(logic).snapshot()], set()
    while pending:
        snapshot = pending.pop()
        for inputs in levels:
            interlocking = Interlocking.restore(logic, snapshot)
            interlocking.scan(0, inputs)
            if interlocking.breach:
                return "broken"
            if (after := interlocking.snapshot())["rack"]["up"] not in seen:
                seen.add(after["rack"]["up"])
                pending.append(after)
    return "proved"


def test_verdicts_on_random_circuits_match_a_visit_to_every_state():
    dice, verdicts = random.Random(1), []

    def term(names):
        return " and ".join(dice.choice(["", "", "not "]) + name for name in dice.sample(names, dice.randint(2, 3)))

    for _ in range(80):
        relays = "\n".join(f'{name} = "{term("KJABCD")} or {term("KJABCD")}"' for name in "ABCD")
        logic = Logic(plant_of(by_hand(relays, term("ABCD"))))
        verdicts.append(prove(logic).status)
        assert verdicts[-1] == explored(logic), relays
    assert verdicts.count("proved") > 5 < verdicts.count("broken")


def test_a_pair_is_proved_only_if_each_end_waits_out_the_line():
    west, east = (load_plant(ROOT / "config" / f"{end}-aden.toml") for end in ("west", "east"))
    assert pair_is_safe(Logic(west), Logic(east), "main", 120)
    # One end that waits is enough: the other never hears its grant while it sends.
    assert pair_is_safe(shortened(west, "main.quiet.TE", 2_000), Logic(east), "main", 120)
    assert not pair_is_safe(*(shortened(end, "main.quiet.TE", 2_000) for end in (west, east)), "main", 120)
    assert not pair_is_safe(*(rewired(end, "main.OUT", "main.quiet.TE", TRUE) for end in (west, east)), "main", 120)


def test_the_command_writes_a_scenario_that_replays_to_the_bad_state(tmp_path):
    (tmp_path / "t.toml").write_text(by_hand(timers(T=("K and not 1TR", "20 min")), "T"))
    proof = station("prove", "t.toml", "--counterexample", "bad.txt", "--aiger", "t.aag", cwd=tmp_path)
    assert (proof.returncode, "t.toml:8: broken: bad" in proof.stdout) == (1, True), proof
    assert (tmp_path / "t.aag").read_text().startswith("aag ")
    replay = station("test", "t.toml", "bad.txt", "--trace", "trace", cwd=tmp_path)
    last = json.loads((tmp_path / "trace").read_text().splitlines()[-1])
    assert (replay.returncode, last["relays"], last["t"] >= 1200) == (1, {"T": True}, True)
    assert f"checksum {last['checksum']}" in proof.stdout


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (JUNCTION, ["--time-limit", "0"]),
        (by_hand(timers(A=("K", "2 s"), B=("A", "2 s"), C=("K", "5 s")), "C and not B"), []),
    ],
    ids=["out of time", "true only by adding up times"],
)
def test_undecided_is_never_called_proved(text, options, tmp_path):
    (tmp_path / "t.toml").write_text(text)
    result = station("prove", "t.toml", *options, cwd=tmp_path)
    assert (result.returncode, "undecided" in result.stdout, "proved" in result.stdout) == (3, True, False)
