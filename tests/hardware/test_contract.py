"""What every driver must do. Each test runs on the Pi's three libraries, the mock, and every kind in the table."""

import threading
import time
import tomllib
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from station.errors import UserError
from station.hardware.cabinet.assign import assign
from station.hardware.cabinet.listing import terminal_list
from station.hardware.devices import read_device
from station.hardware.drivers import KINDS
from station.hardware.safe import force_safe, recall, remember
from station.plan.table import Table
from tests.hardware.rig import INPUTS, OUTPUTS, now_ms, on_pi, wiring_from, wiring_text

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
LIBRARIES = ["gpiod", "lgpio", "rpi-gpio"]
KEYS = {kind: f'kind = "{kind}"\n{each.example}' for kind, each in KINDS.items()}
KEYS |= {
    "dcc-ex over tcp": 'kind = "dcc-ex"\nhost = "127.0.0.1"',
    "mqtt-io": 'kind = "mqtt"\ndialect = "mqtt-io"\ntopic = "yard"',
    "tasmota": 'kind = "mqtt"\ndialect = "tasmota"\ntopic = "yard"',
}
DEVICES = list(KEYS)
WITHOUT_INPUTS = ["pca9685", "ws2812"]
WITH_INPUTS = [kind for kind in DEVICES if kind not in WITHOUT_INPUTS]
WITHOUT_CHECKSUMS = ["cmri", "dcc-ex", "mqtt", "tasmota"]
SAFE_LEVELS = {name: name in ("2R.red", "2R.green") for name in OUTPUTS}  # green is active low
RESTRICTIVE = {"A": False, "T": False, "1.normal": False, "1.overload": True}
PERMISSIVE = {name: not value for name, value in RESTRICTIVE.items()}


@dataclass
class Rig:
    kind: str
    wiring: Any
    chip: Any

    def wire(self, name):
        return next(wire for wire in self.wiring.wires if wire.name == name)

    def wired(self, table):
        """As much of it as this device has the pins for."""
        return {wire.name: table[wire.name] for wire in self.wiring.wires if wire.name in table}

    def is_permissive(self, station):
        return self.wired(PERMISSIVE).items() <= station.values.items() and not station.alarms

    def is_restrictive(self, station):
        return self.wired(RESTRICTIVE).items() <= station.values.items() and station.alarms

    @property
    def safe_levels(self):
        return self.wired(SAFE_LEVELS) | ({"2R.green": False} if self.kind == "ws2812" else {})

    def close_contact(self, name, closed=True):
        """A closed contact grounds a pin that has a pull-up, and feeds any other."""
        wire = self.wire(name)
        level = closed != wire.high_if_broken
        if self.kind in DEVICES:
            self.chip.put(wire.pin, level)
        else:
            self.chip.drive(wire.pin, level)

    def levels(self):
        return {name: self.chip.level(self.wire(name).pin) for name in self.safe_levels}


class MockChip:
    def __init__(self, pins):
        self._field, self._pins = pins.field, {wire.pin: pins.field.pin(wire.name) for wire in pins.wiring.wires}

    def drive(self, pin, level):
        (self._pins[pin].drive_high if level else self._pins[pin].drive_low)()

    def level(self, pin):
        return self._pins[pin].state

    @property
    def driven(self):
        return {number: [entry.state for entry in pin.states] for number, pin in self._pins.items()}

    answers = property(None, lambda self, on: (self._field.mend if on else self._field.fail)(""))


def wired_to(kind, broker="mqtt://127.0.0.1:1", tables=""):
    """From nothing but what the kind says of itself. Its times are short, so that the tests are."""
    keys = KEYS[kind].replace('"yard"', f'"{uuid.uuid4().hex}"') + '\npoll = "20 ms"\nstale = "500 ms"'
    device = read_device("X", Table.parse(keys, ""))
    outputs = OUTPUTS[:3] if kind == "ws2812" else OUTPUTS[:3] + OUTPUTS[4:] if kind == "pcf8574" else OUTPUTS
    pins = dict(zip(INPUTS, device.spare_pins(True), strict=False))
    pins |= zip(outputs, reversed(device.spare_pins(False)[:16]), strict=False)
    lines = {name: f'"{device.pin_name(pin, name in INPUTS)}"' for name, pin in pins.items()}
    if kind != "ws2812":
        lines["2R.green"] = f'{{ pin = {lines["2R.green"]}, active = "low" }}'
    wires = "".join(f"{name} = {pin}\n" for name, pin in lines.items())
    return wiring_from(f'{tables}[mqtt]\nbroker = "{broker}"\n[hardware.devices.X]\n{keys}\n[wiring]\n{wires}')


@pytest.fixture(params=["mock", *LIBRARIES, *DEVICES])
def rig(request, simulate, quick_recovery):
    kind = request.param
    if kind == "mock":
        return Rig(kind, wiring_from(wiring_text(on_pi)), None)
    if kind in LIBRARIES:
        return Rig(kind, wiring_from(wiring_text(on_pi, f'gpio = "{kind}"')), request.getfixturevalue("header"))
    broker = [request.getfixturevalue("shared_broker").url] if '"mqtt"' in KEYS[kind] else []
    return Rig(kind, *simulate(wired_to(kind, *broker)))


@pytest.fixture
def woken():
    return threading.Event()


@pytest.fixture
def station(rig, start, woken):
    station = start(rig.wiring, woken.set, mock=rig.kind == "mock")
    rig.chip = rig.chip or MockChip(station.pins)
    station.until(lambda: rig.chip.driven[rig.wire("2R.red").pin])  # mqtt-io tells nothing twice, so be listening
    for name in rig.wired(PERMISSIVE):
        rig.close_contact(name)
    station.until(lambda: rig.is_permissive(station))
    return station


def test_no_output_pulses_at_start_or_close(rig, station):
    station.pins.close()
    assert {name: set(rig.chip.driven[rig.wire(name).pin]) for name in rig.safe_levels} == {
        name: {level} for name, level in rig.safe_levels.items()
    }


@pytest.mark.parametrize("rig", ["mock", *LIBRARIES, *WITH_INPUTS], indirect=True)
def test_an_open_contact_is_restrictive_and_the_others_are_undisturbed(rig, station):
    for name, value in RESTRICTIVE.items():
        rig.close_contact(name, False)
        station.until(lambda wanted={**PERMISSIVE, name: value}: wanted.items() <= station.values.items())
        rig.close_contact(name)


@pytest.mark.parametrize("rig", ["mock", *LIBRARIES, *WITH_INPUTS], indirect=True)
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
    changed = {"2R.red": False, "2R.green": not rig.safe_levels["2R.green"], "1.motor-reverse": True}
    wanted = rig.wired(SAFE_LEVELS | changed)
    station.until(lambda: rig.levels() == wanted)
    station.pins.close()
    assert rig.levels() == rig.safe_levels


def test_a_lost_device_is_restrictive_alarms_and_recovers(rig, station):
    assert not station.pins.inputs_lost
    rig.chip.answers = False
    if rig.kind not in WITHOUT_INPUTS:
        station.until(lambda: not station.values["T"])
        assert station.pins.inputs_lost
    station.until(lambda: rig.is_restrictive(station))
    assert list(station.alarms) == ["device X" if rig.kind in DEVICES else "device GPIO"]
    station.write({"2R.yellow": True})
    rig.chip.answers = True
    station.until(lambda: rig.is_permissive(station))
    assert not station.pins.inputs_lost
    station.until(lambda: rig.levels()["2R.yellow"])


@pytest.mark.parametrize("rig", DEVICES, indirect=True)
def test_a_silent_reset_is_restrictive_alarms_and_is_put_right(rig, station):
    rig.chip.reset()
    if rig.chip.shows_reset:
        station.until(lambda: rig.is_restrictive(station) and "was reset" in station.alarms["device X"])
    station.until(lambda: rig.is_permissive(station) and rig.levels() == rig.safe_levels)


@pytest.mark.parametrize("rig", WITHOUT_CHECKSUMS, indirect=True)
def test_a_garbled_device_is_restrictive_alarms_and_recovers(rig, station):
    rig.chip.garbles = True
    rig.close_contact("T", False)
    station.until(lambda: not station.values["T"] and station.pins.inputs_lost and station.alarms)
    rig.chip.garbles = False
    rig.close_contact("T")
    station.until(lambda: rig.is_permissive(station))


@pytest.mark.parametrize("rig", [*LIBRARIES, *DEVICES], indirect=True)
def test_safe_puts_out_what_a_killed_station_left_on(rig, station, monkeypatch, tmp_path):
    remember(rig.wiring, tmp_path)
    station.write({"2R.red": False, "2R.yellow": True})
    station.until(lambda: rig.levels()["2R.yellow"] and not rig.levels()["2R.red"])
    monkeypatch.setattr(station.pins._outputs, "safe", lambda: None)
    station.pins.close()
    assert rig.levels() != rig.safe_levels
    assert force_safe(recall(tmp_path)).complaints == []
    assert rig.levels() == rig.safe_levels


@pytest.mark.parametrize("rig", DEVICES, indirect=True)
def test_a_late_answer_holds_up_no_scan_and_is_not_believed(rig, station):
    rig.chip.awake.clear()
    station.until(lambda: rig.is_restrictive(station))
    station.write({"2R.yellow": True})
    if rig.kind in WITHOUT_INPUTS:
        rig.chip.awake.set()
        station.until(lambda: rig.levels()["2R.yellow"] and not station.alarms)
        return
    rig.close_contact("T", False)
    rig.chip.awake.set()
    station.until(lambda: station.values["T"] or (station.values["A"] and rig.levels()["2R.yellow"]))
    assert not station.values["T"]


@pytest.mark.parametrize("rig", KINDS, indirect=True)
def test_a_device_that_is_dead_at_start_stops_nothing_and_safe_names_its_outputs(rig, start):
    rig.chip.answers = False
    station = start(rig.wiring)
    station.until(lambda: rig.chip.device.place in station.alarms.get("device X", ""))
    assert rig.is_restrictive(station) and station.pins.lost == set(rig.wired(RESTRICTIVE))
    station.pins.close()
    (complaint,) = force_safe(rig.wiring).complaints
    assert "device X" in complaint and all(name in complaint for name in rig.safe_levels)


@pytest.mark.parametrize("kind", [kind for kind in DEVICES if kind != "ws2812"])
def test_a_solenoids_pulse_ends_though_the_scan_has_frozen(kind, request, simulate, start):
    broker = request.getfixturevalue("shared_broker").url
    wiring, chip = simulate(wired_to(kind, broker, '[switches.1]\nmotor = "solenoid"\npulse = "50 ms"\n'))
    station, coil = start(wiring), next(wire.pin for wire in wiring.wires if wire.name == "1.motor-reverse")
    station.write({"1.motor-reverse": True})
    deadline = time.monotonic() + 30
    while True not in chip.driven[coil] or chip.level(coil):
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("kind", DEVICES)
def test_the_commands_know_every_kind(kind, start):
    wiring = wired_to(kind)
    assert wiring.devices["X"].kind in terminal_list(wiring) and '"1.reverse" =' in assign(wiring, new_tables=False)
    mock = start(wiring, mock=True)
    mock.until(lambda: mock.values["T"])
    assert wiring.devices["X"].extra in (
        None,
        *tomllib.loads(PYPROJECT.read_text())["project"]["optional-dependencies"],
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "mqtt"])
def test_a_missing_library_names_its_extra(kind, start, monkeypatch):
    wiring = wired_to(kind)
    monkeypatch.setattr(KINDS[kind], "open", lambda *_: __import__("no_such_library"))
    with pytest.raises(UserError, match=rf'device X .*"{wiring.devices["X"].extra}" extra.* -m pip install '):
        start(wiring)
