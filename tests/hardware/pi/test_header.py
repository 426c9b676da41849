"""The Pi's own pins when they are busy, refused or let go of, and the choice of library."""

import errno
import sys
from pathlib import Path

import pytest

from station.errors import UserError
from station.hardware.bus.access import refusal
from station.hardware.pi import chip
from station.hardware.safe import force_safe
from tests.hardware.chips import DOWN, UP
from tests.hardware.rig import NUMBER, OUTPUTS, PLAN, on_pi, wiring_from, wiring_text
from tests.service.support import command

RED, YELLOW, GREEN = (NUMBER[f"2R.{lamp}"] for lamp in ("red", "yellow", "green"))
SAFE = {NUMBER[name]: name in ("2R.red", "2R.green") for name in OUTPUTS}  # green is active low
every_library = pytest.mark.parametrize("library", ["gpiod", "lgpio", "rpi-gpio"])


def text(library):
    return wiring_text(on_pi, f'gpio = "{library}"')


@pytest.fixture
def safe(tmp_path):
    def safe(text):
        (file := tmp_path / "halt.toml").write_text(PLAN + text)
        return command("safe", file)

    return safe


@every_library
@pytest.mark.parametrize("busy", ["2R.red", "1.motor-normal"])
def test_one_busy_pin_is_named_and_every_other_is_made_safe(header, safe, library, busy):
    header.outputs[YELLOW], header.holders[NUMBER[busy]] = True, "gpioset"
    status, printed = safe(text(library))
    assert status == 1 and "are safe" not in printed
    assert f'{busy} may NOT be safe: GPIO{NUMBER[busy]} ({busy}) is busy: "gpioset" has it' in printed
    assert header.outputs == {pin: level for pin, level in SAFE.items() if pin != NUMBER[busy]}


def test_a_pin_that_another_station_has_is_left_to_it_and_stops_no_other(header, start):
    start(wiring_from(f"[wiring]\n2R.yellow = {RED}"))
    (complaint,) = force_safe(wiring_from(text("gpiod"))).complaints
    assert complaint.startswith(f"2R.red may NOT be safe: A running station is using GPIO{RED}")
    assert header.outputs == SAFE | {RED: False}


@every_library
def test_a_start_that_fails_names_every_busy_pin_and_leaves_the_rest_safe(header, start, library):
    header.holders |= {NUMBER["1.overload"]: "spi0 CS0", RED: "lg"}
    with pytest.raises(UserError, match=r'(?s)GPIO9 \(2R.red\) is busy: "lg".*GPIO8 \(1.overload\) is busy: SPI has'):
        start(wiring_from(text(library)))
    assert header.outputs == {pin: level for pin, level in SAFE.items() if pin != RED}


@pytest.mark.parametrize("library", ["gpiod", "lgpio"])
@pytest.mark.parametrize(("keeps", "said"), [(True, "are safe."), (False, "lets go"), (None, "may let go")])
def test_outputs_are_pulled_to_their_safe_levels_and_safe_says_if_that_is_all(header, safe, library, keeps, said):
    header.keeps_outputs = keeps
    status, printed = safe(text(library))
    assert status == 0 and printed.count(said) == 1 and ("are safe" in printed) == bool(keeps)
    assert header.pulls == {pin: UP if level else DOWN for pin, level in SAFE.items()}


def test_a_station_that_stops_on_such_a_kernel_says_so_and_names_a_fixed_pull_up(header, start, caplog):
    header.keeps_outputs = False
    start(wiring_from("[wiring]\n2R.yellow = 2\n2R.red = 3")).pins.close()
    assert "lets go" in caplog.text and "NOT safe for 2R.yellow" in caplog.text and "2R.red" not in caplog.text


def test_a_library_that_the_file_names_has_no_fallback(header, start, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with pytest.raises(UserError, match=r"need gpiod.*-m pip install .*gpiod>="):
        start(wiring_from(text("gpiod")))
    header.label = "pinctrl-rp1"
    with pytest.raises(UserError, match="does not work on a Pi 5"):
        start(wiring_from(text("rpi-gpio")))


@pytest.mark.parametrize("missing", ["gpiod", "lgpio"])
def test_a_file_that_names_none_works_with_either(header, start, monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    start(wiring_from(wiring_text(on_pi)))
    assert header.outputs == SAFE and header.opened == 4


def test_the_chip_that_is_blamed_is_the_headers(monkeypatch, tmp_path):
    monkeypatch.setattr(chip, "_DEV", tmp_path)
    monkeypatch.setattr(chip, "_SYS", tmp_path)
    for number, compatible in enumerate(["brcm,brcmstb-gpio", "raspberrypi,rp1-gpio", "raspberrypi,firmware-gpio"]):
        if number < 2:
            with pytest.raises(UserError, match=r"not a Raspberry Pi.*--mock"):
                chip.find_chip()
        (tmp_path / f"gpiochip{number}").mkdir()  # which cannot be opened
        (node := tmp_path / f"bus/gpio/devices/gpiochip{number}/of_node").mkdir(parents=True)
        (node / "compatible").write_text(f"{compatible}\0")
    with pytest.raises(UserError, match="gpiochip1: Is a directory"):
        chip.find_chip()


@pytest.mark.parametrize(
    ("number", "group", "mode", "remedy"),
    [
        (errno.EACCES, 20, 0o660, "join the dialout group"),
        (errno.EACCES, 20, 0o600, "udev rule"),
        (errno.EACCES, 0, 0o660, "udev rule"),
        (errno.EPERM, 20, 0o660, "DeviceAllow=/dev/x"),
    ],
)
def test_a_refusal_gives_the_remedy_that_fits(monkeypatch, number, group, mode, remedy):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", lambda _: type("Stat", (), {"st_gid": group, "st_mode": mode}))
        patch.setattr("grp.getgrgid", lambda _: type("Group", (), {"gr_name": "dialout"}))
        said = refusal("/dev/x", OSError(number, ""))
    assert remedy in said
