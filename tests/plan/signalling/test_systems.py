"""What `check` says of signal systems, heads and distants; and where a user's own system goes."""

import pytest

from station.errors import FileError
from station.link.jmri.names import items
from station.shipped import CONFIG
from station.sim.scenario import run_scenario
from station.stationfile import load_station, parse_station

PARK = (CONFIG / "signals" / "systems" / "park.toml").read_text()
LINE = 'plan = ["A 1> B 3> C 5> D 7> E"]\n'
FORK = 'plan = ["A 1> PT[9N] B 3> C", "A PT[9R] D"]\n'


def station(text):
    return parse_station('format = 1\nname = "t"\n' + text, "t.toml")


def said(text):
    try:
        return "\n".join(map(str, station(text).warnings))
    except FileError as error:
        return str(error)


def with_system(folder, system):
    (folder / "own.toml").write_text(system)
    (folder / "t.toml").write_text(f'format = 1\nname = "t"\nsystem = "own.toml"\n{LINE}')
    return load_station(folder / "t.toml")


@pytest.mark.parametrize(
    ("old", "new", "what"),
    [
        ('full = { stop = "caution"', 'full = { stop = "go"', "go gives no warning that the next signal is at stop"),
        ('medium = { stop = "slow"', 'medium = { stop = "caution"', "allows full speed over a medium turnout"),
        ('medium = "caution", full', 'medium = "go", full', "the next signal is for medium speed"),
        ('distant = { stop = "caution"', 'distant = { stop = "stop"', "a distant cannot show stop"),
        ('"slow", next = "stop" }', '"slow", next = "stop", fallback = "caution" }', "which is a better aspect"),
        ('"full", next = "stop" }', '"full", next = "stop", fallback = "caution" }', "come round"),
        ('next = "full"', 'next = "clear"', "the next signal is at caution"),
        ('stop = { speed = "stop" }', 'stop = { speed = "full" }', "stop means stop in every system"),
        ('slow = ["flashing yellow"]', 'slow = ["yellow"]', "looks the same as caution"),
        ('slow = ["flashing yellow"]', 'slow = "go"', "a driver would take it for go"),
        ('go = ["green"]', 'optional = ["yellow"]', "would not read as stop"),
        ('go = ["green"]', 'look = { red = "red <svg>" }', "not a colour and a place"),
        ('"full", next = "stop" }', '"full", next = "stop", called = "go" }', "go is called go too"),
        ("format = 1", "format = 2", "this release reads format 1"),
        ('head = "three-lamp"', 'haed = "three-lamp"', "unknown key"),
    ],
)
def test_a_faulty_system_is_refused_at_its_line(tmp_path, old, new, what):
    line = PARK[: PARK.index(old)].count("\n") + 1
    with pytest.raises(FileError) as refusal:
        with_system(tmp_path, PARK.replace(old, new, 1))
    problem = next(problem for problem in refusal.value.problems if what in problem.what)
    assert problem.file.endswith("own.toml") and problem.remedy
    assert problem.line == line or "at caution" in what


def test_a_system_may_extend_a_named_one(tmp_path):
    advance = """format = 1
extends = "us-1940"
aspects.advance-approach = { speed = "full", next = "full", fallback = "approach" }
table.full.caution = "advance-approach"
[heads.colour-light]
stop = ["red"]
approach = ["yellow"]
advance-approach = ["flashing yellow"]
clear = ["green"]
"""
    steps = "clear 1; clear 3; clear 5\nexpect 5 approach; expect 3 advance-approach; expect 1 clear"
    assert not run_scenario(with_system(tmp_path, advance).logic, steps)


def test_the_text_that_is_deployed_and_recorded_needs_no_other_file(tmp_path):
    file = with_system(tmp_path, PARK + '# "quoted" \\ été\n')
    copy = parse_station(file.source, "/nowhere/station.toml")
    assert (copy.logic.checksum, copy.source) == (file.logic.checksum, file.source)
    assert 'next = \\"full\\"' in file.source


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (LINE + 'system = "british"', 'no system "british"'),
        (LINE + 'system = "absent.toml"', "absent.toml:1: cannot be read"),
        (LINE + 'system = "uk"\nhead = "dwarf"', 'no head "dwarf"'),
        (LINE + 'system = "de-hv"\ntrains.braking = "9 m"', "nothing warns a driver that signal 3 is at stop"),
        (
            FORK + 'system = "de-hv"\ntrains.braking = "9 m"',
            "with its yellow lamp out, the route to D reads as a faster",
        ),
        (FORK + 'system = "uk"\ntrains.braking = "9 m"\nsignals.1.junction_indicator.4 = "D"', "junction-4 lamp out"),
        (LINE + 'head = "semaphore"', 'Add system = "uk"'),
        (LINE + 'signals.1 = { distant = true, head = "dwarf" }', "cannot show approach"),
        (LINE + 'signals.1 = { distant = true, overlap = ["B"] }', "overlap: unknown key"),
        (LINE + "signals.7.distant = true", "distant 7 will always show approach"),
        (LINE + "signals.1.arm_proving = true", "has no arm"),
        (LINE + 'signals.1.lamp_proving = "hot"', 'or "lit"'),
        (LINE + 'signals.1.junction_indicator.7 = "B"', 'no position "7"'),
        (LINE + 'signals.1.route_indicator.X = "E"', "route-X can never light for E"),
        (LINE + 'system = "uk"\nsignals.7.head = "four-aspect"', "signal 7 has yellow-2, green, which can never light"),
        (FORK + 'system = "uk"', "signal 1 looks the same, caution, for B at full speed and for D at medium speed"),
        (FORK + 'signals.1.head = "colour-light-2"', "signal 1 looks the same, approach"),
        (
            FORK + 'system = "de-hv"\nhead = "own"\nheads.own = { hp0 = ["red"], hp1 = ["green"] }',
            "no aspect for its medium",
        ),
    ],
)
def test_check_says(text, what):
    assert what in said(text)


def test_a_double_yellow_that_the_system_never_calls_for_is_named():
    head = '[heads.uk]\nstop = ["red"]\napproach = ["yellow"]\napproach-medium = ["yellow", "top"]\nclear = ["green"]'
    assert "has top, which can never light" in said(f'{LINE}head = "uk"\n{head}')


@pytest.mark.parametrize("text", [LINE + 'system = "uk"\nhead = "four-aspect"', FORK, FORK + 'system = "de-hv"'])
def test_a_sound_file_has_no_warning(text):
    assert "look" not in said(text) and "light" not in said(text)


@pytest.mark.parametrize(
    ("settings", "tracks"),
    [
        ('head = "three-aspect"', "D"),
        ('head = "four-aspect"', "CD"),
        ('head = "two-aspect"\nsignals.3.distant = true\nsignals.5.distant = true', "CD"),
        ('head = "semaphore"\nsignals.1.distant = true', "BCD"),
    ],
)
def test_the_approach_reaches_back_to_the_first_signal_that_it_changes(settings, tracks):
    plant = station(f'{LINE}system = "uk"\nsignals.7.approach = ["D"]\n{settings}').plant
    assert sorted(plant.approaches["7"]) == list(tracks)


def test_a_distant_must_leave_room_to_stop_and_a_repeater_need_not():
    text = (
        LINE + 'signals = { 1.distant = true, 3.distant = true }\ntracks = { B.length = "40 m", C.length = "40 m" }\n'
    )
    assert "distant" not in said(text + 'trains.braking = "80 m"')
    assert "distant 1 is 80 m (262 ft) from signal 5, too short" in said(text + 'trains.braking = "81 m"')


def test_a_lamp_that_can_never_light_needs_no_pin():
    missing = station(LINE + 'system = "uk"\nsignals.1.distant = true').wiring.missing
    lamps = "3.red 3.yellow 3.yellow-2 3.green 5.red 5.yellow 5.yellow-2 7.red 7.yellow 1.yellow 1.green"
    assert [name for name in missing if "." in name] == lamps.split()


@pytest.mark.parametrize(
    ("system", "signal", "aspect", "mast", "payload"),
    [
        ("uk", "3", "preliminary-caution", "BR-2003:4-c", "Preliminary Caution; Lit"),
        ("de-hv", "1", "vr2", "DB-HV-1969:distant", "Vr2; Lit"),
        ("de-hv", "1", "dark", "DB-HV-1969:distant", "Vr0; Unlit"),
        ("de-ks", "3", "ks2", "PRR-1956:PL-2-high", "Approach; Lit"),
    ],
)
def test_jmri_is_given_a_name_that_its_mast_has(system, signal, aspect, mast, payload):
    file = station(f'{LINE}system = "{system}"\nsignals.1.distant = true')
    item = next(item for item in items(file.plant, file.jmri) if item.id == f"t.{signal}")
    assert mast in item.system_name and item.show({"signals": {signal: aspect}}) == f"{payload}; Unheld"
