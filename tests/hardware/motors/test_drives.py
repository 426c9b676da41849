"""Coils, servos and one-pin drivers, on the real pin layer and a model of the Pi."""

import time
from dataclasses import replace

import pytest

from station.errors import FileError, UserError
from station.hardware.cabinet.assign import assign
from station.hardware.commission.panel import Panel
from station.hardware.motors import drives
from station.hardware.pi import pwm
from station.hardware.safe import force_safe
from tests.hardware.rig import wiring_from

SOLENOID = '[switches.1]\nmotor = "solenoid"\npulse = "30 ms"\ndetectors = 0\n'
SERVO = '[switches.1]\nmotor = "servo"\nthrow = "1 s"\n[wiring]\n"1.motor" = { pin = 18, servo = [1000, 2000] }\n'
ARM = '[wiring]\n"2R.green" = { pin = 19, servo = [1800, 1200], sweep = "600 ms" }\n'
ONE_PIN = '[switches.1]\nmotor = "stall"\ndriver = "one-pin"\n'
EXPANDER = '[hardware.devices.X]\nkind = "mcp23017"\n'


def wait_for(condition):
    """With no scan at all."""
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def width_us(tmp_path, monkeypatch, header):
    """Reads a channel of the kernel's PWM chip. A Pi 5's fan has a chip too, which must be left alone."""
    for number, device in enumerate(("1f0009c000.pwm", "fe20c000.pwm")):
        for channel in ("pwm0", "pwm1"):
            (folder := tmp_path / f"pwmchip{number}" / channel).mkdir(parents=True)
            for name in ("period", "duty_cycle", "enable"):
                (folder / name).write_text("0")
        (folder.parent / "device").symlink_to(tmp_path / device)
    monkeypatch.setattr(pwm, "CHIPS", tmp_path)

    def read(channel=0):
        folder = tmp_path / "pwmchip1" / f"pwm{channel}"
        assert [(folder / name).read_text() for name in ("period", "enable")] == ["20000000", "1"]
        return int((folder / "duty_cycle").read_text()) // 1000

    return read


def run(pins, from_ms, to_ms, look):
    return [(pins.read(now_ms), look())[1] for now_ms in range(from_ms, to_ms, 100)]


def test_a_frozen_scan_does_not_leave_a_coil_on(header, start):
    pins = start(wiring_from(SOLENOID + '[wiring]\n"1.motor-reverse" = { pin = 4, active = "low" }')).pins
    began_s = time.monotonic()
    pins.write(0, {"1.motor-reverse": True})
    wait_for(lambda: header.outputs[4])
    assert header.driven[4] == [True, False, True] and time.monotonic() - began_s >= 0.03


def test_nor_does_one_that_froze_in_the_middle_of_a_write(header, start):
    pins = start(wiring_from(SOLENOID + '[wiring]\n"1.motor-reverse" = 12')).pins
    pins.write(0, {"1.motor-reverse": True})
    with pins._outputs._drives["1.motor-reverse"]._lock:
        wait_for(lambda: not header.outputs[12])


def test_a_pulse_that_waits_for_its_polarity_is_still_whole_and_a_stop_ends_it(header, start):
    text = SOLENOID.replace("30 ms", "2 s") + 'driver = "polarity"\n[wiring]\n"1.motor" = 12\n"1.motor-power" = 13'
    pins = start(wiring_from(text)).pins
    pins.write(0, {"1.motor": True, "1.motor-power": True})
    assert (header.outputs[12], header.outputs[13], pins.read(10)["1.driven"]) == (True, False, False)
    pins.write(30, {"1.motor-power": False})
    assert pins.read(50)["1.driven"] and header.outputs[13]
    pins.safe()
    assert (header.driven[12], header.driven[13]) == ([False, True], [False, True, False])


def test_a_pulse_is_not_kept_for_a_device_that_is_away(start, simulate, monkeypatch):
    monkeypatch.setattr(drives, "LATE_MS", 20)
    wiring, chip = simulate(wiring_from(SOLENOID + EXPANDER + '[wiring]\n"1.motor-reverse" = "X.GPA0"'))
    scanner = start(wiring)
    scanner.until(lambda: scanner.values["1.driven"])
    chip.answers = False
    scanner.write({"1.motor-reverse": True})
    coil = scanner.pins._outputs._drives["1.motor-reverse"]
    scanner.until(lambda: coil.missed and not coil.is_firing)
    chip.answers = True
    scanner.until(lambda: coil.bank.is_up_to_date and not coil.bank.fault)
    scanner.scan()
    assert not any(chip.driven[0]) and not scanner.values["1.driven"]


def test_a_stroke_does_not_count_while_the_heartbeat_relay_may_be_down(start):
    wires = '[wiring]\n"1.motor-reverse" = 12\n"2R.green" = "X.GPA0"'
    pins = start(wiring_from(SOLENOID + "[hardware]\nheartbeat = 27\n" + EXPANDER + wires), mock=True).pins
    assert [pins.read(now_ms).get("1.driven") for now_ms in (0, 50, 1000, 1050)] == [True, None, False, True]
    pins.field.fail("X")
    assert pins.read(1100)["1.driven"] is False


def test_one_pin_steers_before_the_power_comes_and_stays_when_it_goes(header, start):
    pins = start(wiring_from(ONE_PIN + '[wiring]\n"1.motor" = 12\n"motors.supply" = 13')).pins
    pins.write(0, {"1.motor": True})
    assert not header.outputs[12]
    pins.write(0, {"motors.supply": True})
    assert run(pins, 0, 200, lambda: (header.outputs[12], header.outputs[13])) == [(True, False), (True, True)]
    pins.write(200, {"1.motor": False, "motors.supply": False})  # as after a breach
    pins.close()
    force_safe(pins.wiring)
    assert header.driven[12] == [False, True] and not header.outputs[13]


def test_the_power_goes_while_the_steering_device_is_lost(start):
    text = ONE_PIN + EXPANDER + '[wiring]\n"1.motor" = "X.GPA0"\n"motors.supply" = 13'
    pins = start(wiring_from(text), mock=True).pins
    pins.write(0, {"1.motor": True, "motors.supply": True})
    for now_ms, change, powered in ((100, str, True), (200, pins.field.fail, False), (300, pins.field.mend, True)):
        change("X")
        pins.read(now_ms)
        assert pins.field.output("motors.supply") == powered


def test_a_point_servo_has_no_pulses_until_it_is_driven_and_then_is_swept(width_us, start):
    pins = start(wiring_from(SERVO)).pins
    assert set(run(pins, 0, 2000, width_us)) == {0}
    pins.write(2000, {"1.motor-power": True})
    assert set(run(pins, 2000, 4000, width_us)) == {1000, 0} and width_us() == 0
    pins.write(4000, {"1.motor": True})
    assert run(pins, 4000, 5400, width_us) == [*range(1000, 2000, 100), 2000, 2000, 2000, 0]
    pins.write(6000, {"1.motor": False})
    assert run(pins, 6000, 6300, width_us) == [2000, 1900, 1800]
    pins.close()
    assert width_us() == 0 and not force_safe(pins.wiring).failures and width_us() == 0


def test_an_arm_goes_to_its_safe_end_at_a_start_a_stop_and_after_a_crash(width_us, start):
    pins = start(wiring_from(ARM)).pins
    assert width_us(1) == 1800
    pins.write(0, {"2R.green": True})
    assert run(pins, 0, 700, lambda: width_us(1)) == list(range(1800, 1100, -100))
    pins.close()
    assert width_us(1) == 1800
    (pwm.CHIPS / "pwmchip1/pwm1/duty_cycle").write_text("1200000")
    assert not force_safe(pins.wiring).failures and width_us(1) == 1800


def test_pwm_that_is_off_or_shared_is_explained(width_us, start, tmp_path, monkeypatch):
    with pytest.raises(UserError, match="shares its PWM channel"):
        start(wiring_from(SERVO + '"2R.green" = { pin = 12, servo = true }'))
    monkeypatch.setattr(pwm, "CHIPS", tmp_path / "none")
    with pytest.raises(UserError, match="Add dtoverlay=pwm-2chan to"):
        start(wiring_from(SERVO))


def test_commission_finds_the_ends_and_its_line_can_be_pasted(width_us, start):
    said, forgotten = [], []
    panel = Panel(start(wiring_from(SERVO)).pins, said.append, lambda text: None)
    panel.before_points_move = lambda: forgotten.append(width_us())
    for line, wanted_us in (
        *(("servo 1", 0), ("yes", 1500), ("---", 1470), ("normal", 1470), ("reverse", 1470), ("2500", 1470)),
        *(("+" * 99, 1670), ("reverse", 0)),
    ):
        panel.typed(0, line)
        assert width_us() == wanted_us, line
    line = next(text for text in said if "[wiring]" in text).splitlines()[-1]
    (wire,) = wiring_from(SERVO[: SERVO.index('"1.motor"')] + line).wires
    assert (wire.pin, wire.servo.off_us, wire.servo.on_us, forgotten) == (18, 1470, 1670, [0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SERVO.replace("18", "17"), "GPIO17 cannot send a servo's pulses"),
        (SERVO.replace("2000", "3000"), "from 500 to 2500"),
        (SERVO.replace("2000", "1000"), "never move"),
        (SERVO + '"1.motor-power" = 17', "needs only the one pin"),
        ('[wiring]\n"1.motor-normal" = { pin = 18, servo = true }', 'write motor = "servo"'),
        ('[wiring]\n"2R.red" = { pin = 18, hold = true }', "this is for a servo"),
        (ONE_PIN + EXPANDER + '[wiring]\n"1.motor" = 12\n"motors.supply" = "X.GPA0"', "would throw the points"),
    ],
)
def test_wiring_that_cannot_work_is_refused(text, words):
    with pytest.raises(FileError, match=words):
        wiring_from(text)


@pytest.mark.parametrize("switch", [SOLENOID, SOLENOID + 'driver = "polarity"', ONE_PIN, SERVO.split("[wiring]")[0]])
def test_assigned_pins_are_complete_and_right(switch):
    assert not wiring_from(switch + assign(wiring_from(switch), True)).missing


def test_with_the_pi_full_a_supply_goes_on_the_device_that_steers():
    wiring = wiring_from(ONE_PIN)
    spare = wiring.header.spare_pins(False)
    full = replace(wiring, wires=tuple(replace(wiring.unwired[0], name=f"x{pin}", pin=pin) for pin in spare[1:]))
    pins = {wire.name: wire.device for wire in wiring_from(ONE_PIN + assign(full, True)).wires}
    assert pins["motors.supply"] == pins["1.motor"] != ""
