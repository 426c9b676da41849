"""The core as a program sees it."""

import json
from dataclasses import replace

import pytest

from station.circuits import draw_circuits
from station.core import Interlocking, Logic
from station.plan.table import Table
from station.plant.load import plant_from
from station.relays.expr import TRUE

SIDING = """format = 1
name = "t"
plan = ["WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST"]
[signals.2R]
approach = ["WA"]
"""
READY_MS = 180_000


def plant_of(text):
    return plant_from(Table.parse(text, "t.toml"))


def at_rest(logic):
    interlocking = Interlocking(logic)
    interlocking.scan(0, {name: terminal.rest for name, terminal in logic.inputs.items()})
    interlocking.scan(READY_MS)
    return interlocking


@pytest.fixture
def siding():
    return at_rest(Logic(plant_of(SIDING)))


def test_a_refusal_names_what_is_in_the_way(siding):
    siding.control(READY_MS, "clear 2R")
    siding.scan(READY_MS, {"WA": False})
    siding.control(READY_MS, "cancel 2R")
    reply = siding.control(READY_MS + 38_000, "throw 1 reverse")
    assert reply == (False, "switch 1 is locked: 2R was taken away with WA occupied, 142 s to run")
    assert siding.control(READY_MS + 38_000, "clear 2LB").reason == "switch 1 is not lined reverse"
    assert "WAR is off (WA is occupied)" in "\n".join(siding.explain("1"))


@pytest.mark.parametrize("text", ["", "clear", "clear 9", "throw 1", "throw 1 up", "clear 2R a b", "\0", "x" * 9999])
def test_junk_is_refused_and_changes_nothing(siding, text):
    before = siding.state()
    reply = siding.control(READY_MS, text)
    assert (reply.accepted, reply.reason.isprintable(), siding.state()) == (False, True, before)


def test_outputs_are_safe_before_the_first_scan():
    logic = Logic(plant_of(SIDING))
    assert {name for name, on in Interlocking(logic).outputs(0).items() if on} == {"2R.red", "2LA.red", "2LB.red"}


def test_a_breach_latches_the_safe_state_and_keeps_its_first_cause():
    plant = plant_of(SIDING)
    sheet = draw_circuits(plant)
    sheet.relays[:] = [replace(relay, coil=TRUE) if relay.name == "2R.route.empty" else relay for relay in sheet.relays]
    faulty = at_rest(Logic(plant, sheet))
    faulty.control(READY_MS, "clear 2R")
    assert faulty.outputs(READY_MS)["2R.yellow"]

    faulty.scan(READY_MS, {"MT": False})
    cause = "2R shows proceed over a route that is not lined, locked and clear"
    assert faulty.breach == cause
    faulty.scan(READY_MS + 1, {"MT": True})
    faulty.scan(READY_MS + 60_000)
    assert {name for name, on in faulty.outputs(0).items() if on} == {"2R.red", "2LA.red", "2LB.red", "alarm"}
    assert (faulty.state()["signals"]["2R"], faulty.state()["breach"]) == ("stop", cause)
    assert cause in faulty.control(READY_MS + 60_000, "throw 1 reverse").reason
    assert faulty.control(READY_MS + 60_000, "cancel 2R").accepted


def test_a_hand_written_condition_holds_a_signal_and_says_so():
    logic = Logic(plant_of(SIDING.replace("plan =", 'inputs = ["BRIDGE"]\nplan =') + 'only_when = "BRIDGE"'))
    interlocking = at_rest(logic)
    assert interlocking.control(READY_MS, "clear 2R").reason == "BRIDGE is off"
    interlocking.scan(READY_MS, {"BRIDGE": True})
    assert interlocking.control(READY_MS, "clear 2R").accepted
    interlocking.scan(READY_MS, {"BRIDGE": False})
    assert interlocking.state()["signals"]["2R"] == "stop"


def test_the_checksum_follows_the_logic_and_nothing_else():
    def checksum(text):
        return Logic(plant_of(text)).checksum

    assert checksum(SIDING + "# a comment\n") == checksum(SIDING) != checksum(SIDING + 'release = "179 s"')


def test_a_snapshot_goes_on_as_the_original_does(siding):
    siding.control(READY_MS, "throw 1 reverse")
    copy = Interlocking.restore(siding.logic, json.loads(json.dumps(siding.snapshot())))
    siding.take_events()
    for each in (siding, copy):
        each.scan(READY_MS + 30_000)
    assert copy.state() == siding.state()
    assert copy.take_events() == siding.take_events() != []


@pytest.mark.parametrize(("tracks", "heading"), [(["B"], "west"), (["A", "B"], "east")])
def test_a_passing_is_headed_away_from_where_the_train_came_from(tracks, heading):
    interlocking = at_rest(Logic(plant_of('format = 1\nname = "t"\nplan = ["A 2R> B"]')))
    for track in tracks:
        interlocking.scan(READY_MS, {track: False})
    assert [(e.name, e.value) for e in interlocking.take_events() if e.kind == "passing"] == [("B", heading)]


@pytest.mark.parametrize(
    ("controls", "inputs", "name", "said"),
    [
        ([], {}, "2R", ["2R is at stop: it has not been cleared", "Give `clear 2R`."]),
        ([], {}, "2LB", ["2LB is at stop: switch 1 is not lined reverse", "Give `throw 1 reverse`."]),
        (["throw 1 reverse"], {}, "2LB", ["2LB is at stop: switch 1 is still moving", "Wait for it to finish."]),
        ([], {"1T": False}, "1", ["switch 1 is locked: 1T is occupied", "Wait for the train to leave 1T. If"]),
        ([], {"1.normal": False}, "2R", ["2R is at stop: switch 1 is not detected normal", "Look for something"]),
        (["clear 2R"], {}, "1", ["switch 1 is locked: 2R is cleared", "Take 2R away with `cancel 2R`"]),
        (["clear 2LA", "cancel 2LA"], {}, "1", ["switch 1 is locked: 2LA was taken away", "Wait for that time"]),
        (["clear 2R"], {}, "2R", ["2R shows approach"]),
        ([], {}, "MT", ["MT is clear"]),
        ([], {"MT": False}, "MT", ["MT is occupied", "Wait for the train to leave MT"]),
        (
            [],
            {"1.reverse": True},
            "1",
            ["switch 1 is free", "alarm: switch 1 is detected both", "alarm: switch 1 has lost"],
        ),
    ],
)
def test_a_brief_explanation_is_the_reason_and_the_remedy(siding, controls, inputs, name, said):
    for control in controls:
        assert siding.control(READY_MS, control).accepted
    siding.scan(READY_MS + 10, inputs)
    lines = siding.explain(name, brief=True)
    assert [line[: len(start)] for line, start in zip(lines, said, strict=True)] == said
