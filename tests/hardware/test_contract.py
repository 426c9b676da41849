"""What every backend must do. Each test runs on all of them."""

import threading
from dataclasses import dataclass
from typing import Any

import pytest

from station.hardware.safe import force_safe
from tests.hardware.rig import (
    NUMBER,
    OUTPUTS,
    now_ms,
    on_expander,
    on_module,
    on_pi,
    wiring_from,
    wiring_text,
)

REAL = ["lgpio", "rpi-gpio", "mcp23017", "modbus-tcp", "modbus-rtu"]
BUSES = REAL[2:]
SAFE_LEVELS = {name: name in ("2R.red", "2R.green") for name in OUTPUTS}  # green is active low
RESTRICTIVE = {"A": False, "T": False, "1.normal": False, "1.overload": True}
PERMISSIVE = {name: not value for name, value in RESTRICTIVE.items()}


@dataclass
class Rig:
    kind: str
    wiring: Any
    chip: Any

    def close_contact(self, name, closed=True):
        """A closed contact grounds a pin, and feeds a Modbus input."""
        level, pin = closed == self.kind.startswith("modbus"), NUMBER[name]
        if self.kind in BUSES:
            self.chip.field[pin] = level
        else:
            self.chip.drive(pin, level)

    def levels(self):
        return {name: self.chip.level(NUMBER[name]) for name in OUTPUTS}


class MockChip:
    def __init__(self, field):
        self._field, self._pins = field, field.banks[""].inputs | field.banks[""].outputs

    def drive(self, pin, level):
        (self._pins[pin].drive_high if level else self._pins[pin].drive_low)()

    def level(self, pin):
        return self._pins[pin].state

    @property
    def driven(self):
        return {number: [entry.state for entry in pin.states] for number, pin in self._pins.items()}

    answers = property(None, lambda self, on: (self._field.mend if on else self._field.fail)(""))


@pytest.fixture(params=["mock", *REAL])
def rig(request):
    kind = request.param
    if kind == "mock":
        return Rig(kind, wiring_from(wiring_text(on_pi)), None)
    if kind in ("lgpio", "rpi-gpio"):
        return Rig(kind, wiring_from(wiring_text(on_pi, f'gpio = "{kind}"')), request.getfixturevalue("header"))
    chip = request.getfixturevalue({"mcp23017": "expander", "modbus-tcp": "module"}.get(kind, "serial_module"))
    table, pin = ('kind = "mcp23017"', on_expander) if kind == "mcp23017" else (chip.table, on_module)
    return Rig(kind, wiring_from(wiring_text(pin, f"[hardware.devices.X]\n{table}")), chip)


@pytest.fixture
def woken():
    return threading.Event()


@pytest.fixture
def station(rig, start, woken):
    station = start(rig.wiring, woken.set, mock=rig.kind == "mock")
    rig.chip = rig.chip or MockChip(station.pins.field)
    for name in PERMISSIVE:
        rig.close_contact(name)
    station.until(lambda: PERMISSIVE.items() <= station.values.items() and not station.alarms)
    return station


def test_no_output_pulses_at_start_or_close(rig, station):
    station.pins.close()
    assert {name: set(rig.chip.driven[NUMBER[name]]) for name in OUTPUTS} == {
        name: {level} for name, level in SAFE_LEVELS.items()
    }


def test_an_open_contact_is_restrictive_and_the_others_are_undisturbed(rig, station):
    for name, value in RESTRICTIVE.items():
        rig.close_contact(name, False)
        station.until(lambda wanted={**PERMISSIVE, name: value}: wanted.items() <= station.values.items())
        rig.close_contact(name)


def test_an_edge_wakes_the_scan_or_else_a_quick_poll_does(rig, station, woken):
    woken.clear()
    station.scan()
    rig.close_contact("T", False)
    if rig.kind == "rpi-gpio":
        assert station.pins.next_due_ms(now := now_ms()) <= now + 5
    else:
        assert woken.wait(30)


def test_outputs_follow_with_their_polarity_and_end_safe(rig, station):
    station.write({"2R.red": False, "2R.green": True, "1.motor-reverse": True, "not wired": True})
    wanted = SAFE_LEVELS | {"2R.red": False, "2R.green": False, "1.motor-reverse": True}
    station.until(lambda: rig.levels() == wanted)
    station.pins.close()
    assert rig.levels() == SAFE_LEVELS


def test_a_lost_device_is_restrictive_alarms_and_recovers(rig, station):
    assert not station.pins.inputs_lost
    rig.chip.answers = False
    station.until(lambda: not station.values["T"])
    assert station.pins.inputs_lost
    station.until(lambda: RESTRICTIVE.items() <= station.values.items() and station.alarms)
    assert list(station.alarms) == ["device X" if rig.kind in BUSES else "device GPIO"]
    station.write({"2R.yellow": True})
    rig.chip.answers = True
    station.until(lambda: PERMISSIVE.items() <= station.values.items() and not station.alarms)
    assert not station.pins.inputs_lost
    station.until(lambda: rig.levels()["2R.yellow"])


@pytest.mark.parametrize("rig", BUSES, indirect=True)
def test_a_silent_reset_is_restrictive_alarms_and_is_put_right(rig, station):
    rig.chip.reset()
    station.until(lambda: RESTRICTIVE.items() <= station.values.items() and station.alarms)
    assert "was reset" in station.alarms["device X"]
    station.until(lambda: PERMISSIVE.items() <= station.values.items() and not station.alarms)
    assert rig.levels() == SAFE_LEVELS


@pytest.mark.parametrize("rig", REAL, indirect=True)
def test_safe_puts_out_what_a_killed_station_left_on(rig, station, monkeypatch):
    station.write({"2R.red": False, "2R.yellow": True})
    station.until(lambda: rig.levels()["2R.yellow"] and not rig.levels()["2R.red"])
    monkeypatch.setattr(station.pins._outputs, "safe", lambda: None)
    station.pins.close()
    assert rig.levels() != SAFE_LEVELS
    assert force_safe(rig.wiring) == []
    assert rig.levels() == SAFE_LEVELS
