"""The quick proof that late contacts catch up is neither too hopeful nor of no use."""

from dataclasses import replace

import pytest

from station.core import Logic
from station.names.terminals import track_relay
from station.proof import settling
from station.proof.engine.induction import unreported
from station.proof.engine.solver import Deadline
from station.proof.subject import Subject
from station.relays.expr import was
from station.relays.network import Relay
from station.relays.rack import MOST_SCANS
from tests.random_plans import plant_of


def rests(*relays):
    plant = plant_of('format = 1\nname = "t"\nplan = ["A 2R> 1T[1N] B", "A 1T[1R] C"]\n')
    sheet = Logic(plant).sheet
    logic = Logic(plant, replace(sheet, relays=[*sheet.relays, *relays]))
    return settling.comes_to_rest(Subject(logic, 2), (), Deadline(600), unreported)


def chain(length):
    return [Relay("0", track_relay("A")), *(Relay(str(n + 1), was(str(n))) for n in range(length))]


@pytest.mark.parametrize("questions", [2, 100])
def test_only_circuits_that_rest_in_time_are_passed(questions, monkeypatch):
    monkeypatch.setattr(settling, "_QUESTIONS", questions)
    assert rests(*chain(MOST_SCANS - 1))
    assert not rests(*chain(MOST_SCANS))
    assert not rests(Relay("buzzer", track_relay("A") & ~was("buzzer")))
