"""Outputs, the heartbeat, and what is particular to one backend."""

import os
import time
from dataclasses import replace

import pytest
from smbus2 import smbus2

from station.hardware.pins import Pins, open_pins
from station.hardware.real import InUse
from station.hardware.safe import force_safe, recall, remember
from tests.hardware.rig import NUMBER, now_ms, on_expander, on_module, on_pi, wiring_from, wiring_text

EXPANDER = 'heartbeat = 27\n[hardware.devices.X]\nkind = "mcp23017"'


def mock_pins(text=""):
    pins, written = open_pins(wiring_from(text), lambda: None, mock=True), []
    pins.field.on_output = lambda name, value: written.append((name, value))
    pins.read(0)
    return pins, written


def test_lamps_break_before_they_make_and_only_changes_are_written():
    pins, written = mock_pins()
    pins.write(0, {"2R.green": True, "2R.yellow": False, "2R.red": False})
    pins.write(0, {"2R.red": True, "2R.yellow": False, "2R.green": False})
    assert written == [("2R.red", False), ("2R.green", True), ("2R.green", False), ("2R.red", True)]


def test_a_motor_pauses_before_it_reverses():
    pins, written = mock_pins()
    pins.write(0, {"1.motor-normal": True})
    pins.write(1, {"1.motor-reverse": True, "1.motor-normal": False})
    pins.read(50)
    assert written == [("1.motor-normal", True), ("1.motor-normal", False)]
    assert pins.next_due_ms(50) == 51
    pins.read(51)
    assert written[2:] == [("1.motor-reverse", True)]


@pytest.mark.parametrize("withdraw", [Pins.safe, lambda pins: pins.write(2, {"1.motor-reverse": False})])
def test_an_output_that_is_withdrawn_while_it_waits_never_comes_on(withdraw):
    pins, written = mock_pins()
    pins.write(0, {"1.motor-normal": True})
    pins.write(1, {"1.motor-reverse": True, "1.motor-normal": False})
    withdraw(pins)
    pins.read(1000)
    assert ("1.motor-reverse", True) not in written


def test_the_heartbeat_toggles_only_when_told_and_at_its_own_rate():
    pins, _ = mock_pins("[hardware]\nheartbeat = 27")
    for ms in range(1000):
        pins.read(ms)
    assert len(pins.field.heartbeat.states) == 1
    for ms in range(1000, 2050):
        pins.beat(ms)
    assert len(pins.field.heartbeat.states) == 1 + 21
    pins.safe()
    assert not pins.field.heartbeat.state


def test_mock_stations_do_not_share_pins_and_stand_in_for_devices():
    text = wiring_text(on_module, '[hardware.devices.X]\nkind = "modbus-tcp"\nhost = "127.0.0.1"')
    (one, _), (other, _) = mock_pins(text.replace("coil9", "coil5")), mock_pins(text)
    one.field.cut("T")
    one.field.drive("T", True)
    assert [one.read(100), one.read(110), other.read(110)] == [{}, {"T": False}, {}]
    assert one.field.output("2R.red")
    other.field.fail("X")
    assert other.read(200) == {"A": False, "T": False, "1.normal": False, "1.overload": True}


def test_a_flashing_mock_pin_keeps_a_bounded_history():
    pins, _ = mock_pins()
    for ms in range(1000):
        pins.write(ms, {"2R.green": bool(ms % 2)})
    assert len(pins.field.pin("2R.green").states) == 100


def test_a_hung_bus_holds_up_nothing_but_what_depends_on_it(header, simulate, start):
    def pin(name, number):
        return on_expander(name, number) if name in ("A", "1.motor-normal", "2R.yellow") else number

    wiring, expander = simulate(wiring_from(wiring_text(pin, EXPANDER)))
    expander.field[NUMBER["A"]] = False
    station = start(wiring)
    station.write({"1.motor-normal": True, "2R.yellow": True, "2R.red": False})
    station.until(lambda: expander.level(NUMBER["1.motor-normal"]) and station.values["A"])
    expander.awake.clear()
    try:
        station.write({"1.motor-normal": False, "1.motor-reverse": True, "2R.yellow": False, "2R.red": True})
        assert header.level(NUMBER["2R.red"])
        header.drive(NUMBER["T"], False)
        station.until(lambda: station.values["T"] and not station.values["A"] and station.alarms)
        assert not header.level(NUMBER["1.motor-reverse"])

        beats = len(header.driven[27])  # its yellow may still be lit, so the heartbeat must stop
        for ms in range(1000):
            station.pins.beat(ms)
        assert len(header.driven[27]) == beats
    finally:
        expander.awake.set()
    station.until(lambda: header.level(NUMBER["1.motor-reverse"]) and len(header.driven[27]) > beats)
    assert not expander.level(NUMBER["1.motor-normal"])


def test_an_expander_left_in_any_state_by_another_program_is_taken_over(header, simulate, start):
    wiring, expander = simulate(wiring_from(wiring_text(on_expander, EXPANDER + '\nstale = "5 s"')))
    expander.registers |= {"IOCON": [0xA0, 0xA0], "IPOL": [0xFF, 0xFF]}
    expander.field[NUMBER["T"]] = False
    station = start(wiring)
    station.scan()
    assert station.values["T"] and not station.values["A"] and not station.alarms
    assert not expander.bit("IODIR", 7) and not expander.bit("IODIR", 15)


def test_one_garbled_read_clears_nothing(header, simulate, start, monkeypatch):
    station = start(simulate(wiring_from(wiring_text(on_expander, 'debounce = "0 ms"\n' + EXPANDER)))[0])
    driver, reads = station.pins._banks["X"].driver, []
    read = driver.read
    monkeypatch.setattr(
        driver, "read", lambda: reads.append(0) or (read() if len(reads) % 2 else dict.fromkeys(NUMBER, False))
    )
    station.until(lambda: len(reads) > 10 or station.values["T"])
    assert not station.values["T"]


def test_an_expander_works_through_the_real_smbus2(header, simulate, start, monkeypatch):
    def kernel(_descriptor, request, argument):
        if request == smbus2.I2C_SMBUS:
            block = argument.data.contents.block
            if argument.read_write == smbus2.I2C_SMBUS_READ:
                block[1 : 1 + block[0]] = chip.read(argument.command, block[0])
            else:
                chip.write(argument.command, block[1 : 1 + block[0]])

    _, chip = simulate(wiring := wiring_from(wiring_text(on_expander, EXPANDER)))
    monkeypatch.setattr(smbus2, "ioctl", kernel)
    monkeypatch.setattr("smbus2.SMBus", lambda _path: smbus2.SMBus(os.devnull))
    chip.field[NUMBER["T"]] = False
    station = start(wiring)
    station.until(lambda: station.values["T"] and not station.values["A"] and chip.level(NUMBER["2R.red"]))


def test_a_fixed_pull_up_is_left_as_it_is(header, start):
    station = start(wiring_from("[wiring]\nA = 2\nT = 3"))
    header.drive(3, False)
    station.until(lambda: station.values["T"] and not station.values["A"])
    assert header.opened == 4


def test_a_failing_wake_does_not_reach_the_thread_that_carries_every_edge(header, start):
    station = start(wiring_from("[wiring]\nT = 5"), wake=lambda: 1 / 0)
    station.scan()
    header.drive(5, False)
    station.until(lambda: station.values["T"])


@pytest.mark.parametrize("library", ["gpiod", "lgpio"])
def test_chatter_turns_off_the_pins_interrupt(header, start, library):
    station, began_ms = start(wiring_from(f'[hardware]\ngpio = "{library}"\n[wiring]\nT = 5')), now_ms()
    for ms in range(30_000):
        header.drive(5, bool(ms % 2))
        time.sleep(0.0002)  # edges come on another thread
        station.pins.read(began_ms + ms)
        if 5 not in header.callbacks:
            break
    assert 5 not in header.callbacks and "chatter T" in dict(station.pins.take_alarms())


def test_pins_have_one_user_at_a_time(header, start):
    wiring = wiring_from(wiring_text(on_pi))
    first = start(wiring)
    start(wiring_from("[wiring]\nT = 20"))
    first.write({"2R.yellow": True})
    for intrude in (start, force_safe):
        with pytest.raises(InUse, match="GPIO"):
            intrude(wiring)
    assert header.level(NUMBER["2R.yellow"])
    first.pins.close()
    start(wiring)


def test_the_note_for_safe_holds_the_outputs_and_a_spoilt_one_is_ignored(tmp_path):
    wiring = wiring_from(wiring_text(on_expander, EXPANDER))
    remember(wiring, tmp_path)
    assert recall(tmp_path) == replace(wiring, wires=wiring.wires[4:], unwired=(), line=1)
    good = (tmp_path / "safe.json").read_bytes()
    slips = {b'"format":2': b'"format":3', b"mcp23017": b"mcp23018", b'"X":': b'"Y":', b'"address":32': b'"address":""'}
    for junk in (b"", b"\xff", b"[]", *(good.replace(*slip) for slip in slips.items())):
        (tmp_path / "safe.json").write_bytes(junk)
        assert recall(tmp_path) is None
