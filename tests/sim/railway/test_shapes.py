"""Trains at buffer stops, on ways that foul, and in overlaps."""

import pytest

from station.core import Logic
from station.sim.scenario import run_scenario
from tests.random_plans import plant_of

STREET = 'plan = ["A B C", "D E F"]\nfouls = [["B", "E"]]'
FOUL = "train 1 east at B; train 1 stop\ntrain 2 east at D\n"
SLIDE = 'plan = ["A 2> B 4> C D E"]\n[signals.4]\noverlap = ["C", "D"]'
COMING = "clear 2\ntrain 1 east at A\nwait 1 min\ntrain 1 slide\n"


def failures(plan, steps):
    return [f.what for f in run_scenario(Logic(plant_of(f'format = 1\nname = "t"\n{plan}')), steps)]


@pytest.mark.parametrize(
    ("plan", "steps", "what"),
    [
        (STREET, FOUL + "wait 1 min", "train 2 on E ran into train 1 on B"),
        (STREET, FOUL + "train 3 east at E", "train 1 is on B, which fouls E"),
        (SLIDE, COMING + "train 2 east at D; train 2 stop\nwait 2 min", "train 1 ran into train 2 on D"),
    ],
)
def test_what_goes_wrong(plan, steps, what):
    assert what in failures(plan, steps)[0]


@pytest.mark.parametrize(
    ("plan", "steps"),
    [
        (STREET.replace("fouls", "flyovers"), FOUL + "wait 3 min\nexpect train 2 gone"),
        (STREET, FOUL + "train 2 creep\nwait 5 min\nexpect E clear\ntrain 1 go\nwait 9 min\nexpect train 2 gone"),
        (SLIDE, COMING + "wait 5 min\nexpect train 1 at D; expect train 1 stopped; expect E clear"),
        (SLIDE, COMING + "clear 4\nwait 5 min\nexpect train 1 gone"),
        (SLIDE, COMING + "train 1 stop\ntrain 1 go\nwait 5 min\nexpect train 1 at B; expect C clear"),
        ('plan = ["A B |"]', "train 1 east at A\nwait 1 h\nexpect train 1 at B; expect train 1 stopped"),
        ('plan = ["| A B"]', "train 1 east at A\nwait 1 s\ntrain 1 reverse\nwait 1 h\nexpect train 1 at A"),
        # A signal that is taken away again before the train has started holds it.
        (
            'plan = ["A 2> ~B"]',
            "train 1 east at A braking 99 m\nwait 1 min\nclear 2\ncancel 2\nwait 9 s\nexpect B clear",
        ),
    ],
)
def test_what_goes_right(plan, steps):
    assert failures(plan, steps) == []
