"""The plan, its routes, and what a faulty file is told."""

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.core import Logic
from station.errors import FileError
from station.plan.model import Trains
from station.plan.table import Table
from station.plant.load import load_plant, plant_from
from station.text import format_duration, parse_duration_ms

HEAD = 'format = 1\nname = "t"\n'
SIDING = f"""{HEAD}plan = [
  "WA 2R> 1T[1N] <2LA MT",   # the café end
  "WA 2R> 1T[1R] <2LB ST",
]
inputs = ["KEY"]
[timing]
release = "90 s"
[signals.2R]
approach = ["WA"]
[relays]
X = {{ when = "KEY and not 1TR", drop = "2 s" }}
[never]
"no train" = "X and 1TR and not KEY and 1.NWP"
"""


def plant_of(text):
    return plant_from(Table.parse(text, "t.toml"))


def plan(*lines):
    return HEAD + "plan = [\n" + "".join(f'  "{line}",\n' for line in lines) + "]\n"


def table(*lines):
    rows = ((r.signal, r.exit, " ".join(map(str, r.ways))) for r in plant_of(plan(*lines)).routes)
    return sorted(rows, key=str)


def problems(text):
    with pytest.raises(FileError) as caught:
        plant_of(text)
    return caught.value.problems


def test_a_crossover_is_one_switch_in_two_tracks():
    lines = "A 2R> 1T[1N] B", "C 4R> 2T[1N] <4L D", "A 1T[1R] 2T[1R] D"
    assert table(*lines) == [
        ("2R", None, "1T[1N] B"),
        ("2R", None, "1T[1R] 2T[1R] D"),
        ("4L", None, "2T[1N] C"),
        ("4L", None, "2T[1R] 1T[1R] A"),
        ("4R", None, "2T[1N] D"),
    ]
    assert plant_of(plan(*lines)).switches["1"].tracks == ("1T", "2T")


def test_no_route_asks_a_switch_to_lie_both_ways():
    routes = table("A S> 1T[1N] B 2T[1N] D", "A 1T[1R] C 2T[1R] D", "B 2T[1R,2R] E", "2T[1N] D")
    assert [ways for _, _, ways in routes] == ["1T[1N] B 2T[1N] D", "1T[1R] C 2T[1R] D"]


def test_a_diamond_keeps_its_ways_apart():
    assert table("A S> X/a B", "C T> X/b D") == [("S", None, "X/a B"), ("T", None, "X/b D")]


def test_an_oval_closes():
    assert table("A S> B C T> D A") == [("S", "T", "B C"), ("T", "S", "D A")]


def test_a_signal_named_once_governs_its_whole_joint():
    assert [signal for signal, _, _ in table("A 1T[1N] S> C", "B 1T[1R] C")] == ["S"]
    assert {exit_ for _, exit_, _ in table("A P> 1T[1N] S> C", "B Q> 1T[1R] C")} == {"S", None}


def test_names_keep_their_first_spelling_and_switch_order_is_free():
    plant = plant_of(plan("Wa Up> 5t[5n, 7r] b", "WA uP> 5T[7R,5N] B") + '[SIGNALS.up]\nApproach = ["wa"]\n')
    assert [(r.signal, r.tracks, r.switches) for r in plant.routes] == [
        ("Up", ("5t", "b"), {"5": "normal", "7": "reverse"})
    ]
    assert plant.approaches["Up"] == ("Wa",)


@pytest.mark.parametrize(
    ("keys", "trains"),
    [
        ("", Trains(None, None, None)),
        ('speed = "18 km/h"\nlength = "12 m"\nbraking = "50 ft"', Trains(5, 12, 15.24)),
        ('braking = "0 m"', Trains(None, None, 0)),
    ],
)
def test_each_figure_of_the_trains_is_optional(keys, trains):
    assert plant_of(f"{plan('A B')}[trains]\n{keys}\n").trains == trains


def test_the_track_behind_a_signal_is_always_an_approach_track():
    root = Table.parse(plan("A B S> C") + '[signals.S]\napproach = ["A"]\n', "t.toml")
    assert plant_from(root).approaches["S"] == ("A", "B")
    assert "B is just behind the signal" in str(root.problems.warnings[0])


@pytest.mark.parametrize(
    ("listed", "counted", "warning"),
    [
        ("G", "G 1T M S 3T W", "runs over 1T, M, S, 3T"),
        ("G 1T M 3T W", "G 1T M 3T W", None),
        ("W M", "W M 3T", "runs over 3T"),
        ("W E", "W E", "no train comes to signal 2R from E"),
    ],
)
def test_an_approach_has_no_gap_for_a_train_to_hide_in(listed, counted, warning):
    text = plan("Z G 1T[1N] M 3T[3N] W 2R> E", "G 1T[1R] S 3T[3R] W") + 'meant = ["no signal from G"]\n'
    root = Table.parse(f"{text}[signals.2R]\napproach = {listed.split()}\n", "t.toml")
    assert sorted(plant_from(root).approaches["2R"]) == sorted(counted.split())
    assert warning in str(root.problems.warnings) if warning else not root.problems.warnings


@pytest.mark.parametrize(
    ("text", "line", "complaint"),
    [
        ('name = "t"', 1, "format is missing"),
        ('format = 2\nname = "t"', 1, "Upgrade fieldstation"),
        ('format = true\nname = "t"', 1, "Write format = 1"),
        ('format = 1\nname = "a/b"', 2, "is not a name"),
        ('format = "1"\nname = "t"', 1, "with no quotes"),
        ("```toml\n" + HEAD + "```", 1, "a backtick"),
        (HEAD + "[timing]\nrelease = 90s  # long", 4, 'Write "90s"'),
        (HEAD + '[timing]\nrelease = "\u201390 s"', 4, "typographic dash"),
        (HEAD + "[timing]\nrelease = 0x" + "f" * 9000, 4, "over 200 characters"),
        (HEAD + 'stations = ["pi\\west.toml"]', 3, "a backslash"),
        (HEAD + '[timing]\nplan = ["A B"]', 4, "move it above the first [table]"),
        (HEAD + 'stations = ["a.toml"]', 3, "this is a territory"),
        (HEAD + 'plan = ["""\nA S> B\nC T> D"""]', 3, "a line break"),
        (plan("A S > B"), 4, "stands apart"),
        (plan("A S> B # the main"), 4, "a comment cannot"),
        (plan("A 5T[5N 7R] B"), 4, "needs a comma"),
        (HEAD + "paln = []", 3, "unknown key. Did you mean plan?"),
        (HEAD + 'plan = "A B"', 3, "must be a list"),
        (HEAD + "plan = [“A B”]", 3, "curly quote"),
        (HEAD + "x = " + "[" * 5000, 3, "nested more than"),
        (plan("A B", "A C"), 5, "no switch decides"),
        (plan("A C", "B C"), 5, "no switch decides"),
        (plan("A 1T[1N] B", "A 1T[2R] C"), 5, "no switch decides"),
        (plan("A B", "S> C D"), 5, "not between two tracks"),
        (plan("A 1T[1X] B"), 4, "not a switch position"),
        (plan("A 1T[1N,1R] B"), 4, "both ways"),
        (plan("A 1T[1N B"), 4, "not a track or a signal"),
        (plan("A S> B", "C S> D"), 5, "two places, from A to B and from C to D"),
        (plan("A S> 1T[1N] B", "C 1T[1R] <S A"), 5, "faces both ways. Give each signal its own name, and put ~"),
        (plan("A -> B"), 4, '"->" names nothing'),
        (plan("A <- B"), 4, '"<-" names nothing'),
        (plan("A -- B"), 4, '"--" names nothing'),
        (plan("A 1T [1N] B"), 4, "stands apart from its track's name"),
        (plan("A 1T(1N) B"), 4, "Write a track as 1T, 1T[1N]"),
        (HEAD + 'plan = [\n"A B"\n"B C",\n]', 5, "a comma is missing"),
        (plan("A 1T[1N] B") + "[points.1]", 6, "Did you mean switches?"),
        ("# with release = 3 min\nclear 2R\nexpect accepted", 2, "not a station file"),
        (plan("A S> B", "A T> B"), 5, "both govern"),
        (plan("A S> 1T", "1T[1N] B"), 5, "written both as 1T and as 1T[1N]"),
        (plan("A S> B C A"), 4, "runs round to A"),
        (plan("A S> B") + "[timing]\nrelease = 90", 7, "90 has no unit"),
        (plan("A S> B") + '[timing]\n\nthrow = "1,5 s"', 8, "comma"),
        (plan("A S> B") + '[timing]\nrelease = "3 m"', 7, "not a unit"),
        (plan("A S> B") + '[timing]\nrelease = "-3 s"', 7, "not a number with a unit"),
        (plan("A S> B") + '[trains]\nspeed = "0 mph"', 7, "more than zero"),
        (plan("A S> B") + "[trains]\nlength = 12", 7, "12 has no unit"),
        (plan("A S> B") + '[trains]\nbreaking = "15 m"', 7, "Did you mean braking?"),
        (plan("A S> B") + "[signals.Z]", 6, 'no signal "Z"'),
        (plan("A S> B") + '[signals]\nS = { approach = [\n"A",\n"Q"] }', 9, 'no track "Q"'),
        (plan("A B") + '[relays]\nX = "not A"', 7, "Track A has the relay AR"),
        (plan("A B") + '[relays]\nar = "BR"', 7, "already the relay of track A"),
        (plan("A B") + '[relays]\nX = "AR"\nx = "BR"', 8, "the same name"),
        (plan("A B") + '[relays]\nX = { pick = "1 s" }', 7, "when is missing"),
        (plan("A S> 1T[1N] B", "A 1T[1R] C") + "[signals.S]\nautomatic = true", 4, "automatic signal S"),
        (plan("A S> B <T C") + "[signals.S]\nautomatic = true", 4, "oppose over B"),
        (plan("A S> B <T C") + '[signals.S]\nautomatic = true\n[blocks.b]\ntracks = ["B"]', 4, "from outside it"),
        (plan("A B C") + '[blocks.b]\ntracks = ["A", "C"]', 7, "do not follow one another"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_told_with_its_line_and_remedy(text, line, complaint):
    found = problems(text)
    assert any(p.line == line and complaint in str(p) and p.remedy for p in found), "\n".join(map(str, found))


@pytest.mark.parametrize(("typed", "saved"), [("t", "t.toml"), ("t.toml", "t.toml.txt")])
def test_a_file_with_another_ending_is_suggested(tmp_path, typed, saved):
    (tmp_path / saved).write_text(SIDING)
    with pytest.raises(FileError, match=f"Did you mean .*/{saved}\\?"):
        load_plant(tmp_path / typed)


def test_every_fault_is_told_at_once():
    text = SIDING.replace('"90 s"', "90").replace('["WA"]', '["WB"]').replace("not 1TR", "not 9TR") + "[extra]\n"
    assert [p.line for p in problems(text.replace("1T[1R]", "1T[1Q]"))] == [5, 9, 11, 13, 16]


SAVED = {
    "utf-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252 and crlf": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("no\ttrain", "no train").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "letter case": lambda text: text.replace("and not 1TR", "AND Not 1tr").replace("signals.2R", "Signals.2r").encode(),
    "90s": lambda text: text.replace("90 s", "90s").encode(),
    "90 Seconds": lambda text: text.replace("90 s", "90 Seconds").encode(),
    "1.5 min": lambda text: text.replace("90 s", "1.5 min").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, how):
    (path := tmp_path / "t.toml").write_bytes(SAVED[how](SIDING))
    plant = load_plant(path)
    assert plant.timing.release_ms == 90_000
    assert Logic(plant).checksum == Logic(plant_of(SIDING)).checksum


@pytest.mark.parametrize(
    ("data", "complaint"),
    [(b"PK\3\4\0\0", "not a text file"), (rb"{\rtf1 format = 1}", "as plain text"), (b"#\n#\0", ":2: .*NUL")],
    ids=["binary", "rich text", "damaged"],
)
def test_a_file_that_is_not_a_station_file_is_refused(tmp_path, data, complaint):
    (path := tmp_path / "t.toml").write_bytes(data)
    with pytest.raises(FileError, match=complaint):
        load_plant(path)


@given(st.integers(0, 600_000_000))
def test_a_duration_reads_back_as_it_was_written(ms):
    assert parse_duration_ms(format_duration(ms)) == ms


@pytest.mark.parametrize("name", ["1", "station", "panel", "alarm", "power", "call"])
def test_one_name_may_serve_every_kind_of_thing(name):
    text = plan(f"Q A {name}> {name}[{name}N] B C", f"A {name}[{name}R] D").replace("plan =", "panel = true\nplan =")
    text += f'[switches.{name}]\nemergency_release = true\n[blocks.{name}]\ntracks = ["Q"]\n'
    text += f'[crossings.{name}]\nislands = ["B"]\napproaches = ["{name}", "C"]\ngates = true\n'
    logic = Logic(plant_of(text))
    assert logic.checksum
    assert not logic.inputs.keys() & logic.outputs.keys()
