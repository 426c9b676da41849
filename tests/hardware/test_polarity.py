"""A detector that pulls its pin low for a train, and a track that reads backwards."""

import pytest

from station.errors import FileError
from station.hardware.commission.panel import Panel
from station.hardware.load import wiring_of
from station.hardware.pins import open_pins
from station.plan.table import Table
from tests.hardware.rig import PLAN, wiring_from

MODULE = '[hardware.devices.X]\nkind = "modbus-tcp"\nhost = "127.0.0.1"\n'
FALSE_CLEAR = "read clear with a train there"


def read(options, pin=5, hardware=""):
    root = Table.parse(f"{PLAN}[hardware]\n{hardware}\n{MODULE}[wiring]\nT = {{ pin = {pin}{options} }}", "halt.toml")
    wiring = wiring_of(root)
    return wiring, [str(warning) for warning in root.problems.warnings if "no pin for" not in warning.what]


def is_clear(wiring, high):
    """With the pin high, low, or None for its wire broken."""
    pins = open_pins(wiring, lambda: None, mock=True)
    pin = pins.field.pin("T")
    pins.field.cut("T") if high is None else pin.drive_high() if high else pin.drive_low()
    return pins.read(0)["T"]


@pytest.mark.parametrize(
    ("options", "pin", "clear_when_high", "clear_when_broken", "warning"),
    [
        ("", 5, False, False, None),
        (', occupied = "high"', 5, False, False, None),
        (', occupied = "low"', 5, True, True, FALSE_CLEAR),
        (', Occupied = "LOW"', 2, True, True, FALSE_CLEAR),
        (', occupied = "low", bias = "down"', 5, True, False, None),
        (', occupied = "high", bias = "down"', 5, False, True, FALSE_CLEAR),
        (', occupied = "low"', '"X.input0"', True, False, None),
        (', occupied = "high"', '"X.input0"', False, True, FALSE_CLEAR),
        # These keep the meaning that they were released with.
        (', active = "low"', 5, False, False, 'goes low for a train, write occupied = "low"'),
        (', active = "high"', 5, True, False, 'empty track, write occupied = "low", bias = "down"'),
        (', active = "high", bias = "up"', 5, True, True, FALSE_CLEAR),
        (', active = "low"', '"X.input0"', False, True, FALSE_CLEAR),
    ],
)
def test_what_a_track_reads_and_what_check_says(options, pin, clear_when_high, clear_when_broken, warning):
    wiring, warnings = read(options, pin)
    found = [is_clear(wiring, level) for level in (True, False, None)]
    assert found == [clear_when_high, not clear_when_high, clear_when_broken]
    assert warning in warnings[-1] if warning else not warnings
    assert ("makes T read CLEAR while" in "".join(warnings)) == ("active" in options)
    assert "leave active out" not in "".join(warnings)


@pytest.mark.parametrize("active", ["high", "low"])
def test_the_advice_for_a_setting_that_was_right_changes_nothing_but_the_warning(active):
    wiring, (warning,) = read(f', active = "{active}"')
    assert read(", " + warning.rpartition("write ")[2].rstrip(".")) == (wiring, [])


def test_one_line_can_speak_for_every_track_and_for_nothing_else():
    text = '[hardware]\noccupied = "low"\n[wiring]\nA = 4\nT = 5\nB = { pin = 6, occupied = "high" }\n1.normal = 7'
    root = Table.parse(PLAN + text, "halt.toml")
    assert [wire.active_high for wire in wiring_of(root).wires] == [True, True, False, False]
    (warning,) = (warning for warning in root.problems.warnings if FALSE_CLEAR in warning.what)
    assert warning.line == 5 and "makes A, T read" in warning.what


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ('T = { pin = 5, occupied = "low", active = "high" }', "Remove active"),
        ('1.normal = { pin = 5, occupied = "low" }', "1.normal is not a track"),
        ("T = { pin = 5, occupied = 0 }", "must be text"),
    ],
)
def test_a_muddle_is_refused(line, what):
    with pytest.raises(FileError, match=what):
        wiring_from(f"[wiring]\n{line}")


def commission(options, empty, occupied):
    """The two are the pins that are high at each step; None loses the header."""
    pins = open_pins(wiring_from(f"[wiring]\nA = 4\nT = {{ pin = 5{options} }}"), lambda: None, mock=True)
    panel = Panel(pins, lambda _text: None, (log := []).append)
    panel.scan(0)
    panel.typed(0, "tracks t")
    for now_ms, high in ((100, empty), (200, occupied)):
        for name in "AT":
            pins.field.pin(name).drive_high() if name in (high or "") else pins.field.pin(name).drive_low()
        if high is None:
            pins.field.fail("")
        panel.scan(now_ms)
        panel.scan(now_ms + 50)
        panel.typed(now_ms + 50, "")
    return log[-1]


@pytest.mark.parametrize(
    ("options", "empty", "occupied", "verdict"),
    [
        ("", "", "T", "T is right"),
        ("", "T", "", 'BACKWARDS: occupied when empty, and CLEAR under a vehicle. Write occupied = "low"'),
        (', active = "low"', "T", "", 'Write occupied = "low"'),
        (', occupied = "low"', "T", "", "T is right"),
        (', occupied = "low"', "", "T", 'Write occupied = "high"'),
        ("", "", "", "read CLEAR both times"),
        ("", "T", "T", "read occupied both times"),
        ("", "", "A", "A went occupied instead"),
        ("", "", "AT", "A went occupied with it"),
        ("", "", None, "could NOT be tested"),
    ],
)
def test_commission_holds_a_track_against_what_is_on_it(options, empty, occupied, verdict):
    assert verdict in commission(options, empty, occupied)
