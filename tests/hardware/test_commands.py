"""`station commission`, `safe`, `wiring` and `run` as a user meets them, on a real Modbus server."""

import signal
import subprocess
import sys
import time

import pytest

from station.hardware.commission.panel import WORK_MS, Panel
from station.hardware.pins import open_pins
from tests.hardware.rig import NUMBER, PLAN, on_module, wiring_from, wiring_text
from tests.service.support import command

RED, YELLOW = NUMBER["2R.red"], NUMBER["2R.yellow"]
STATION = [sys.executable, "-m", "station"]


def station(*words, typed=""):
    return subprocess.run([*STATION, *words], input=typed, capture_output=True, text=True, timeout=120)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def file(tmp_path, module):
    text = wiring_text(on_module, f'[hardware.devices.X]\n{module.table}\nstale = "2 s"')
    text += 'B = "X.input0"\nC = "X.input1"\n1.reverse = "X.input2"\n'
    (path := tmp_path / "halt.toml").write_text(PLAN + '[timing]\nrelease = "0.1 s"\nloss_of_shunt = "0.1 s"\n' + text)
    module.field |= dict.fromkeys((0, 1, 4, 5, 6, 8), True)
    return path


@pytest.fixture
def spawn():
    processes = []

    def spawn(*words):
        processes.append(subprocess.Popen([*STATION, *words], stdin=subprocess.PIPE, text=True, bufsize=1))
        return processes[-1]

    yield spawn
    for process in processes:
        process.kill()
        process.communicate()


def test_a_killed_station_is_made_safe_though_its_file_is_broken(file, module, spawn, tmp_path):
    data = ("--data", tmp_path / "data")
    service = spawn("run", file, *data)
    eventually(lambda: station("local", *data, "local on").returncode == 0)
    eventually(lambda: station("local", *data, "clear 2R").returncode == 0)
    eventually(lambda: module.level(YELLOW))
    for verb in ("safe", "commission"):
        done = station(verb, file)
        assert done.returncode == 2 and "A running station is using 127.0.0.1" in done.stderr
    done = station("run", file, "--data", tmp_path / "other")  # systemd never tries again after a 2
    assert done.returncode == 1 and "A running station is using 127.0.0.1" in done.stderr

    service.kill()
    service.wait()
    assert module.level(YELLOW) and not module.level(RED)
    file.write_text("plan = [")
    assert station("safe", file, *data).returncode == 0
    assert module.level(RED) and not module.level(YELLOW)


def test_the_test_panel_leaves_nothing_on_when_its_terminal_drops(file, module, spawn, tmp_path):
    log = tmp_path / "log"
    panel = spawn("commission", file, "--log", log)
    panel.stdin.write("ground cabinet 30 6/0.15 6V/120mA\nwork 2r.YELLOW\nyes\n")
    eventually(lambda: module.level(YELLOW))
    module.field[NUMBER["T"]] = False
    eventually(lambda: "occupied" in log.read_text())
    panel.send_signal(signal.SIGHUP)
    assert panel.wait(60) == 0 and not module.level(YELLOW)
    assert log.read_text().endswith("is safe again\n")
    assert "ground cabinet: 10.0 ohms (A 30.0, B 40.0, C 50.0; temporary grounds 20.0 and 30.0)" in log.read_text()


def test_run_says_why_it_cannot_and_wiring_mends_it(tmp_path):
    (file := tmp_path / "halt.toml").write_text(PLAN)
    done = station("run", file, "--data", tmp_path)
    assert done.returncode == 2 and "halt.toml:1: there is no wiring" in done.stderr
    file.write_text(PLAN + station("wiring", file, "--assign").stdout)
    rows = [line.split()[:9] for line in station("wiring", file).stdout.splitlines()]
    assert ["A", "GPIO4", "7", "low", "(occupied", "high)", "pull-up", "10", "ms"] in rows


@pytest.mark.parametrize("verb", ["wiring", "commission", "safe"])
def test_a_territory_has_no_wiring_of_its_own(tmp_path, verb):
    (file := tmp_path / "line.toml").write_text('format = 1\nname = "line"\nstations = ["halt.toml"]')
    status, printed = command(verb, file)
    assert status == 2 and "is a territory" in printed


def test_the_header_opens_with_no_disk_to_write_on(header, start, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "unwritable"))
    monkeypatch.setattr("station.hardware.pi.libraries._MEMORY", str(tmp_path))
    scanner = start(wiring_from('[hardware]\ngpio = "lgpio"\n[wiring]\nT = 5'))
    scanner.until(lambda: "T" in scanner.values)


def test_a_missing_i2c_bus_says_how_to_turn_it_on(own_claims, start):
    scanner = start(wiring_from('[hardware.devices.X]\nkind = "mcp23017"\nbus = 99\n[wiring]\nT = "X.GPA0"'))
    scanner.until(lambda: "raspi-config" in scanner.alarms.get("device X", ""))
    assert scanner.values["T"] is False


class Desk:
    def __init__(self):
        self.pins, self.shown = open_pins(wiring_from("[hardware]\nheartbeat = 27"), lambda: None, True), []
        self.panel = Panel(self.pins, self.shown.append, lambda _text: None)
        self.panel.scan(0)

    def type(self, *lines):
        """Returns the outputs that are then on."""
        for line in lines:
            self.panel.typed(0, line)
        return {name for name, on in self.pins.field.outputs().items() if on}


def test_an_output_needs_a_yes_and_works_alone_and_not_for_long():
    desk = Desk()
    assert desk.type("work 1.motor-normal", "y", "yes", "work 1.motor-normal", "") == {"2R.red"}
    desk.panel.scan(100)
    assert len(desk.pins.field.heartbeat.states) == 1
    assert desk.type("work 1.motor-normal", "YES") == {"2R.red", "1.motor-normal"}
    assert desk.type("work 2R.red", "yes") == set()
    assert desk.type("work 2R.green", "yes") == {"2R.red", "2R.green"}
    desk.panel.scan(WORK_MS - 1)
    assert desk.pins.field.heartbeat.state and "2R.green" in desk.type()
    desk.panel.scan(WORK_MS)
    assert desk.type() == {"2R.red"} and not desk.pins.field.heartbeat.state


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("work 2R.gren", "Did you mean 2R.green?"),
        ("wrok", "Did you mean work?"),
        ("ground x 10 10 20", "cannot be"),
        ("ground x 10 6/0 20", "not a reading"),
        ("ground x nan 1 1", "not a reading"),
        ("ground \x1b[2J 1 1 1", "Remove it"),
        ("ground x;y 1 1 1", "not a name"),
        ("ground x 101 101 200", "this is rough"),
        ("ground x", "ground NAME A B C"),
        ("inputs", "clear"),
    ],
)
def test_the_panel_answers(line, answer):
    desk = Desk()
    assert desk.type(line) == {"2R.red"} and answer in desk.shown[-1] and "\x1b" not in desk.shown[-1]
