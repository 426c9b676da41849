"""What `check` says about crossings, appliances and heads."""

import pytest

from station.errors import FileError
from station.plan.table import Table
from station.plant.load import plant_from

HEAD = 'format = 1\nname = "x"\nplan = ["0T 2R> 1T[5N] 2T 3T 4T", "0T 2R> 1T[5R] SPUR"]\n'
ROAD = '[crossings.road]\nislands = ["2T"]\n'
BOTH = ROAD + 'approaches = ["1T", "3T"]\n'
OWN = '[heads.own]\nstop = ["red"]\n'


def problems(text, head=HEAD):
    root = Table.parse(head + text, "x.toml")
    try:
        plant_from(root)
    except FileError as error:
        return error.problems
    return root.problems.found


@pytest.mark.parametrize(
    ("text", "line", "what"),
    [
        ("[crossings.road]\nislands = []\napproaches = ['1T']", 5, "needs an island"),
        (ROAD + 'approaches = ["1T", "4T"]', 6, "4T does not lead to an island"),
        (ROAD + 'approaches = ["1T", "2T"]', 6, "2T is an island too"),
        (BOTH + "gates = 3", 7, "true, false, 2 or 4"),
        (BOTH + 'gates = "true"', 7, "true, false, 2 or 4"),
        (BOTH + "gate_contacts = true", 7, "no such gates"),
        (BOTH + 'gates = true\nexit_delay = "5 s"', 8, "no such gates"),
        (BOTH + 'gate_delay = "2 s"', 7, "too short"),
        (BOTH + "flashes = 66", 7, "from 35 to 65"),
        (BOTH + "top_speed = 60", 7, "has no unit"),
        (BOTH + 'top_speed = "0 mph"', 7, "more than zero"),
        (BOTH + 'house_switches = ["5"]', 7, "another beyond it"),
        (ROAD + 'approaches = ["3T"]\nsiding_switches = ["5"]', 7, "does not turn trains"),
        ('[switches.5]\nlock = "office"', 5, "for a hand switch"),
        ('[switches.5]\nkind = "hand"\ntarget = true', 6, "for a spring switch"),
        ('[switches.5]\nkind = "hand"\nemergency_release = true', 6, "for a power switch"),
        ('[switches.5]\nkind = "hand"\nreleasing_track = "0T"', 6, "nothing without lock"),
        ('[switches.5]\nkind = "hand"\nlock = "office"\nreleasing_track = "SPUR"', 7, "not on the main line"),
        ('[switches.5]\nkind = "hand"\nonly_when = "0TR"', 6, "nothing here can stop the crew"),
        ('[switches.5]\nkind = "spring"\nform = "derail"', 5, "one turnout in one track"),
        ("[signals.2R]\nautomatic = true", 3, "power switch or diamond"),
        ("[detectors.D]\nsignals = []", 5, "would stop no train"),
        ('[detectors.D]\nsignals = ["2L"]', 5, 'no signal "2L"'),
        ('[tracks.0T]\nbroken_rail = "hold"', 5, "at the plan's edge"),
        ('[signals.2R]\nhead = "semaphore"', 5, 'no head "semaphore"'),
        ('[heads.dwarf]\nstop = ["red"]\napproach = ["green"]', 4, "is a standard head"),
        ('[heads.own]\napproach = ["yellow"]', 4, "stop is missing"),
        (OWN + 'clear = ["green"]', 4, "approach is missing"),
        (OWN + 'approach = ["RED"]', 6, "looks the same as stop"),
        (OWN + "approach = []", 6, "needs a lamp"),
        (OWN + 'approach = ["dim yellow"]', 6, "not one lamp"),
        (OWN + 'approach = ["ramp"]', 6, "another meaning"),
        (OWN + 'approach = ["a", "flashing a"]', 6, "both steady and flashing"),
        ('[heads.own]\nstop = ["flashing red"]\napproach = ["yellow"]', 5, "must be steady"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, line, what):
    found = [p for p in problems(text) if what in p.what]
    assert [(p.line, p.warning, bool(p.remedy)) for p in found][:1] == [(line, False, True)]


def test_a_signal_that_leads_only_over_an_open_hand_switch_is_refused():
    head = HEAD.replace("1T[5R] SPUR", "1T[5R] <2L SPUR")
    (problem,) = problems('[switches.5]\nkind = "hand"', head)
    assert "signal 2L could never clear" in problem.what
    assert not problems('[switches.5]\nkind = "spring"', head.replace("2T 3T", "<2LA 2T 3T"))


def test_a_head_that_one_failed_lamp_could_better_needs_lamp_proving():
    text = OWN + 'restricting = ["red", "yellow"]\napproach = ["yellow"]\n[signals.2R]\nhead = "own"\n'
    text = 'meant = ["aspects of 2R"]\n' + text
    (warning,) = problems(text)
    assert warning.warning and "red lamp out, restricting could read as approach" in warning.what
    assert not problems(text + "lamp_proving = true")


@pytest.mark.parametrize(
    ("west_ft", "settings", "said"),
    [
        (880, "", []),  # 60 mph is 88 ft a second, and 0T is as long again
        (870, "", ["west approach to 2T gives 19.8 s"]),
        (870, 'least_warning = "19 s"', []),
        (880, "gates = 4", ["west approach to 2T gives 20.0 s of warning at top speed, and needs 24 s"]),
    ],
)
def test_check_warns_of_an_approach_that_is_too_short(west_ft, settings, said):
    lengths = {"0T": west_ft, "1T": west_ft, "3T": 3000}
    text = f'{ROAD}approaches = ["0T", "1T", "3T"]\ntop_speed = "60 mph"\n{settings}\n[tracks]\n'
    found = problems(text + "".join(f'{track}.length = "{ft} ft"\n' for track, ft in lengths.items()))
    assert len(found) == len(said)
    assert all(problem.warning and what in problem.what for problem, what in zip(found, said, strict=True))


def test_check_says_when_it_cannot_tell():
    (warning,) = problems(BOTH + 'top_speed = "60 mph"')
    assert warning.warning and "without the length of 1T" in warning.what


def test_a_crossover_has_no_releasing_track():
    head = 'format = 1\nname = "x"\nplan = ["A 1T[9N] B", "C 2T[9N] D", "A 1T[9R] 2T[9R] D"]\n'
    (problem,) = problems('[switches.9]\nkind = "hand"\nlock = "office"\nreleasing_track = "A"', head)
    assert (problem.line, problem.warning, "other end of crossover 9" in problem.what) == (7, False, True)
