"""Whatever is typed either works or is refused with a line and a remedy. FUZZ=100 runs these far longer."""

import contextlib
import json
import tomllib
from functools import cache
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from station.core import Logic
from station.errors import FileError, WordingError
from station.plant.territory import load_territory
from station.relays.parse import parse
from station.sim.scenario import run_scenario
from station.stationfile import parse_station
from station.text import parse_duration_ms
from tests.plan.test_station_file import SIDING, plan
from tests.random_plans import seeded

CONFIG = Path(__file__).parent.parent.parent / "config"


def well_told(error, text):
    assert error.problems
    assert all(p.remedy and 1 <= p.line <= text.count("\n") + text.count("\r") + 1 for p in error.problems)


def opens_or_is_refused(text):
    try:
        logic = parse_station(text, "t.toml").logic
    except FileError as error:
        well_told(error, text)
        return
    # A hand-written circuit may break its own claims, or never settle.
    assert run_scenario(logic, "restart\nwait 1 s") == [] or logic.plant.relays or logic.plant.never


FRAGMENTS = [*"[]{}\"'=,.#<>/\\ \n\t()-_1NRé\0", '"""', "not ", "1T", "2R>", "[[x]]\n", "true", "1e999", "2001-01-01"]


@seeded(300)
@given(st.lists(st.tuples(st.integers(0, len(SIDING)), st.integers(0, 6), st.sampled_from(FRAGMENTS)), max_size=4))
def test_slips_of_the_keyboard(changes):
    text = SIDING
    for place, length, fragment in changes:
        text = text[:place] + fragment + text[place + length :]
    opens_or_is_refused(text)


WAYS = ["A", "B", "C", "E", "1[1N]", "1[1R]", "D[1R,2N]", "D[2R]", "D[1N]", "X/a", "X/b", "X/b[3N]"]
JOINTS = ["", "", "", "", "S>", "<S", "1>", "<T", "U>", "<A", "V> <W"]
LINES = st.lists(st.tuples(st.sampled_from(JOINTS), st.sampled_from(WAYS)).map(" ".join), min_size=1, max_size=4)


@seeded(300)
@given(st.lists(st.tuples(st.sampled_from(WAYS), LINES.map(" ".join)).map(" ".join), min_size=1, max_size=4))
def test_plans(lines):
    opens_or_is_refused(plan(*lines))


@cache
def examples():
    """The stations in config/, with tables that none of them has."""
    more = {"mqtt": {"prefix": "ctc"}, "recorder": {}, "jmri": {}, "line": {}}
    files = [
        *sorted(CONFIG.glob("*.toml")),
        *sorted(CONFIG.glob("wayside/*.toml")),
        *sorted(CONFIG.glob("period/*.toml")),
    ]
    return [more | data for file in files if "stations" not in (data := tomllib.loads(file.read_text()))]


def entries(value):
    """Every table or list, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from entries(value[key])


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


ODD = [
    True,
    False,
    0,
    -1,
    2,
    4,
    2**63,
    1.5,
    "",
    " ",
    "0 s",
    "1 ms",
    "168 h",
    "0 m",
    "east",
    "a\nb",
    "é",
    [],
    [[]],
    [1],
    {},
]


@seeded(200)
@given(st.randoms(use_true_random=True))
def test_whole_files_with_values_misplaced(random):
    data = json.loads(json.dumps(random.choice(examples())))
    known = [(key, table[key]) for table, key in entries(random.choice(examples())) if isinstance(key, str)]
    for _ in range(random.randint(1, 2)):
        places = list(entries(data))
        (holder, key), (other, other_key) = random.choice(places), random.choice(places)
        value = json.loads(json.dumps(random.choice((random.choice(ODD), other[other_key]))))
        if (luck := random.random()) < 0.2:
            del holder[key]
        elif luck < 0.5 and isinstance(holder, dict):
            key, usual = random.choice(known)
            holder[key] = random.choice((value, json.loads(json.dumps(usual))))
        else:
            holder[key] = value
    opens_or_is_refused("".join(f"{json.dumps(key)} = {as_toml(value)}\n" for key, value in data.items()))


@seeded(200)
@given(st.lists(st.sampled_from([*"()AB", "and", "OR", "not", " ", "1.NWP"]) | st.text(max_size=2), max_size=12))
def test_circuits(words):
    with contextlib.suppress(WordingError):
        circuit = parse(" ".join(words), str)
        assert parse(f"not not ({' '.join(words)})", str) == circuit


@seeded(100)
@given(st.text("0123456789., msinh-e\u0663\u00b2", max_size=12))
def test_durations(text):
    with contextlib.suppress(WordingError):
        assert parse_duration_ms(text) >= 0


@cache
def aden():
    return [Logic(plant) for plant in load_territory(CONFIG / "aden.toml").plants]


STEPS = """occupy WA|vacate west-aden:MT|set 35.normal free|jam 35|mend 35|hand 35 reverse|trail 35|cut main|restart
train 6 west at EA length 5 m speed 9 mph|train 5 reverse|dispatch 7 from WA to EA|wait 90 s|west-aden: local on
local clear 36R|clear 36R call-on|throw 35 reverse|traffic main east|stop|expect 36R stop|expect train 5 at WA|format 1
expect refused "x"|expect no alarm|expect main east|expect 35 motor off""".replace("\n", "|").split("|")
WORDS = st.sampled_from([*" ".join(STEPS).split(), *';#":', "0", "x:1", ""]) | st.text(max_size=3)


@st.composite
def steps(draw):
    words = draw(st.sampled_from(STEPS)).split()
    for _ in range(draw(st.integers(0, 2))):
        place = draw(st.integers(0, len(words)))
        words[place : place + draw(st.integers(0, 1))] = [draw(WORDS)]
    return " ".join(words)


@seeded(200)
@given(st.lists(steps(), min_size=1, max_size=3))
def test_scenarios(lines):
    text = "\n".join(["train 5 east at WA", *lines])
    try:
        assert all(failure.line >= 2 for failure in run_scenario(aden(), text))
    except FileError as error:
        well_told(error, text)
