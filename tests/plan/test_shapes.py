"""Reversing track, buffer stops and ways that foul."""

import re
from random import Random

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from station.core import Logic
from station.errors import FileError
from station.plan.table import Table
from station.plant.load import plant_from
from station.proof.prover import prove
from station.sim.scenario import run_scenario
from tests.circuits.rules.test_random import hostile_steps
from tests.random_plans import plant_of, seeded
from tests.random_shapes import backwards, shaped_station


def station(*lines, more=""):
    return 'format = 1\nname = "t"\nplan = [\n' + "".join(f'  "{line}",\n' for line in lines) + f"]\n{more}\n"


def said(text):
    root = Table.parse(text, "t.toml")
    try:
        plant_from(root)
    except FileError as error:
        return str(error)
    return "\n".join(map(str, root.problems.warnings))


def table(plant):
    return sorted((r.signal, r.exit or "", r.tracks, sorted(r.switches.items())) for r in plant.routes)


def trace(plant, steps):
    states = []
    failures = run_scenario(Logic(plant), steps, trace=lambda state: states.append(state | {"checksum": None}))
    assert not failures, failures[0]
    return states


@seeded(20)
@given(st.integers(0, 2**32))
def test_writing_any_line_backwards_changes_no_route_and_no_behaviour(seed):
    random, text = Random(seed), shaped_station(seed)
    other = re.sub(r'(?m)^  "(.*)",$', lambda m: f'  "{backwards(m[1])}",' if random.random() < 0.5 else m[0], text)
    note(text + other)
    plant, turned = plant_of(text), plant_of(other)
    assert table(turned) == table(plant)
    assert set(map(frozenset, turned.fouls)) == set(map(frozenset, plant.fouls))
    steps = "\n".join(hostile_steps(random, plant))
    assert trace(turned, steps) == trace(plant, steps)


@pytest.mark.parametrize("seed", range(4))
def test_random_shapes_are_proved(seed):
    text = shaped_station(seed, most_columns=2)
    assert "~" in text and prove(Logic(plant_of(text))).status == "proved", text


@pytest.mark.parametrize(
    ("lines", "corrected"),
    [
        (["Stem S1> PT[1N] Loop S2> PT[1R] Stem"], ["Stem S1> PT[1N] Loop S2> ~PT[1R] ~Stem"]),
        (["Stem S1> PT[1N] Loop S2> PT[1R] <S1 Stem"], ["Stem S1> PT[1N] Loop S2> ~PT[1R] <S1 ~Stem"]),
        (["Stem S1> PT[1N] Loop S2> PT[1R] ~Stem"], ["Stem S1> PT[1N] Loop S2> ~PT[1R] ~Stem"]),
        (["Stem PT[1N] Loop", "Stem PT[1R] Loop"], ["Stem PT[1R] ~Loop"]),
        (
            ["W 1T[1N] M 3T[3N] E", "W 1T[1R] A 5T[5N] Stem", "E 3T[3R] B 5T[5R] Stem"],
            ["~E ~3T[3R] B 5T[5R] Stem"],
        ),
        (
            ["Main PT[1N] East PT[1R] Main", "Main QT[2N] West QT[2R] Main"],
            ["~Main ~PT[1N] East PT[1R] Main", "Main QT[2N] West ~QT[2R] ~Main"],
        ),
    ],
)
def test_check_prints_the_corrected_line(lines, corrected):
    assert "write " + " and ".join(f'"{line}"' for line in corrected) + "." in said(station(*lines))


SCISSORS = ("A 2> 1T[1N] 2T[2N] B", "C 4> 3T[2N] 4T[1N] D", "A 1T[1R] X 4T[1R] D", "C 3T[2R] Y 2T[2R] B")
NEIGHBOUR = '[blocks.line]\ntracks = ["L"]\nneighbour = "w"\n'
BOTH = "throw 1 reverse; throw 2 reverse\nwait 15 s\nclear 2; clear 4\nexpect 2 proceed; expect 4 "


@pytest.mark.parametrize(("more", "aspect"), [("", "stop"), ('flyovers = [["X", "y"]]', "proceed")])
def test_the_diagonals_of_a_scissors_foul_unless_they_are_a_flyover(more, aspect):
    assert run_scenario(Logic(plant_of(station(*SCISSORS, more=more))), BOTH + aspect) == []


def foul_tracks(*lines, more=""):
    return {frozenset(way.track for way in pair) for pair in plant_of(station(*lines, more=more)).fouls}


@pytest.mark.parametrize(
    "lines",
    [
        ("A 1T[1N] M[9N] 2T[2N] B", "M[9R] Spur", *SCISSORS[1:]),
        ("B 2> 2T[2N] 1T[1N] A", "D 4> 4T[1N] 3T[2N] C", "D 4T[1R] X 1T[1R] A", "B 2T[2R] Y 3T[2R] C"),
        ("A 1T[1N] 2T[1N] B", "C 3T[1N] 4T[1N] D", "A 1T[1R] X 4T[1R] D", "C 3T[1R] Y 2T[1R] B"),
        ("A 1T[1N] 2T[2N] B", "C 3T[3N] 4T[4N] D", "A 1T[1R] X 4T[4R] D", "C 3T[3R] Y 2T[2R] B"),
        ("1T[1N] 2T[2N]", "3T[2N] 4T[1N]", "1T[1R] X 4T[1R]", "3T[2R] Y 2T[2R]"),
    ],
    ids=["with a spur", "from its other end", "tied to one lever", "four levers", "at the edges"],
)
def test_a_scissors_is_found_however_it_is_laid(lines):
    found = foul_tracks(*lines)
    assert {"X", "Y"} in found and len(found) <= 9


def test_two_loops_on_an_oval_are_no_scissors():
    lines = ("A 1T[1N] B 2T[2N] C 3T[3N] D 4T[4N] A", "A 1T[1R] E 2T[2R] C", "C 3T[3R] F 4T[4R] A")
    assert foul_tracks(*lines) == set()


def test_two_crossovers_in_a_row_are_no_scissors():
    lines = ("A 1T[1N] 2T[2N] B", "C 3T[1N] 4T[2N] D", "A 1T[1R] 3T[1R] 4T[2N]", "3T[1N] 4T[2R] 2T[2R] B")
    assert plant_of(station(*lines)).fouls == ()


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (station("A | B"), 4, "| is not at the end of a track"),
        (station("A B |", "B C"), 4, "B has a buffer stop at its east end, where it also joins C"),
        (station("A S> |"), 4, "signal S is not between two tracks"),
        (station("A ~ B"), 4, "~ stands apart"),
        (station("A ~S> B"), 4, "cannot be turned round"),
        (station("A B", more='fouls = ["A", "B"]'), 6, "in its own square brackets"),
        (station("A B", more='fouls = [["A", "Bb"]]'), 6, 'no track or way "Bb"'),
        (station("A B", more='fouls = [["A", "B"]]\nflyovers = [["B", "A"]]'), 6, "listed as a flyover too"),
        (station("A S> B C", more='[signals.S]\noverlap = ["C"]'), 7, "would not come to C"),
        (station("A S> B", "C T> D", more='fouls = [["B", "D"]]\n[signals.S]\nautomatic = true'), 4, "fouls D"),
        (
            station("A R> B S> 1T[1N] C", "D T> 1T[1R] C", more='[signals]\nR.automatic = true\nS.overlap = ["1T"]'),
            4,
            "nothing would hold the overlap of S",
        ),
        (station("A S> B C", more='fouls = [["A", "C"]]'), 4, "could never clear: a train that waits on A fouls C"),
        (
            station("Stem R> PT[1N] Loop S> ~PT[1R] ~Stem", more='[signals.S]\noverlap = ["PT"]'),
            4,
            "could never clear: the overlap of S needs a track or a switch that the route itself uses",
        ),
        (
            station("L 1T[1N] T> C", "A R> B S> 1T[1R] T> C", more=NEIGHBOUR + '[signals.S]\noverlap = ["1T"]'),
            5,
            "the overlap of S crosses or joins the route from w, in 1T",
        ),
        (
            station("L S> 1T[1N] C", "D T> 1T[1R] C", more=NEIGHBOUR + '[signals.S]\noverlap = ["1T"]'),
            4,
            "w's signal locks no route here, so nothing would hold the overlap of S",
        ),
    ],
)
def test_a_slip_is_named_with_its_line(text, line, words):
    assert any(f"t.toml:{line}: " in each and words in each for each in said(text).splitlines()), said(text)
