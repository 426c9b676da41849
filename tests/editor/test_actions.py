"""What each click does to the file."""

import tomllib
from collections import Counter
from random import Random

import pytest

from station.editor.actions import act
from station.editor.picture import Pictures
from station.errors import WordingError
from station.plan.source import comments
from station.proof.prover import prove
from station.stationfile import parse_station
from tests.editor.clicks import click, random_click, station

TURNOUT = ["A 2R> 1T[1N] <2LA B", "A 2R> 1T[1R] <2LB C"]
LOOP = ["C 1T[1N] A 3T[3N] D", "C 1T[1R] B 3T[3R] D"]


def plan(text):
    return tomllib.loads(text)["plan"]


@pytest.mark.parametrize(
    ("before", "action", "after"),
    [
        ([], ["line"], ["A"]),
        (["A |"], ["extend", "A east"], ["A B |"]),
        (["A"], ["turnout", "A east"], ["A 1T[1N] B", "A 1T[1R] C"]),
        (["A 2> B"], ["turnout", "A east"], ["A 2> 1T[1N] B", "A 2> 1T[1R] C"]),
        (["A B"], ["siding", "B west"], ["A 1T[1N] B", "| C 1T[1R] B"]),
        (["A"], ["loop", "A"], LOOP),
        (["A", "B"], ["crossover", "A", "B"], ["A 1T[1N] C", "B 1T2[1N] D", "A 1T[1R] 1T2[1R] D"]),
        (["A"], ["diamond", "A"], ["A X1/a B", "C X1/b D"]),
        (["A |"], ["reversing-loop", "A east"], ["A 1T[1N] B ~1T[1R] ~A"]),
        (["A"], ["buffer", "A west"], ["| A"]),
        (["A 2> <4 B"], ["split", "A"], ["A C 2> <4 B"]),
        (["A", "B"], ["join", "A east", "B west"], ["A B"]),
        (["A", "B"], ["join", "A east", "B east"], ["A ~B"]),
        (["A"], ["join", "A east", "A west"], ["A B A"]),
        (["A 2> B 4> <6 C"], ["merge", "A east"], ["A 4> <6 C"]),
        (["A B 2> C D"], ["cut", "B east"], ["A B", "C D"]),
        (["A B 2> C"], ["cut", "A east"], ["B 2> C", "A"]),
        ([TURNOUT[0], "A 1T[1R] C"], ["signal", "C west"], TURNOUT),
        (TURNOUT, ["delete", "signal", "2R"], ["A 1T[1N] <2LA B", "A 1T[1R] <2LB C"]),
        (TURNOUT, ["delete", "switch", "1"], ["A 2R> <2LA B"]),
        (TURNOUT, ["delete", "track", "B"], ["A 2R> <2LB C"]),
        (LOOP, ["delete", "track", "B"], ["C A D"]),
        (["A 1T[1N] B", "A 1T[1R]", "1T[1R] 2> C"], ["split", "B"], ["A 1T[1N] B D", "A 1T[1R]", "1T[1R] 2> C"]),
    ],
)
def test_a_click_changes_the_plan_so(before, action, after):
    assert plan(click(station(*before), *action)) == after


@pytest.mark.parametrize("action", [("reversing-loop", "B east"), ("join", "B east", "A west")])
def test_a_route_that_would_run_round_is_given_a_signal_to_end_at(action):
    plant = parse_station(click(station("A 2> B"), *action), "a.toml").plant
    assert all(route.exit for route in plant.routes_from["2"])


def test_a_railway_with_one_of_everything_proves():
    text = station("A")
    for action in (
        ("loop", "A"),
        ("siding", "D east"),
        ("reversing-loop", "E east"),
        ("diamond", "C"),
        ("road", "I"),
        ("signals",),
    ):
        text = click(text, *action)
    built = parse_station(text, "a.toml")
    assert not built.warnings
    assert prove(built.logic, run_routes=False).status == "proved"


KEPT = """# Our railway.
format = 1   # never change this
name = 'a'
plan = [
  # The main line
  "West   2R> 1T[1N] <2LA East",  # straight
  "West 2R> 1T[1R] <2LB Line",    # to the shed
  "X Y",
]
fouls = [["1T[1R]", "X"]]
inputs = ["GATE"]

[line]

# Times, as measured
[timing]
release = "2 min"

# The home signal
[signals.2r]
approach = ["West"]  # round the bend
only_when = "GATE and EastR and 1.NWP"

[tracks]
East = { length = "30 m", label = "East" }

# The cabinet
[wiring]
East = 5
1.normal = 6
"2R.red" = { pin = 12 }
"""


@pytest.mark.parametrize(
    ("thing", "changes"),
    [
        (("track", "East"), {"2LA East": "2LA Up", "EastR": "UpR", "East = ": "Up = "}),
        (("track", "Line"), {"2LB Line": "2LB Up"}),
        (("switch", "1"), {"[1N]": "[UpN]", "[1R]": "[UpR]", "1.NWP": "Up.NWP", "1.normal": "Up.normal"}),
        (("signal", "2R"), {"2R>": "Up>", "signals.2r": "signals.Up", "2R.red": "Up.red"}),
    ],
)
def test_renaming_changes_every_reference_and_nothing_else(thing, changes):
    wanted = KEPT if thing[1] == "Line" else KEPT.replace("West   2R", "West 2R")
    for old, new in changes.items():
        wanted = wanted.replace(old, new)
    assert click(KEPT, "rename", *thing, value="Up") == wanted


def test_words_that_cannot_be_a_name_become_the_label():
    data = tomllib.loads(click(station("A"), "rename", "track", "A", value="St Mary's Café"))
    assert (data["plan"], data["tracks"]) == (["A"], {"A": {"label": "St Mary's Café"}})
    assert plan(click(station("A"), "rename", "track", "A", value=" Up  Main")) == ["Up-Main"]


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (["flank"], True, '["GATE"]\n', '["GATE"]\nflank = true\n'),
        (["timing", "throw"], "3 s", '"2 min"\n', '"2 min"\nthrow = "3 s"\n'),
        (["signals", "2R", "approach"], None, 'approach = ["West"]  # round the bend\n', ""),
        (["signals", "2LA", "label"], '"\\', '1.NWP"\n', '1.NWP"\n\n[signals.2LA]\nlabel = "\\"\\\\"\n'),
        (["tracks", "east", "LENGTH"], "9 m", "30 m", "9 m"),
    ],
)
def test_a_setting_goes_in_its_table_and_the_comments_stay_with_theirs(path, value, old, new):
    wanted = KEPT.replace(old, new)
    if value is None:
        wanted = wanted.replace('1.NWP"\n', '1.NWP"\n# round the bend\n')
    assert click(KEPT, "set", *path, value=value) == wanted


@pytest.mark.parametrize(
    "rest",
    ["", 'tracks.A.length = "1 m"', 'tracks = { A = { length = "1 m" } }', '[tracks]\nA.length = "1 m"', "[tracks.A]"],
)
@pytest.mark.parametrize("track", ["A", "B"])
def test_a_setting_is_made_and_unmade_however_the_tables_are_written(rest, track):
    before = parse_station(text := station("A B", rest=rest), "a.toml").plant
    text = click(text, "set", "tracks", track, "label", value="Bay")
    assert parse_station(text, "a.toml").plant.labels == {"track": {track: "Bay"}}
    after = parse_station(click(text, "set", "tracks", track, "label"), "a.toml").plant
    assert (after.labels, after.tracks) == ({}, before.tracks)


def test_deleting_takes_its_table_and_its_wires_but_no_comment():
    text = click(KEPT, "delete", "signal", "2R")
    assert "signals" not in (data := tomllib.loads(text))
    assert list(data["wiring"]) == ["East", "1"]
    assert Counter(comments(text)) == Counter(comments(KEPT))


def test_new_track_stays_within_an_approach_and_the_line_keeps_its_length():
    rest = '[signals.2]\napproach = ["A", "B"]\n[tracks.B]\nlength = "25 m"\n'
    data = tomllib.loads(click(click(station("A B 2> C", rest=rest), "split", "B"), "siding", "A east"))
    assert data["signals"]["2"]["approach"] == ["A", "1T", "B", "D"]
    assert data["tracks"] == {"B": {"length": "12.5 m"}, "D": {"length": "12.5 m"}}


@pytest.mark.parametrize(
    ("action", "value", "said"),
    [
        (("delete", "track", "East"), None, 'no relay or input "EastR"'),
        (("rename", "track", "East"), "west", "a track west already"),
        (("rename", "track", "East"), "", "needs a name"),
        (("set", "timing", "release"), "90", "90 has no unit"),
        (("set", "name", "x"), "90", "not a key of a table"),
        (("buffer", "West east"), None, "the line goes on"),
        (("loop", "1T"), None, "not a plain track"),
        (("loop",), None, "there is no track"),
        (("explode",), None, "there is no action"),
    ],
)
def test_a_click_that_would_spoil_the_file_is_refused_with_the_reason(action, value, said):
    with pytest.raises(WordingError, match=said):
        click(KEPT, *action, value=value)


def test_a_table_that_this_release_cannot_read_is_reported_and_kept():
    notes = "[notes]  # from the committee\nA = 'repaint'\n[[notes.jobs]]\nwhen = 2031-04-01\n"
    text = click(click(station("A", rest=notes), "turnout", "A east"), "rename", "track", "A", value="Up")
    assert text == station("Up 1T[1N] B", "Up 1T[1R] C", rest=notes)
    shown = Pictures("a.toml").check(text)
    assert [(p["what"], p["warning"]) for p in shown["problems"]] == [("notes: unknown key", False)] and shown["good"]
    with pytest.raises(WordingError, match="colour: unknown key"):
        click(text, "set", "colour", value="green")


def test_a_faulty_file_is_not_clicked_on():
    with pytest.raises(WordingError, match="Line 4 has a fault"):
        click(station("A 2>"), "line")


@pytest.mark.parametrize("seed", [1, 2])
def test_random_clicks_leave_a_good_file_with_all_its_comments(seed):
    random, text, done = Random(seed), KEPT.partition("# The cabinet")[0], 0
    for number in range(8):
        try:
            text = act(text, "a.toml", random_click(random, text, number)).text
        except WordingError:
            continue
        done += 1
        assert Counter(comments(text)) == Counter(comments(KEPT)) - Counter(["# The cabinet"])
    assert done > 3 and parse_station(text, "a.toml")
