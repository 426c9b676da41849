"""With [trains], times and lengths that are too short to stop in are warned of."""

import pytest

from station.plan.table import Table
from station.plant.doubts.stopping import unmeasured
from station.plant.load import plant_from

# These trains take 8 s to stop.
PARK = """format = 1
name = "park"
plan = ["Far Near S1> Points[1N] Main S2> Out", "Near S1> Points[1R] Loop S3> Spur"]
[trains]
speed = "5 m/s"
braking = "20 m"
[timing]
release = "8 s"
[signals.S1]
approach = ["Far", "Near"]
[tracks]
Far.length = "12 m"
Near.length = "8 m"
Points.length = "4 m"
Main.length = "30 m"
Loop.length = "16 m"
"""
ROAD = """format = 1
name = "road"
plan = ["1T 2T 3T"]
trains.speed = "5 m/s"
tracks = { 1T.length = "100 m", 3T.length = "90 m" }
[crossings.road]
islands = ["2T"]
approaches = ["1T", "3T"]
"""


def read(text):
    root = Table.parse(text, "t.toml")
    return plant_from(root), root.problems.warnings


def test_just_enough_is_enough():
    plant, warnings = read(PARK)
    assert not warnings and not unmeasured(plant)


@pytest.mark.parametrize(
    ("was", "now", "line", "said"),
    [
        ('"8 s"', '"7.9 s"', 8, "timing.release: 7.9 s is too short to stop in"),
        ('"5 m/s"', '"3 m/s"', 8, 'Write release = "14 s" or more'),
        ("[tracks]", '[signals.S2]\nrelease = "3 s"\n[tracks]', 12, "signals.S2.release: 3 s is too short"),
        (
            '"Far", ',
            "",
            10,
            "8 m (26.2 ft) long, too short to stop in: trains need 20 m (65.6 ft). Add Far",
        ),
        ('"12 m"', '"11 m"', 10, "from Far is 19 m"),
        ('"16 m"', '"15 m"', 3, "signals S1 and S3 are 19 m (62.3 ft) apart"),
    ],
)
def test_too_short_to_stop_in(was, now, line, said):
    (warning,) = read(PARK.replace(was, now))[1]
    assert warning.line == line and said in str(warning)


@pytest.mark.parametrize(("kind", "warned"), [("power", True), ("hand", False)])
def test_every_line_into_an_approach_is_measured(kind, warned):
    text = PARK.replace('"Far Near S1>', '"Side Near[2R] Points[1N]", "Far Near[2N] S1>')
    text = text.replace('"Near S1> Points[1R]', '"Near[2R] Points[1R]", "Near[2N] S1> Points[1R]')
    found = [warning.what for warning in read(f'{text}[switches.2]\nkind = "{kind}"')[1]]
    assert any("approach to signal S1 from Near is 8 m" in what for what in found) == warned


def test_a_missing_length_is_named_and_never_guessed():
    plant, warnings = read(PARK.replace('Far.length = "12 m"', "").replace('Points.length = "4 m"', ""))
    assert not warnings and unmeasured(plant) == ["Far", "Points"]


def test_a_crossing_takes_the_trains_speed_unless_it_has_its_own():
    (warning,) = read(ROAD)[1]
    assert "the east approach to 2T gives 18.0 s of warning" in warning.what
    assert not read(ROAD + 'top_speed = "4.5 m/s"')[1]
    plant, warnings = read(ROAD.replace('1T.length = "100 m", ', ""))
    assert not warnings and unmeasured(plant) == ["1T"]
