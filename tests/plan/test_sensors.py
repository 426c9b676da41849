"""What a file may say of sensors, and what it is told when that cannot work."""

import pytest

from station.errors import UserError
from station.stationfile import parse_station


def station(plan, *sensors, more="", undetected=("In", "Out")):
    text = f'format = 1\nname = "x"\nplan = {plan!r}\ndetection = "sensors"\n{more}\n'
    text += "".join(f'tracks.{track}.detection = "none"\n' for track in undetected) + "[sensors]\n"
    for number, words in enumerate(sensors, 1):
        *between, kind = words.split()
        text += f'R{number} = {{ between = {between!r}, kind = "{kind}" }}\n'
    return parse_station(text, "x.toml")


def warnings(*words, **keys):
    return "\n".join(map(str, station(*words, **keys).warnings))


@pytest.mark.parametrize(
    ("sensors", "more", "complaint"),
    [
        (["In B pulse"], "", 'none between B and Out. Add one with between = ["B", "Out"]'),
        (["In B pulse", "In Out pulse"], "", "do not meet"),
        (["In B pulse", "B In pulse"], "", "already"),
        (["In B pulse", "B Oot pulse"], "", "Did you mean Out?"),
        (["In B pulse", "B pulse"], "", "two tracks"),
        (["In B pulse", "B Out reed"], "", "sensors.R2.kind"),
        (["In B pulse", "B Out pulse"], 'inputs = ["r1"]', "r1 is already in use"),
        (["In B pulse", "B Out pulse"], 'tracks.B.broken_rail = "hold"', "needs a track circuit"),
        (["In B pulse", "B Out pulse"], 'crossings.x = { islands = ["B"], approaches = ["In"] }', "crossing x must"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(sensors, more, complaint):
    with pytest.raises(UserError) as error:
        station(["In B Out"], *sensors, more=more)
    assert complaint in str(error.value)


def test_a_power_switch_needs_detection():
    plan = ["In 2> T[1N] Out", "In 2> T[1R] Bay"]
    with pytest.raises(UserError, match="T has no detection, and power switch 1"):
        station(plan, undetected=("In", "T", "Out", "Bay"))


def test_a_counted_track_at_the_edge_needs_a_sensor_there():
    with pytest.raises(UserError, match="the plan's edge"):
        station(["In B"], "In B axles", undetected=["In"])
    assert station(["In B"], "In B axles", "B edge axles", undetected=["In"]).plant.sensors["R2"].between == ("B", None)


def test_two_joints_between_the_same_tracks_are_told_apart_by_their_order():
    sensors = station(["A 1> B 2> A"], "B A axles", "A B axles", undetected=()).plant.sensors
    assert [(end.track, end.side) for sensor in sensors.values() for end in sensor.ends[0]] == [
        ("B", "east"),
        ("A", "east"),
    ]


@pytest.mark.parametrize(("kind", "warned"), [("pulse", True), ("beam", True), ("axles", False)])
def test_one_head_is_warned_of_where_it_could_free_a_switch_or_open_a_road(kind, warned):
    plan, sensors = ["In 2> T[1N] Out", "In 2> T[1R] Bay"], [f"In T {kind}", f"T Out {kind}", f"T Bay {kind}"]
    assert ("free switch 1" in warnings(plan, *sensors, undetected=("In", "Out", "Bay"))) == warned
    road = 'crossings.x = { islands = ["T"] }'
    assert ("open the road at x" in warnings(["In T Out"], *sensors[:2], more=road)) == warned


def test_the_other_warnings():
    line, trains = ["In 1> B Out"], 'trains = { speed = "1 m/s", length = "12 m" }'
    assert warnings(line, "In B pulse", "B Out pulse", more=trains) == ""
    assert warnings(line, "In B pulse", "B Out pulse").count("has no tail") == 1
    assert "stops astride R2" in warnings(line, "In B beam", "B Out axles", more=trains)
    assert "stay occupied" in warnings(["In Bay |"], "In Bay pulse", undetected=["In"])
    assert "can clear with a train standing there" in warnings(["In 1> U 2> Out"], undetected=("In", "U", "Out"))
    assert "until it is cancelled" in warnings(["In 1> Out"])
    assert warnings(["In 1> Out"], "In Out pulse") == ""
    listed = station(["In 1> B Out"], "In B axles", "B Out axles", more='signals.1.approach = ["In"]')
    assert "whole release time" in str(listed.warnings[0])
    assert listed.plant.approaches["1"] == ()


def test_a_reeds_tail_allows_for_the_longest_train():
    plant = station(
        ["In B Out"], "In B pulse", "B Out axles", more='trains = { speed = "1 m/s", length = "12 m" }'
    ).plant
    assert [sensor.tail_ms for sensor in plant.sensors.values()] == [24_000, 24_000]
