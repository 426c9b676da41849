"""Modbus against pymodbus's own server, and what each fault on the way is called."""

import os

import pytest

from station.hardware.bus import serial_port
from station.hardware.bus.polled import Trouble
from station.hardware.bus.serial_port import SerialPort
from tests.hardware.rig import NUMBER, on_module, wiring_from, wiring_text


@pytest.fixture(params=["module", "serial_module"])
def server(request, own_claims):
    return request.getfixturevalue(request.param)


def test_inputs_and_coils_are_the_ones_that_the_file_names(server, start):
    server.field[NUMBER["T"]] = True
    station = start(wiring_from(wiring_text(on_module, f"[hardware.devices.X]\n{server.table}")))
    station.write({"1.motor-reverse": True})
    station.until(lambda: station.values["T"] and server.level(13))
    assert server.coils == {9: True, 10: False, 11: True, 12: False, 13: True} and not station.values["A"]


def test_a_module_that_lacks_a_pin_says_so_and_other_coils_are_left_alone(server, start):
    text = wiring_text(on_module, f"[hardware.devices.X]\n{server.table}")
    station = start(wiring_from(text.replace("input5", "input99").replace("coil10", "coil1")))
    station.until(lambda: "exception 2: it has no such pin" in station.alarms.get("device X", ""))
    assert sorted(server.driven) == [1, 9, 11, 12, 13]


@pytest.mark.parametrize(
    "keys", ['kind = "modbus-tcp"\nhost = "127.0.0.1"', 'kind = "modbus-rtu"\nserial = "/dev/null"']
)
def test_each_exception_has_its_own_words(simulate, start, keys):
    wiring, module = simulate(wiring_from(wiring_text(on_module, f'[hardware.devices.X]\n{keys}\nstale = "400 ms"')))
    station = start(wiring)
    for module.exception, words in ((4, "failed inside"), (6, "is busy"), (11, "the module behind it does not")):
        station.until(lambda words=words: words in station.alarms.get("device X", ""))
        assert "pin" not in station.alarms["device X"] and "does not answer" not in station.alarms["device X"]


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    yield os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


def fault(path, parity="none"):
    with pytest.raises(Trouble) as trouble:
        SerialPort(str(path), 9600, parity).send(b"x")
    assert "cable" not in str(trouble.value)
    return str(trouble.value)


def test_a_serial_port_that_is_missing_taken_or_no_port_says_which(tmp_path, terminal):
    assert "plug in its adapter" in fault(tmp_path / "ttyUSB0")
    assert "is not a serial port" in fault(os.devnull) and "is not a serial port" in fault(tmp_path)
    (first := SerialPort(terminal, 9600)).send(b"x")
    assert "another program has" in fault(terminal)
    first.close()


def test_the_serial_console_and_parity_on_the_mini_uart_are_refused(monkeypatch, tmp_path, terminal):
    monkeypatch.setattr(serial_port, "_SYSFS", tmp_path)
    (tmp_path / "serial0").symlink_to(terminal)
    name = terminal.rpartition("/")[2]
    (tmp_path / name).symlink_to(tmp_path / "soc/3f215040.serial/tty" / name)
    assert "mini-UART, which has no parity" in fault(tmp_path / "serial0", "even")
    (tmp_path / "console").mkdir()
    (tmp_path / "console/active").write_text(f"tty1 {name}\n")
    assert "is the serial console" in fault(tmp_path / "serial0")


def test_an_adapter_that_is_unplugged_is_found_again(tmp_path):
    port = SerialPort(str(link := tmp_path / "adapter"), 9600)
    for _ in range(2):
        ours, theirs = os.openpty()
        link.symlink_to(os.ttyname(theirs))
        port.send(b"hello")
        assert os.read(ours, 99) == b"hello"
        os.close(ours)
        os.close(theirs)
        link.unlink()
        with pytest.raises(Trouble, match="unplugged"):
            port.receive(1)
