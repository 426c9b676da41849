"""A slip in the plan gets a warning with its line and cure, and a sound plan gets none."""

import re
import tomllib
from pathlib import Path

import pytest

from benchmarks.plan_slips import GARDENS, trials
from station.errors import FileError
from station.plan.table import Table
from station.plant.doubts.spelling import misspelt
from station.plant.load import plant_from
from tests.random_plans import random_station

ROOT = Path(__file__).parents[2]
MAIN = "WA 2R> 1T[1N] <2LA MT"
OVAL = "Lawn S1> Pond S2> Tunnel"
ROAD = '[crossings.road]\nislands = ["2T"]\napproaches = ["1T", "3T"]'


def text_of(plan, tables="", top=""):
    """The plan's lines are parted by | here, and the first is line 4 of the file."""
    lines = "".join(f'  "{line.strip()}",\n' for line in plan.split("|"))
    return f'format = 1\nname = "t"\nplan = [\n{lines}]\n{top}\n{tables}\n'


def warnings(text, file="t.toml"):
    root = Table.parse(text, file)
    plant_from(root)
    return root.problems.warnings


SLIPS = [
    # Names
    ("A 1T[1N] B | A IT[1R] C", "", 5, "Did you mean 1T[1R]?"),
    ("A 1T[1N] B | C 2T[1N] D | A 1T[1R] ZT[1R] D", "", 6, "Did you mean 2T[1R]?"),
    ("A 1T[1N] | IX[1N] B | A 1T[1R] C", "", 5, "Did you mean 1T[1N]?"),
    (f"{OVAL} Lwan", "", 4, "Did you mean Lawn?"),
    (f"{OVAL} | Tunel S3> Cutting Lawn", "", 5, "Did you mean Tunnel?"),
    ("10T 2T 3T 1OT", "", 4, "Did you mean 10T?"),
    ("A Up-Main | UpMain B", "", 5, "Did you mean Up-Main?"),
    ("WA 1T[1N] MT | AW 1T[1R] ST", "", 5, "did you mean WA for AW?"),
    # Arrows
    ("Lawn S1> Pond S2 Tunnel S3> Lawn", "", 4, "Write S2> for eastward moves, or <S2"),
    ("A S1 B S2 C", "", 4, "S2 is named like a signal"),
    ("A 2R B", "", 4, "2R is named like a signal"),
    ("1T 101> 2T 103 3T", "", 4, "103 is named like a signal"),
    ("A UpHome> B UpStarter C", "", 4, "UpStarter is named like a signal"),
    ("A 2 R> B", "", 4, "2 is named like a signal"),
    # Prose
    ("Main Line S1> Station", "", 4, "write Main-Line"),
    ("Bay S1> Goods Yard", "", 4, "write Goods-Yard"),
    ("Lawn S1> Rose garden", "", 4, "write Rose-garden"),
    ("WA S1> Platform 1", "", 4, "write Platform-1"),
    ("A S1> B to C", "", 4, 'the word "to" has become a track'),
    ("A S1> B | B THEN C", "", 5, 'the word "THEN"'),
    ("A signal S1> B", "", 4, "signal is named like a signal"),
    ("A switch 1T[1N] B | switch 1T[1R] C", "", 4, 'the word "switch"'),
    # Switches and diamonds
    ("Stem S1> PT[1N] Loop S2> PT[1R] Stem", "", 4, "share no toe"),
    ("Stem PT[1N] Loop | Stem PT[1R] Loop", "", 5, "both legs of switch 1 lie between Stem and Loop"),
    ("A 1T[1N] B | C 1T[1R] A", "", 5, "from west to east"),
    ("A 1T[1N] B", "", 4, "Add a line through 1T[1R]"),
    ("A 5T[5N] B | A 5T[5R,7N] C | 5T[5R,8R] D", "", 5, "switch 7 has no reverse leg"),
    ("A 1T[1N] B | 1T[1R] C", "", 5, 'add "A 1T[1R]" to the plan'),
    ("A 1T[1N] B | C 1T[1R]", "", 5, 'add "1T[1R] B" to the plan'),
    ("A 1T[1N] 3T[3N] C | B 1T[1R] 3T[3N] | 1T[1N] 3T[3R] D", "", 6, 'Add "1T[1R] 3T[3R]"'),
    ("A 9T[9N] B | C 8T[9R] D", '[switches.9]\nform = "swing-rail"', 5, "Did you mean 9T[9R]?"),
    ("A 9T/a B | C 8T/b D", "", 5, "no other runs through 8T"),
    ("A X/a | X/e B | C X/b D", "", 5, "give them the same label"),
    # Signals
    (f"{MAIN} | WA 2R> 1T[1R] ST", "", 5, 'Add one, like "1T[1R] <NAME ST"'),
    ("MT 2R> 1T[1N] EA | YARD ST 1T[1R] EA", '[switches.1]\nkind = "spring"', 5, 'like "ST NAME> 1T[1R]"'),
    ("MT 2R> 1T[1N] EA | 1T[1R] EA", "", 5, "from the plan's edge onto 1T[1R]"),
    ("A 2R> 1T[1N] B | C 2T[1N] D | A 1T[1R] 2T[1R] D", "", 5, "from C onto 2T[1N]"),
    ("A 1T[1N] <2L B | C 2T[1N] D | A 1T[1R] 2T[1R] D", "", 6, 'like "2T[1R] <NAME D"'),
    ("A E> X/a <W B | C X/b D", "", 5, "from D onto X/b and crosses"),
    ("A E> X/a <W B | C N> X/b D", "", 5, "from D onto X/b and crosses"),
    ("A 1T[1N] M 4R> B | A 1T[1R] C", "", 4, "facing points on its way to signal 4R"),
    ("A 2R> 1T[1N] M 4R> 3T[3N] B | A 1T[1R] L 3T[3R] B", "", 5, "though 4R stands on the track beside it"),
    ("A 2R> 1T <2L M 4R> 3T[3N] <4L B | C 6R> 5T <6L L 3T[3R] B", "", 5, "from L onto 3T[3R]"),
    ("A S> B", '[timing]\nloss_of_shunt = "99 ms"', 8, 'Use "1 s" or more'),
    # Roads
    (
        "1T 2T 3T",
        ROAD.replace(', "3T"', ""),
        9,
        "east of 2T, so a train from there gives no warning. Add 3T",
    ),
    ("1T 2T", ROAD.replace(', "3T"', ""), 9, "Add the track on that side"),
    ("1T 2T/a 3T | 4T 2T/b 5T", ROAD.replace('"3T"', '"3T", "5T"'), 10, "Add 4T to approaches"),
    ("1T 2T[1N] 3T | 1T 2T[1R] SPUR", ROAD, 10, "Add SPUR to approaches"),
]


@pytest.mark.parametrize(("plan", "tables", "line", "cure"), SLIPS, ids=[slip[0] for slip in SLIPS])
def test_a_slip_is_told_with_its_line_and_cure_until_it_is_meant(plan, tables, line, cure):
    found = warnings(text_of(plan, tables))
    assert any(warning.line == line and cure in str(warning) for warning in found), "\n".join(map(str, found))
    waivers = [re.search(r'meant = \["(.*)"\]', warning.remedy)[1].upper() for warning in found]
    assert not warnings(text_of(plan, tables, f"meant = {waivers}"))


@pytest.mark.parametrize(
    ("plan", "tables"),
    [
        ("WA 2R> 1T[1N] MT | WA 2R> 1T[1R] ST", ""),  # worked one way
        ("A 2R> X/a B | C 4R> X/b D", ""),
        ("A 2R> X/a <2L B | C 4R> X/b D | E X/c <4L F", ""),  # a single line over a double
        ("Y1 1T[1N] Lead S1> Main | Y2 1T[1R] Lead", ""),  # one signal for a whole yard
        (f"{MAIN} | WA 2R> 1T[1R] IT", '[switches.1]\nkind = "hand"'),
        ("A 2R> 1T[1N] B | A 1T[1R]", ""),
        ("1T[1N] B | 1T[1R] C", ""),
        ("A 2R> DT[5R] B", '[switches.5]\nform = "derail"'),
        ("A 1T[1N] B | A 1T[1R] C | D 3T[1N] E", ""),  # asks for a switch on its flank
        ("A 1T/a[1N] B | C 1T/b[1N] D | A 1T[1R] D", ""),  # a crossover in one track circuit
        ("A S> B", '[timing]\nloss_of_shunt = "100 ms"'),
        ("A B", '[timing]\nloss_of_shunt = "0 s"'),
        ("West Main East", ""),
        ("A Platform B", ""),
        ("In S1 S2 S3 Out", ""),
        ("A 2R> 1T[1N] <2L M1 4R> 3T[3N] <4L B | A 1T[1R] <2LB S1 4RB> 3T[3R] B", ""),
        ("lawn s1> pond tunnel s2> shed lawn", ""),
        ("AT S1> Tunnel Platform Shed", ""),
        ("A S1> B S2 C", '[tracks.S2]\nlength = "5 m"'),
        ("1T 2T 3T 4T", '[crossings.road]\nislands = ["2T", "3T"]\napproaches = ["1T", "4T"]'),
    ],
)
def test_a_sound_plan_is_not_doubted(plan, tables):
    assert not warnings(text_of(plan, tables))


@pytest.mark.parametrize(
    "pair",
    ["1T 3T", "12T 21T", "WA EA", "ST 5T", "East West", "North South", "Hill Mill", "WMain EMain", "Loop Loop2",
     "SidingA SidingB", "SIDINGA SIDINGB", "maine mainw", "RoadA Road1", "UpMain DnMain", "OAK OAK-S", "A AA"],
)  # fmt: skip
def test_names_in_a_series_are_not_misspellings(pair):
    assert not misspelt(*pair.split()) and not misspelt(*reversed(pair.split()))


def test_meant_silences_only_what_it_names_and_is_not_left_behind():
    text = text_of(f"{MAIN} | WA 2R> 1T[1R] ST to SPUR", top='meant = ["name to", "switch 1"]')
    leg, stale = warnings(text)
    assert leg.remedy.endswith('add "no signal from ST" to meant.')
    assert (stale.line, stale.what) == (7, 'meant: "switch 1" answers no warning')


def test_the_slip_behind_an_error_is_told_with_it():
    with pytest.raises(FileError, match="with no arrow it is a track"):
        warnings(text_of("A S1> B S2 C", "[signals.S2]"))


def test_no_shipped_example_is_doubted():
    texts = [path.read_text() for folder in ("config", "station") for path in (ROOT / folder).rglob("*.toml")]
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        blocks = re.findall(r"(?ms)^```toml\n(format = 1.*?)^```", page.read_text())
        texts += [block for block in blocks if page.name != "warnings.md"]
    stations = [text for text in texts if "plan" in tomllib.loads(text)]
    assert len(stations) > 40
    beside_its_system = str(ROOT / "config" / "signals" / "t.toml")
    found = (warning for text in stations for warning in warnings(text, beside_its_system))
    assert [str(warning) for warning in found if "If it is meant" in warning.remedy] == []


def test_no_random_plan_is_doubted():
    found = [warning for seed in range(40) for warning in warnings(random_station(seed))]
    assert [str(warning) for warning in found if "If it is meant" in warning.remedy] == []


def test_no_misspelling_or_lost_arrow_passes_in_a_garden():
    kinds = ("A look-alike", "Two characters", "A character", "A wrong", "An arrow left", "Brackets", "N and R")
    tried = [trial for plan in GARDENS for trial in trials({"plan": plan}, most=30) if trial[0].startswith(kinds)]
    assert sum(outcome == "warned" for _, outcome, _ in tried) > 100
    assert [(kind, lines) for kind, outcome, lines in tried if outcome == "missed"] == []
