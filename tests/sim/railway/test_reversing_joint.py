"""A balloon loop: a train's heading is that of the track it is on, and changes at a joint that ties like ends."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from station.core import Logic
from station.plan.graph import End, Graph
from station.sim.railway.makeup import MakeUp
from station.sim.railway.railway import Railway
from tests.random_plans import plant_of

TRAM = MakeUp(length_m=10, speed_m_s=10, braking_m=0)


@pytest.fixture
def railway():
    """Stem S1> PT[1N] Loop S2> and back into PT[1R] by its east end. The notation's own joints are all replaced."""
    logic = Logic(plant_of('format = 1\nname = "x"\nplan = ["Stem S1> PT[1N] Loop S2> Z", "Stem PT[1R]"]'))
    old = logic.plant.graph
    (stem,), (normal, reverse), (loop,) = (old.ways[track] for track in ("Stem", "PT", "Loop"))
    ways = {track: old.ways[track] for track in ("Stem", "PT", "Loop")}
    graph = Graph(ways, signal_after=old.signal_after, signal_lines=old.signal_lines)
    graph.way_lines = dict.fromkeys((stem, normal, reverse, loop), 1)
    graph.joints = {End(way, side): [] for way in graph.way_lines for side in ("east", "west")}
    for one, other in (
        (End(stem, "east"), End(normal, "west")),
        (End(stem, "east"), End(reverse, "west")),
        (End(normal, "east"), End(loop, "west")),
        (End(loop, "east"), End(reverse, "east")),
    ):
        graph.joints[one].append(other)
        graph.joints[other].append(one)
    plan = replace(logic.plant, graph=graph, tracks={track: logic.plant.tracks[track] for track in ways})
    return Railway([SimpleNamespace(plant=plan, inputs=logic.inputs, outputs=logic.outputs)])


def to_the_far_signal(railway, make_up=TRAM):
    railway.drive(0, "x", {}, {"S1": "clear"})
    tram = railway.traffic.bring_on(railway.fields["x"], 0, "tram", "east", "Stem", make_up)
    railway.drive(200_000, "x", {"1.motor-reverse": True}, {"S1": "stop"})
    assert (tram.tracks, tram.heading, tram.moving) == ([("x", "Loop")], "east", False)
    railway.drive(220_000, "x", {}, {"S2": "clear"})
    return tram


def test_a_train_goes_round_and_leaves_the_way_it_came(railway):
    tram = to_the_far_signal(railway)
    railway.advance(240_000)
    assert (tram.tracks, tram.heading) == ([("x", "Stem")], "west")
    railway.advance(400_000)  # S1 is at stop, and faces the other way
    assert (railway.trains, list(railway.accidents)) == ({}, [])


def test_a_train_that_spans_the_joint_sets_back_over_it(railway):
    tram = to_the_far_signal(railway, replace(TRAM, length_m=100))
    railway.advance(223_000)
    assert [end.side for _, end in tram.ends] == ["east", "west"]
    tram.reverse(223_000)
    railway.advance(240_000)
    assert (tram.tracks, tram.heading) == ([("x", "Loop")], "west")


def test_a_train_cannot_stop_for_points_beyond_the_joint(railway):
    railway.drive(0, "x", {"1.motor-reverse": True}, {"S2": "clear"})
    railway.advance(20_000)
    railway.traffic.bring_on(railway.fields["x"], 20_000, "tram", "east", "Loop", replace(TRAM, braking_m=100))
    railway.drive(65_000, "x", {"1.motor-reverse": False, "1.motor-normal": True}, {})
    assert list(railway.accidents) == ["switch 1 moved when train tram was too near to stop at x"]
