"""Rules 40 and 41 in the running service: through kills, restarts, and a disk that lags or fails."""

import asyncio
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from station.errors import WordingError
from station.service.kept import KeptFile, forget_positions
from tests.service.support import SIDING, accepted, station, until

BLIND = SIDING + '[switches.1]\nmotor = "solenoid"\ndetectors = 0\nrecharge = "10 ms"\nthrow = "100 ms"\n'
ONE_PIN = """
format = 1
name = "halt"
plan = ["A 2R> T[1N] B", "A 2R> T[1R] C"]
timing = { release = "20 ms", loss_of_shunt = "10 ms" }
switches.1 = { motor = "stall", driver = "one-pin", detectors = 0, throw = "200 ms" }
hardware.motor_pause = "1 ms"
[wiring]
A = 4
T = 5
B = 6
C = 7
2R = { red = 20, yellow = 21, green = 22 }
"1.motor" = 12
"motors.supply" = 13
"""


def test_no_kill_or_restart_moves_a_one_pin_motor(tmp_path):
    (tmp_path / "halt.toml").write_text(ONE_PIN)
    (log := tmp_path / "pins").touch()
    levels = {"12": "0", "13": "0"}

    def run(fatal_write, *controls):
        """How the station found the points, and each way that they were then pushed."""
        log.write_text("")
        command = [sys.executable, "-m", "tests.service.killed", tmp_path, fatal_write, *controls]
        done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=120)
        assert done.returncode == -signal.SIGKILL, done.stderr
        pushed = set()
        for pin, level in (line.split() for line in log.read_text().splitlines() if line[:2] in levels):
            levels[pin] = level
            pushed |= {("normal", "reverse")[int(levels["12"])]} if levels["13"] == "1" else set()
        return done.stdout.strip(), pushed

    assert run("", "throw 1 reverse") == ("unknown", {"reverse"})
    assert run("") == ("reverse", {"reverse"})  # though the kill had left the supply on


def test_a_kill_as_the_motor_starts_leaves_nothing_remembered(tmp_path):
    (tmp_path / "halt.toml").write_text(ONE_PIN)
    command = [sys.executable, "-m", "tests.service.killed", tmp_path, "12 1", "throw 1 normal", "throw 1 reverse"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=120)
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert (tmp_path / "pins").read_text().endswith("13 1\n12 1\n")
    assert KeptFile(tmp_path / "data", "halt").stored == set()


def position(service):
    return service.il.state()["switches"]["1"]["position"]


async def thrown(service, lie):
    await accepted(service, f"throw 1 {lie}")
    await until(lambda: position(service) == lie)


async def test_a_stroke_waits_until_the_disk_has_forgotten(tmp_path, monkeypatch):
    async with station(BLIND, data=tmp_path) as service:
        await thrown(service, "reverse")
        await until(lambda: KeptFile(tmp_path, "siding").stored)
    async with station(BLIND, data=tmp_path) as service:
        assert position(service) == service.railway.railway.fields["siding"].points["1"].lie == "reverse"
        disk, write = threading.Event(), KeptFile._write
        monkeypatch.setattr(KeptFile, "_write", lambda *args: (disk.wait(30), write(*args)))
        await accepted(service, "throw 1 normal")
        await asyncio.sleep(0.15)
        assert service.il.is_up("1.waits-normal") and service.il.is_up("1.RWS")
        disk.set()
        await until(lambda: position(service) == "normal")


async def test_a_disk_that_takes_nothing_does_not_hold_the_points(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(KeptFile, "_write", refuse)
    async with station(BLIND, data=tmp_path) as service:
        await thrown(service, "reverse")
        await until(lambda: "kept" in service.il.state()["alarms"])
        await thrown(service, "normal")


async def test_a_stroke_that_no_device_took_does_not_count():
    wiring = '[hardware.devices.X]\nkind = "mcp23017"\n[wiring]\n"1.motor-reverse" = "X.GPA0"\n'
    async with station(BLIND + wiring, speed=5) as service:
        service.field.fail("X")
        await accepted(service, "throw 1 reverse")
        await until(lambda: "1.stroke" in service.il.state()["alarms"])
        assert position(service) == "unknown"


async def test_a_position_does_not_outlast_a_file_that_gave_the_switch_contacts(tmp_path):
    KeptFile(tmp_path, "siding")._write(frozenset({"1.stored-reverse", "MT.out-of-service"}))
    async with station(SIDING, data=tmp_path):
        await until(lambda: KeptFile(tmp_path, "siding").stored == {"MT.out-of-service"})


def test_commissioning_erases_positions_or_says_why_not(tmp_path):
    (kept := KeptFile(tmp_path, "siding"))._write(frozenset({"1.stored-reverse", "MT.out-of-service"}))
    forget_positions("siding", tmp_path)
    assert KeptFile(tmp_path, "siding").stored == {"MT.out-of-service"}
    kept.path.write_text("torn")
    with pytest.raises(WordingError, match="cannot be erased"):
        forget_positions("siding", tmp_path)
