"""The real unit, deploy.sh and GPIO libraries on an emulated Pi 3B, with its pins watched from outside.

`make test-pi` runs it. The tests share one Pi and tell one story, so they run in order.
"""

import json
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.pi.kit import GREEN, HALT, HEARTBEAT, IDLE, PASSWORD, PYTHON, RED, YELLOW, A, B, deploy
from tests.pi.machine import FUNCTION, GPIO, LEVEL, eventually, image

UNIT = "fieldstation@halt"
HOME = "/opt/fieldstation/stations/halt"
DATA = "/var/lib/fieldstation/halt"
SAFE = {RED: True, YELLOW: False, GREEN: False, IDLE: True}  # IDLE is active low
CLEARED = SAFE | {RED: False, YELLOW: True}
DEPLOY_HERE = "cd project && ./deploy.sh --wheels ../wheels local halt.toml 2>&1"
PYTHON_BY_HAND = f"sudo PYTHONPATH=/home/pi/project:/home/pi/.local/lib/python{PYTHON}/site-packages python3"
BY_HAND = f"{PYTHON_BY_HAND} -m station"
YARD = 'format = 1\nname = "yard"\nplan = ["Y Z"]\n[wiring]\nY = {}\nZ = 13\n'
HANG = "\nimport time\nNotifier.scanned = lambda self: time.sleep(3600)\n"


def show(pi, key):
    return pi.run(f"systemctl show --value -p {key} {UNIT}")


def wait(pi, condition):
    """In the guest, where it costs least, and by the guest's clock."""
    pi.run("timeout 60 sh", input=f"until {condition}; do sleep 0.3; done")


def wait_for_service(pi, not_process="0"):
    state = f"systemctl show --value -p MainPID -p ActiveState {UNIT}"
    wait(pi, f"set -- $({state} | sort); [ $2 = active -a $1 != {not_process} ]")


def status(pi):
    return json.loads(pi.run("sudo station local halt --json"))


def release(pi):
    return pi.run(f"readlink {HOME}/current")


@contextmanager
def journal(pi):
    """Gives, once it has ended, what the unit said meanwhile."""
    lines, cursor = [], pi.run("sudo journalctl -n 0 --show-cursor -q").removeprefix("-- cursor: ")
    yield lines
    lines.append(pi.run(f"sudo journalctl -u {UNIT} -o cat --after-cursor='{cursor}'"))
    print(lines[0])


def lamps(pi):
    return {pin: level for pin, level in pi.outputs().items() if pin in SAFE}


def clear_the_signal(pi, local="sudo station local halt"):
    pi.drive(B, False)
    eventually(lambda: pi.attempt(f"{local} local on").returncode == 0)
    eventually(lambda: pi.attempt(f"{local} clear 2R").returncode == 0)
    eventually(lambda: lamps(pi) == CLEARED)


def run_a_train(pi):
    pi.drive(B, True)
    eventually(lambda: lamps(pi) == SAFE)
    pi.drive(B, False)


def wait_for_a_heartbeat(pi):
    for level in (True, False, True):
        eventually(lambda level=level: pi.outputs().get(HEARTBEAT) == level)


@contextmanager
def holding(pi, pin):
    """Another program has the pin."""
    pi.run(f"sudo systemd-run -q --unit=holder gpioset -c gpiochip0 {pin}=0")
    wait(pi, f"gpioinfo -c gpiochip0 {pin} | grep -q gpioset")
    try:
        yield
    finally:
        pi.run("sudo systemctl stop holder")


def take_over(pi, library):
    text = HALT.replace("[hardware]", f'[hardware]\ngpio = "{library}"')
    pi.run(f"sudo systemctl stop {UNIT}; cat >hand.toml", input=text)


def power_cycle(pi, **options):
    pi.cut_power()
    pi.power_on(**options)
    wait_for_service(pi)


def test_a_power_cut_during_an_upgrade_leaves_the_first_release_in_service(pi):
    pi.run(f"sudo systemctl start {UNIT}")
    clear_the_signal(pi)
    run_a_train(pi)
    first = release(pi)
    pi.run("sync")
    with pi.start(DEPLOY_HERE) as deploying:
        assert any("installing the libraries" in line for line in deploying.stdout)
        wait(pi, "[ $(ls -d /opt/fieldstation/libraries/*/lib | wc -l) = 2 ] && sync")
        power_cycle(pi)
    assert release(pi) == first and status(pi)["healthy"] and lamps(pi) == SAFE


def test_an_upgrade_whose_scan_hangs_is_rolled_back_to_the_first_release(pi):
    first, module = release(pi), "project/station/service/notify.py"
    pi.run(f"cp {module} notify.py && cat >>{module}", input=HANG)
    done = pi.attempt(DEPLOY_HERE)
    pi.run(f"cp notify.py {module}")
    assert done.returncode == 1 and "Rolled back" in done.stdout and "Watchdog timeout" in done.stdout, done.stdout
    assert release(pi) == first and status(pi)["healthy"] and lamps(pi) == SAFE
    wait_for_a_heartbeat(pi)


def test_the_upgrade_keeps_the_record_and_the_secrets(pi):
    first = release(pi)
    with journal(pi) as said:
        done = pi.attempt(DEPLOY_HERE)
    assert done.returncode == 0, done.stdout
    state = status(pi)
    assert state["checksum"] in done.stdout and state["tracks"] == {"A": "clear", "B": "clear"}
    assert not state["alarms"] and "STATION_OPTIONS" not in said[0]
    assert release(pi) != first == pi.run(f"readlink {HOME}/previous")
    assert "clear 2R" in pi.run("sudo -u pi station log halt --kind control")
    assert pi.run(f"sudo -u fieldstation cat {HOME}/current/secrets/password") == PASSWORD


def test_the_service_is_fenced_in_but_has_its_devices(pi):
    process = show(pi, "MainPID")
    assert pi.run(f"stat -c %U /proc/{process}/task") == "fieldstation" and show(pi, "UnitFileState") == "enabled"
    assert "gpiod" in (maps := pi.run(f"sudo cat /proc/{process}/maps")) and "lgpio" not in maps
    join = f"echo $$ >/sys/fs/cgroup{show(pi, 'ControlGroup')}/cgroup.procs"
    opened = "for each in /dev/i2c-1 /dev/ttyS1 /dev/mmcblk?; do (: <$each) && echo $each; done; true"
    assert pi.run("sudo sh", input=f"{join}; {opened}").split() == ["/dev/i2c-1", "/dev/ttyS1"]
    assert "Permission denied" in pi.attempt(f"sudo -u nobody cat {HOME}/current/secrets/password").stderr
    assert pi.attempt("sudo -u nobody station local halt local on").returncode == 2
    assert PASSWORD not in pi.run("sudo sh -c 'cat /proc/[0-9]*/cmdline; journalctl; true'")
    assert "another-station" not in pi.run("sudo sh -c 'cat /opt/fieldstation/stations/*/*/*/secrets/*'")


def test_over_ssh_a_route_in_use_holds_back_an_upgrade_and_the_test_panel(pi, project):
    clear_the_signal(pi)
    before = release(pi), show(pi, "MainPID")
    (pi.folder / "changed.toml").write_text(HALT.replace('"2 s"', '"3 s"'))
    done = deploy(project, pi, "pi@guest", "changed.toml")
    assert done.returncode == 1 and "the route of 2R is cleared" in done.stdout
    for command in ("commission --log /tmp/log", "safe"):
        done = pi.attempt(f"station {command} {HOME}/current/station.toml")
        assert done.returncode == 2 and "A running station is using" in done.stderr
    assert (release(pi), show(pi, "MainPID")) == before and lamps(pi) == CLEARED


def test_of_several_stations_one_is_unchanged_and_one_that_cannot_start_leaves_no_service(pi, project):
    before = show(pi, "MainPID")
    (pi.folder / "yard.toml").write_text(YARD.format(A))
    done = deploy(project, pi, "pi@guest", project / "halt.toml", "pi@guest", "yard.toml")
    assert done.returncode == 1 and "halt is already running" in done.stdout
    assert f"using GPIO{A}" in done.stdout and "the service has been removed" in done.stdout
    assert pi.run("find /etc/systemd/system -name '*yard*'") == "" and show(pi, "MainPID") == before


@pytest.mark.parametrize(("signal", "logged"), [("KILL", "status=9/KILL"), ("STOP", "Watchdog timeout")])
def test_a_killed_or_hung_station_is_made_safe_and_restarted_and_no_output_floats(pi, signal, logged):
    clear_the_signal(pi)
    process = show(pi, "MainPID")
    with journal(pi) as said, pi.watching() as history:
        pi.run(f"sudo kill -{signal} {process}")
        wait_for_service(pi, not_process=process)
    assert said[0].index(logged) < said[0].index("The outputs of halt are safe") < said[0].rindex("Started")
    assert lamps(pi) == SAFE
    assert_steady(history)


def assert_steady(history):
    """Each output was given its safe level, and was neither an input nor at the other level on the way."""
    for pin, level in SAFE.items():
        assert set(history[pin]) & {"in", "low", "high"} == {"high" if level else "low"}, (pin, history[pin])


def test_a_pin_that_is_busy_for_a_while_is_named_and_waited_for(pi):
    pi.run(f"sudo systemctl stop {UNIT}")
    assert show(pi, "Result") == "success"
    with journal(pi) as said:
        with holding(pi, A):
            assert pi.attempt(f"sudo systemctl start {UNIT}").returncode
        wait_for_service(pi)
    assert f'GPIO{A} (A) is busy: "gpioset" has it' in said[0]


def test_a_broken_file_is_not_restarted_and_the_outputs_are_still_made_safe(pi):
    clear_the_signal(pi)
    file = f"{HOME}/current/station.toml"
    pi.run(f"echo 'plan = [' | sudo tee {file} && sudo systemctl kill --signal=KILL --kill-whom=main {UNIT}")
    wait(pi, f"systemctl is-failed -q {UNIT}")
    assert show(pi, "ExecMainStatus") == "2" and pi.outputs() == SAFE | {HEARTBEAT: False}
    pi.run(f"sudo cp project/halt.toml {file}")


@pytest.mark.parametrize("library", ["gpiod", "lgpio", "rpi-gpio"])
def test_each_library_works_a_signal_and_one_busy_pin_stops_no_other_going_safe(pi, library):
    take_over(pi, library)
    local = f"{BY_HAND} local --data /tmp/{library}"
    with pi.watching() as history:
        running = pi.start(f"{BY_HAND} run hand.toml --data /tmp/{library}")
        assert any("start-up locking" in line for line in running.stdout)
    process = pi.run("pgrep -f '^python3 -m station run'")
    try:
        assert_steady(history)
        assert "pull-up" in history[A]
        clear_the_signal(pi, local)
        print(f"idle with {library}: {idle_percent(pi, process):.2f}% of the emulated core")
        run_a_train(pi)
        clear_the_signal(pi, local)
    finally:
        pi.run(f"sudo kill -9 {process}")
        running.communicate()
    assert lamps(pi) == CLEARED
    with holding(pi, RED):
        done = pi.attempt(f"{BY_HAND} safe hand.toml")
    assert done.returncode == 1 and f"2R.red may NOT be safe: GPIO{RED} (2R.red) is busy" in done.stderr
    assert lamps(pi) == SAFE | {RED: False}
    assert "are safe" in pi.run(f"{BY_HAND} safe hand.toml") and lamps(pi) == SAFE


def idle_percent(pi, process):
    sample = f"cat /proc/uptime; cat /proc/{process}/task/*/schedstat | busybox awk '{{ n += $1 }} END {{ print n }}'"
    then_s, _, then_ns, now_s, _, now_ns = map(float, pi.run(f"sleep 2; {sample}; sleep 10; {sample}").split())
    return (now_ns - then_ns) / 1e7 / (now_s - then_s)


def test_the_test_panel_works_a_pin_and_says_what_is_wrong_with_a_bus(pi):
    devices = '[hardware.devices.X]\nkind = "mcp23017"\n'
    for name, keys in {"C": '"/dev/ttyAMA0"', "M": '"/dev/ttyS1"\nparity = "even"'}.items():
        devices += f'[hardware.devices.{name}]\nkind = "modbus-rtu"\nserial = {keys}\n'
    text = HALT.replace(f"A = {A}\nB = {B}", 'A = "X.GPA0"\nB = "C.input0"\npower = "M.input0"') + devices
    pi.run("cat >hand.toml", input=text)
    with pi.watching() as history:
        typing = "(printf 'work 2R.green\\nyes\\n'; sleep 8; echo quit)"
        shown = pi.run(f"{typing} | {BY_HAND} commission hand.toml --log /tmp/log")
    assert "high" in history[GREEN] and lamps(pi) == SAFE
    assert "0x20) does not answer" in shown and "is the serial console" in shown and "mini-UART" in shown, shown


def test_a_chip_that_is_closed_to_the_user_is_named_with_its_group(pi):
    done = pi.attempt(f"sudo -u nobody station safe {HOME}/current/station.toml")
    assert done.returncode == 1 and "may not use /dev/gpiochip0: join the gpio group" in done.stderr


def test_a_full_card_alarms_and_stops_neither_the_station_nor_its_restart(pi):
    pi.run(f"sudo systemctl restart {UNIT}")
    pi.attempt("sudo sh -c 'fallocate -l 1G /fill; cat /dev/zero >>/fill'")
    try:
        works_on_a_spoilt_card(pi)
    finally:
        pi.run(f"sudo rm /fill && sudo systemctl restart {UNIT}")


def works_on_a_spoilt_card(pi):
    clear_the_signal(pi)
    eventually(lambda: pi.attempt("sudo station local halt call") and "recorder" in status(pi)["alarms"])
    pi.run(f"sudo kill -9 {(process := show(pi, 'MainPID'))}")
    wait_for_service(pi, not_process=process)
    assert lamps(pi) == SAFE
    clear_the_signal(pi)


def test_a_power_cut_while_the_record_is_written_loses_nothing_that_was_on_the_card(pi):
    clear_the_signal(pi)
    run_a_train(pi)
    pi.run("sleep 2; sync")
    before = pi.run("sudo station log halt --kind control")
    pi.run("sync")
    written = pi.card.stat().st_mtime_ns
    flushing = pi.start("while sync; do sleep 0.2; done")  # or the kernel would take half a minute to begin
    pi.drive(B, True)
    while pi.card.stat().st_mtime_ns == written:
        time.sleep(0.0005)
    power_cycle(pi, keeps_outputs=False)
    flushing.communicate()
    assert not status(pi)["alarms"] and show(pi, "NRestarts") == "0"
    assert pi.run("sudo station log halt --kind control").endswith(before.splitlines()[-1])
    assert "unusable" not in pi.run(f"sudo ls {DATA}") and "the same" in pi.run("sudo station replay halt")


@pytest.mark.parametrize("library", ["gpiod", "lgpio"])
def test_a_kernel_that_lets_go_leaves_each_pin_pulled_safe_and_safe_says_so(pi, library):
    take_over(pi, library)
    with pi.watching() as history:
        said = pi.run(f"{BY_HAND} safe hand.toml")
    assert "This kernel lets go" in said and "are safe" not in said and pi.outputs() == {}
    for pin, level in SAFE.items():
        assert [word for word in history[pin] if "pull" in word][-1] == ("pull-up" if level else "pull-down")


def test_a_read_only_card_alarms_and_stops_neither_the_station_nor_its_restart(pi):
    pi.run(f"sudo systemctl restart {UNIT}")
    pi.run("sync; echo u | sudo tee /proc/sysrq-trigger")  # as the kernel does with a card that fails
    works_on_a_spoilt_card(pi)


EDGES = """
import sys
from station.hardware.model import Wire
from station.hardware.pi.header import Header
bank = Header(library=sys.argv[1]).open([Wire("T", True, pin=17, bias="up")], lambda name: print(name, flush=True), {})
print("ready", flush=True)
sys.stdin.readline()
bank.close()
"""


def test_the_kernels_edges_reach_the_scan(pi):
    """QEMU's GPIO raises no interrupts. So the driver is given plain memory for its registers, and we raise them."""
    memory, tree = 0x30000000, shutil.copy(image() / "pi.dtb", pi.folder / "edges.dtb")
    ranges = subprocess.check_output(["fdtget", "-t", "x", tree, "/soc", "ranges"], text=True)
    for words in (
        f"-p -t x {tree} /reserved-memory/pins@{memory:x} reg {memory:x} 1000",
        f"{tree} /reserved-memory/pins@{memory:x} no-map",
        f"-t x {tree} /soc ranges {ranges} {memory:x} {memory:x} 1000",
        f"-t x {tree} /soc/gpio@7e200000 reg {memory:x} b4",
    ):
        subprocess.run(["fdtput", *words.split()], check=True)

    def connect_the_card():  # as the driver would have, through GPIO 48 to 53
        pi.bus(f"writel {GPIO + FUNCTION + 16} {0o44 << 24}")
        pi.bus(f"writel {GPIO + FUNCTION + 20} {0o4444}")

    power_cycle(pi, tree=tree, before_boot=connect_the_card)
    pi.run(f"sudo systemctl stop {UNIT}; cat >edges.py", input=EDGES)
    for library in ("gpiod", "lgpio"):
        listening = pi.start(f"{PYTHON_BY_HAND} edges.py {library}")
        assert listening.stdout.readline() == "ready\n"
        for register in (LEVEL, 0x40):  # the second says which pins have had an edge
            pi.bus(f"writel {memory + register} {1 << 17}")
        for level in (1, 0):
            pi.bus(f"set_irq_in /machine/soc/peripherals/ic gpu-irq 49 {level}")
            time.sleep(1)
        pi.run("sleep 1")
        assert set(listening.communicate("\n")[0].split()) == {"T"}
