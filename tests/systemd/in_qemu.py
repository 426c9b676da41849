"""The real unit and deploy.sh under real systemd, with lgpio and smbus2 on a real kernel's GPIO and I2C.

`make test-systemd` runs it. The tests share one guest and tell one story, so they run in order.
"""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from tests.systemd.machine import PROJECT, Machine, download_wheels, eventually

UNIT = "fieldstation@halt"
HOME = "/opt/fieldstation/stations/halt"
A, B, RED, YELLOW, GREEN, IDLE, HEARTBEAT = 20, 21, 22, 23, 24, 5, 27
PASSWORD = "only-for-this-test"
EXPANDER = '[hardware.devices.X]\nkind = "mcp23017"\nbus = 0\naddress = {}\npoll = "500 ms"\nstale = "5 s"'
HALT = f"""
format = 1
name = "halt"
plan = ["A 2R> B"]
inputs = ["DOOR"]
outputs = ["IDLE"]
[relays]
SHUT = "DOOR"
IDLE = "AR and not AR"
[timing]
release = "2 s"
loss_of_shunt = "1 s"
[mqtt]
broker = "mqtt://127.0.0.1:1883"
[hardware]
heartbeat = {HEARTBEAT}
{EXPANDER.format(0x20)}
[wiring]
DOOR = "X.GPA0"
A = {A}
B = {B}
2R.red = {RED}
2R.yellow = {YELLOW}
2R.green = {GREEN}
IDLE = {{ pin = {IDLE}, active = "low" }}
"""
YARD = f'format = 1\nname = "yard"\nplan = ["Y Z"]\n{EXPANDER.format(0x21)}\n[wiring]\nY = 12\nZ = "X.GPA0"\n'
HANG = """
import time
Notifier.scanned = lambda self: time.sleep(3600)
"""
# The kernel's i2c-stub is a chip of plain registers. They start at zero, which reads as closed contacts.
TURN_ON_I2C = """
groupadd --system i2c
usermod --append --groups i2c pi
echo 'SUBSYSTEM=="i2c-dev", GROUP="i2c", MODE="0660"' >/etc/udev/rules.d/99-i2c.rules
printf 'blacklist i2c_piix4\\noptions i2c_stub chip_addr=0x20,0x21\\n' >/etc/modprobe.d/i2c.conf
echo i2c_stub >/etc/modules-load.d/i2c.conf
udevadm settle
udevadm control --reload
modprobe -r i2c_piix4
modprobe i2c_stub
"""
FILL = "sudo sh -c 'fallocate -l 4G /fill; cat /dev/zero >>/fill'"
READ_ONLY = "sync; echo u | sudo tee /proc/sysrq-trigger"  # as the kernel does with a card that fails
SAFE = {RED, IDLE}  # the pins that are high when the outputs are safe


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pi")
    download_wheels(folder / "wheels")
    for name in ("halt", "other"):
        (secrets := folder / "secrets" / "stations" / name).mkdir(parents=True)
        (secrets / "username").write_text(name)
        (secrets / "password").write_text(PASSWORD if name == "halt" else "another-station's")
    return folder


@pytest.fixture(scope="module")
def pi(folder):
    machine = Machine(folder)
    try:
        eventually(machine.boot_id, 600)
        machine.run("sudo sh -e", input=TURN_ON_I2C)
        machine.ground(A, B)
        yield machine
    finally:
        print(machine.attempt("sudo journalctl -n 80 --no-pager -u 'fieldstation@*'").stdout)
        machine.close()


@pytest.fixture(scope="module")
def deploy(pi, folder):
    # A copy, so that work in the checkout meanwhile does not count as an upgrade.
    project = folder / "project"
    for name in ("station", "systemd"):
        shutil.copytree(PROJECT / name, project / name)
    for name in ("deploy.sh", "pyproject.toml", "constraints.txt"):
        shutil.copy(PROJECT / name, project)

    def run(*texts, options=()):
        # The wheels are slow to send to an emulated machine, and it needs them only once.
        has_libraries = pi.attempt("ls /opt/fieldstation/libraries/*/complete").returncode == 0
        words = [] if has_libraries else ["--wheels", folder / "wheels"]
        for number, text in enumerate(texts):
            (file := folder / f"{number}.toml").write_text(text)
            words += ["pi@guest", file]
        done = subprocess.run(
            [project / "deploy.sh", "--ssh-config", pi.ssh_config, *options, *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | {"PYTHON": sys.executable},
        )
        print(done.stdout)
        return done

    run.project = project
    return run


def show(pi, key):
    return pi.run(f"systemctl show --value -p {key} {UNIT}")


def local(pi, words):
    return pi.attempt(f"sudo -u pi station local halt {words}")


def status(pi):
    done = local(pi, "--json")
    return json.loads(done.stdout) if done.returncode == 0 else None


def release(pi):
    return pi.run(f"readlink {HOME}/current")


def clear_the_signal(pi):
    eventually(lambda: local(pi, "local on").returncode == 0)
    eventually(lambda: local(pi, "clear 2R").returncode == 0)
    eventually(lambda: pi.pins("high") - {HEARTBEAT} == {YELLOW, IDLE})


def is_beating(pi):
    before = pi.changes(HEARTBEAT)
    time.sleep(1)
    return pi.changes(HEARTBEAT) > before


def test_a_failed_first_install_leaves_no_service(pi, deploy):
    pi.run("sudo chmod 600 /dev/gpiochip0")
    done = deploy(HALT)
    pi.run("sudo chmod 660 /dev/gpiochip0")
    assert done.returncode == 1
    assert "Permission denied" in done.stdout and "the service has been removed" in done.stdout
    assert pi.run("find /etc/systemd/system -name 'fieldstation*'") == ""


def test_install(pi, deploy, folder):
    done = deploy(HALT, options=["--secrets", folder / "secrets"])
    assert done.returncode == 0
    assert show(pi, "ActiveState") == "active" and show(pi, "UnitFileState") == "enabled"
    assert pi.run(f"stat -c %U /proc/{show(pi, 'MainPID')}/task") == "fieldstation"
    state = status(pi)
    assert state["tracks"] == {"A": "clear", "B": "clear"} and state["checksum"] in done.stdout
    assert pi.pins("high") - {HEARTBEAT} == SAFE and is_beating(pi)
    assert IDLE not in pi.pins("ever_low")
    assert state["relays"]["SHUT"] and not state["alarms"]
    assert float(pi.run(f"systemd-analyze security {UNIT} | tail -n 1").split(": ")[1].split()[0]) <= 2.5


def test_secrets_are_this_stations_own_and_closed_to_others(pi):
    assert pi.run(f"sudo -u fieldstation cat {HOME}/current/secrets/password") == PASSWORD
    assert "Permission denied" in pi.attempt(f"sudo -u nobody cat {HOME}/current/secrets/password").stderr
    assert pi.attempt("sudo -u nobody station local halt local on").returncode == 2
    assert pi.run("sudo find /tmp /opt/fieldstation/stations -name password") == f"{release(pi)}/secrets/password"
    assert PASSWORD not in pi.run("sudo sh -c 'cat /proc/[0-9]*/cmdline; journalctl; true'")


def test_deploying_again_changes_nothing(pi, deploy):
    before = release(pi), show(pi, "MainPID")
    done = deploy(HALT)
    assert done.returncode == 0 and "already running" in done.stdout
    assert (release(pi), show(pi, "MainPID")) == before


def test_a_train_drops_the_signal_and_the_test_panel_is_refused(pi):
    clear_the_signal(pi)
    for command in ("commission --log /tmp/log", "safe"):
        done = pi.attempt(f"station {command} {HOME}/current/station.toml")
        assert done.returncode == 2 and "A running station is using" in done.stderr
    pi.ground(A)
    eventually(lambda: pi.pins("high") - {HEARTBEAT} == SAFE)
    pi.ground(A, B)


def test_an_upgrade_waits_for_the_route_unless_forced(pi, deploy):
    clear_the_signal(pi)
    first, changed = release(pi), HALT.replace('"2 s"', '"3 s"')
    done = deploy(changed)
    assert done.returncode == 1 and "the route of 2R is cleared" in done.stdout
    assert release(pi) == first and YELLOW in pi.pins("high")

    done = deploy(changed, options=["--force"])
    assert done.returncode == 0 and status(pi)["checksum"] in done.stdout
    assert release(pi) != first == pi.run(f"readlink {HOME}/previous")
    assert pi.run(f"sudo cat {HOME}/current/secrets/password") == PASSWORD


def test_an_upgrade_whose_scan_hangs_is_rolled_back(pi, deploy):
    good = release(pi)
    module = deploy.project / "station" / "service" / "notify.py"
    source = module.read_text()
    module.write_text(source + HANG)
    done = deploy(HALT)
    module.write_text(source)
    assert done.returncode == 1 and "Rolled back" in done.stdout
    assert "Watchdog timeout" in pi.run(f"sudo journalctl -u {UNIT}")
    assert release(pi) == good and status(pi)["healthy"] and is_beating(pi)


def test_an_upgrade_that_cannot_start_is_rolled_back(pi, deploy):
    good = release(pi)
    assert deploy(YARD).returncode == 0
    done = deploy(HALT.replace(f"A = {A}", "A = 12"))
    assert done.returncode == 1 and "using GPIO12" in done.stdout and "Rolled back" in done.stdout
    assert release(pi) == good and status(pi)["healthy"]
    assert pi.run(f"ls {HOME}/releases | wc -l") == "2"


def test_several_stations_at_once(pi, deploy):
    done = deploy(YARD, HALT)
    assert done.returncode == 0
    assert "yard is already running" in done.stdout and "halt is in service" in done.stdout
    pi.run("sudo systemctl disable --now fieldstation@yard")


@pytest.mark.parametrize(("signal", "logged"), [("KILL", "status=9/KILL"), ("STOP", "Watchdog timeout")])
def test_a_killed_or_hung_station_is_made_safe_and_restarted(pi, signal, logged):
    clear_the_signal(pi)
    process, since = show(pi, "MainPID"), pi.run("date +%s")
    pi.run(f"sudo kill -{signal} {process}")
    eventually(lambda: show(pi, "MainPID") not in ("0", process) and status(pi))
    journal = pi.run(f"sudo journalctl -u {UNIT} --since=@{since} -o cat")
    assert journal.index(logged) < journal.index("The outputs of halt are safe") < journal.rindex("Started")
    assert pi.pins("high") - {HEARTBEAT} == SAFE and is_beating(pi)


def test_the_record_outlives_a_kill_and_the_group_can_read_it(pi):
    clear_the_signal(pi)
    eventually(lambda: "clear 2R" in pi.run("sudo -u pi station log halt --last 10"))
    pi.run(f"sudo systemctl kill --signal=KILL --kill-whom=main {UNIT} && sudo systemctl stop {UNIT}")
    assert "every other event the same" in pi.run("sudo -u pi station replay halt")
    pi.run(f"sudo systemctl start {UNIT}")


def test_a_broken_file_is_not_restarted_and_the_outputs_are_still_made_safe(pi):
    clear_the_signal(pi)
    file = f"{HOME}/current/station.toml"
    pi.run(f"cp {file} /tmp/good && echo 'plan = [' | sudo tee {file} && sudo kill -9 {show(pi, 'MainPID')}")
    eventually(lambda: show(pi, "ActiveState") == "failed")
    assert show(pi, "ExecMainStatus") == "2"
    assert pi.pins("high") == SAFE and not is_beating(pi)
    pi.run(f"sudo cp /tmp/good {file} && sudo systemctl start {UNIT}")


def test_stopping_leaves_the_outputs_safe_and_nothing_ever_pulsed(pi):
    clear_the_signal(pi)
    pi.run(f"sudo systemctl stop {UNIT}")
    assert show(pi, "Result") == "success" and pi.pins("high") == SAFE
    assert IDLE not in pi.pins("ever_low")


def test_the_test_panel_works_a_real_pin(pi):
    before = pi.changes(GREEN)
    shown = pi.run(f"sudo -u pi station commission {HOME}/current/station.toml", input="work 2R.green\nyes\n\nquit\n")
    assert "is safe again" in shown and pi.changes(GREEN) == before + 2


@pytest.mark.parametrize(("spoil", "mend"), [(FILL, "sudo rm /fill"), (READ_ONLY, "true")], ids=["full", "read-only"])
def test_a_spoilt_card_alarms_and_stops_neither_the_station_nor_its_restart(pi, spoil, mend):
    pi.ground(A, B)
    pi.run(f"sudo systemctl restart {UNIT}")
    eventually(lambda: status(pi))
    pi.attempt(spoil)
    clear_the_signal(pi)
    eventually(lambda: local(pi, "call") and "recorder" in status(pi)["alarms"])
    process, since = show(pi, "MainPID"), pi.run("date +%s")
    pi.run(f"sudo kill -9 {process}")
    eventually(lambda: show(pi, "MainPID") not in ("0", process) and status(pi))
    assert "The outputs of halt are safe" in pi.run(f"sudo journalctl -u {UNIT} --since=@{since}")
    assert pi.pins("high") - {HEARTBEAT} == SAFE
    clear_the_signal(pi)
    pi.run(mend)


def test_it_is_in_service_after_a_reboot(pi):
    boot = pi.boot_id()
    pi.attempt("sudo systemctl reboot")
    eventually(lambda: pi.boot_id() not in ("", boot), 600)
    assert eventually(lambda: status(pi))["tracks"] == {"A": "occupied", "B": "occupied"}
    assert show(pi, "NRestarts") == "0" and eventually(lambda: status(pi)["relays"]["SHUT"])
