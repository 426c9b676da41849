"""All that can be tried without root. `make test-pi` tries the rest, under real systemd."""

import json
import os
import re
import shutil
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import pytest

from station.deploy import release as releases
from station.deploy.bundle import make_bundle
from station.deploy.install import shortcoming
from station.errors import UserError

PROJECT = Path(__file__).parents[2]
UNIT = PROJECT / "systemd" / "fieldstation@.service"
UNWIRED = 'format = 1\nname = "halt"\nplan = ["A B"]\n'
HALT = UNWIRED + "[wiring]\nA = 5\nB = 6\n"
KEYS = f'format = 1\n[keys]\nyard = "{"ab" * 32}"\n'


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_the_scripts_are_clean_under_shellcheck():
    done = run("shellcheck", PROJECT / "deploy.sh", PROJECT / "tests/pi/build.sh")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("misspelt", "is_valid"), [("WatchdogSec", True), ("WatchdogSecs", False)])
def test_systemd_accepts_the_unit_and_would_notice_a_misspelling(tmp_path, misspelt, is_valid):
    (tmp_path / "halt" / "current").mkdir(parents=True)
    (tmp_path / "halt" / "current" / "command").symlink_to(sys.executable)
    text = UNIT.read_text().replace("/opt/fieldstation/stations", str(tmp_path))
    (unit := tmp_path / "fieldstation@halt.service").write_text(text.replace("WatchdogSec", misspelt))
    done = run("systemd-analyze", "verify", "--recursive-errors=no", unit)
    assert (done.returncode == 0) == is_valid, done.stderr


def test_the_unit_is_exposed_no_more_than_2_5():
    done = run("systemd-analyze", "security", "--offline=true", "--threshold=25", UNIT)
    assert done.returncode == 0 and "Overall exposure level" in done.stdout, done.stdout


@pytest.fixture
def deploy(tmp_path):
    """ssh and sudo here only note that they were called, and fail."""
    (tools := tmp_path / "bin").mkdir()
    for name in ("ssh", "sudo", "env"):
        (tools / name).write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/called\nexit 255\n')
        (tools / name).chmod(0o755)
    (tmp_path / "a halt.toml").write_text(HALT)
    environment = os.environ | {"PYTHON": sys.executable, "PATH": f"{tools}:{os.environ['PATH']}"}
    return lambda *words: run(PROJECT / "deploy.sh", *words, cwd=tmp_path, env=environment, input="")


@pytest.fixture
def secrets(tmp_path):
    for name in ("halt", "yard"):
        (folder := tmp_path / "secrets" / "stations" / name).mkdir(parents=True)
        for file, text in {"username": name, "password": f"{name}-word", "notes": "", "line.keys": KEYS}.items():
            (folder / file).write_text(text)
    return tmp_path / "secrets"


def test_a_dry_run_checks_and_proves_and_contacts_nobody(deploy, tmp_path):
    done = deploy("--dry-run", "--broker=mqtt://127.0.0.1", "pi@127.0.0.1", "a halt.toml", "local", "a halt.toml")
    assert done.returncode == 0, done.stderr
    assert "proved" in done.stdout.lower() and "Would install a halt.toml on local" in done.stdout
    assert not (tmp_path / "called").exists()


@pytest.mark.parametrize(("options", "status"), [(["--dry-run"], 0), ([], 1)])
def test_every_warning_is_the_last_thing_shown(deploy, tmp_path, options, status):
    (tmp_path / "b.toml").write_text(HALT.replace("5", '{ pin = 5, occupied = "low" }'))
    done = deploy(*options, "pi@127.0.0.1", "b.toml", "pi@127.0.0.1", "a halt.toml")
    assert done.returncode == status and done.stdout.splitlines()[-1].startswith("b.toml:5: warning: wiring.A")


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [(UNWIRED, 2, "there is no wiring"), (HALT + '[never]\n"on A" = "not AR"', 1, "on A")],
)
def test_one_bad_file_stops_every_station(deploy, tmp_path, text, status, said):
    (tmp_path / "bad.toml").write_text(text)
    done = deploy("pi@127.0.0.1", "a halt.toml", "pi@127.0.0.1", "bad.toml")
    assert done.returncode == status and said in done.stdout + done.stderr
    assert not (tmp_path / "called").exists()


@pytest.mark.parametrize(
    "words",
    [(), ("local",), ("a.toml", "local"), ("pi@a b", "a.toml"), ("--froce", "local", "a.toml"), ("--broker",)],
)
def test_a_bad_call_is_refused(deploy, tmp_path, words):
    done = deploy(*words)
    assert done.returncode == 2 and "deploy.sh" in done.stderr and not (tmp_path / "called").exists()


def test_an_unreachable_pi_is_reported_and_no_secret_is_in_a_command_line(deploy, tmp_path, secrets):
    done = deploy("--secrets", secrets, "pi@127.0.0.1", "a halt.toml")
    assert done.returncode == 1 and "was not put in service on pi@127.0.0.1" in done.stderr
    assert "halt-word" not in (tmp_path / "called").read_text() + done.stdout


@pytest.mark.parametrize("name", ["west-aden", "east-aden", "main-street"])
def test_the_wired_examples_can_be_sent_as_they_are(tmp_path, name):
    assert f"service fieldstation@{name}" in make_bundle(PROJECT / "config" / f"{name}.toml", tmp_path, PROJECT)


def bundle(tmp_path, text, **options):
    (file := tmp_path / "halt.toml").write_text(text)
    make_bundle(file, tmp_path / "out", PROJECT, **options)
    return tmp_path / "out" / "release"


def test_a_pi_gets_its_own_secrets_and_only_the_libraries_that_it_needs(tmp_path, secrets):
    release = bundle(tmp_path, HALT, secrets=secrets, broker="mqtts://127.0.0.1")
    assert {path.name for path in (release / "secrets").iterdir()} == {"username", "password", "line.keys"}
    assert (release / "secrets" / "password").read_text() == "halt-word"
    assert json.loads((release / "manifest.json").read_text())["broker"] == "mqtts://127.0.0.1:8883"
    wanted = (release / "requirements.txt").read_text()
    assert "gpiod" in wanted and not any(
        name in wanted for name in ("lgpio", "RPi", "smbus", "modbus", "sat", "aiohttp")
    )


def test_line_keys_of_their_own_go_where_the_file_says(tmp_path, secrets):
    (secrets / "halt.keys").write_text(KEYS)
    release = bundle(tmp_path, HALT + '[line]\nkeys = "secrets/halt.keys"')
    assert (release / "secrets" / "halt.keys").read_text() == KEYS


@pytest.mark.parametrize("path", ["halt.keys", "secrets/../halt.keys", "{tmp_path}/secrets/halt.keys"])
def test_line_keys_that_the_pi_would_not_find_or_guard_are_refused(tmp_path, secrets, path):
    for folder in (tmp_path, secrets):
        (folder / "halt.keys").write_text(KEYS)
    with pytest.raises(UserError, match="cannot be sent"):
        bundle(tmp_path, HALT + f'[line]\nkeys = "{path.format(tmp_path=tmp_path)}"')


def test_station_new_works_from_what_is_sent(tmp_path):
    make_bundle(PROJECT / "config" / "main-street.toml", tmp_path, PROJECT)
    done = run(sys.executable, "-m", "station", "new", tmp_path / "halt", cwd=tmp_path / "release")
    assert done.returncode == 0 and (tmp_path / "halt.first.txt").exists(), done.stderr


def test_the_installer_needs_only_the_standard_library(tmp_path):
    code = "import station.deploy.install"
    assert run(sys.executable, "-S", "-B", "-c", code, cwd=bundle(tmp_path, HALT)).returncode == 0


def test_a_release_is_unhealthy_for_what_it_has_lost_and_not_for_what_was_already_wrong():
    good = {"healthy": True, "breach": None, "link": True, "alarms": {}}
    poor = good | {"link": False, "alarms": {"device X": "device X does not answer"}}
    assert [shortcoming(good, good), shortcoming(poor, poor), shortcoming(poor, None)] == [None] * 3
    assert "broker" in shortcoming(poor, good)
    assert shortcoming(poor | {"link": True}, good) == "device X does not answer"
    assert shortcoming(good | {"healthy": False, "breach": "two greens"}, None) == "two greens"


@pytest.mark.parametrize(
    ("hardware", "wheel", "wanted"),
    [
        ("", "lgpio", "lgpio"),
        ("", "adafruit_lgpio", "lgpio"),
        ("", "gpiod", "gpiod"),
        ('gpio = "gpiod"', "lgpio", "gpiod"),
    ],
)
def test_wheels_that_were_fetched_with_lgpio_alone_still_serve(tmp_path, hardware, wheel, wanted):
    (tmp_path / f"{wheel}-1.0.whl").touch()
    lines = (bundle(tmp_path, f"{HALT}[hardware]\n{hardware}", wheels=tmp_path) / "requirements.txt").read_text()
    assert [name for name in ("gpiod", "lgpio") if name in lines] == [wanted]


def test_a_macs_litter_reaches_no_release(tmp_path, monkeypatch):
    def litter(folder):
        for name in ("._errors.py", ".DS_Store", "._rich-1.0.whl"):
            (folder / name).write_bytes(b"\0\5\x16\7")

    (project := tmp_path / "project").mkdir()
    for name in ("systemd", "config", "pyproject.toml", "constraints.txt"):
        (project / name).symlink_to(PROJECT / name)
    (project / "station").mkdir()
    for name in ("station/errors.py", "station/rich-1.0.whl"):
        (project / name).touch()
    litter(project / "station")
    (file := tmp_path / "halt.toml").write_text(HALT)
    make_bundle(file, out := tmp_path / "out", project, wheels=project / "station")
    assert not list(out.rglob(".*"))

    litter(out / "release" / "station")  # as the archive may on its way
    monkeypatch.setattr(releases, "_libraries", lambda *_: Path(sys.prefix))
    monkeypatch.setattr(releases, "_set_permissions", lambda _: None)
    monkeypatch.setattr(os, "sync", lambda: None)
    assert not list((releases.lay_out(out, tmp_path / "home") / "station").rglob(".*"))


@pytest.mark.parametrize(
    ("bits", "said", "has_wheels", "remedy"),
    [
        (32, "No matching distribution found for msgspec", True, "32-bit system"),
        (32, "Failed building wheel for msgspec", False, "32-bit system"),
        (32, "WARNING: Retrying (Retry(total=4", False, "Connect the Pi to the internet and"),
        (64, "No matching distribution found for msgspec", True, f"for Python 3.{sys.version_info[1]}"),
        (64, "Failed building wheel for RPi.GPIO", False, "build-essential"),
        (64, "[Errno 28] No space left on device", True, "Make room"),
    ],
)
def test_libraries_that_will_not_install_get_the_remedy_that_fits(monkeypatch, bits, said, has_wheels, remedy):
    monkeypatch.setattr(sys, "maxsize", 2 ** (bits - 1) - 1)
    assert remedy in releases.pip_remedy(said, has_wheels)


def test_a_release_that_is_half_removed_is_never_taken_for_whole(tmp_path, monkeypatch):
    for name in ("kept", "gone"):
        (tmp_path / "releases" / name).mkdir(parents=True)
    (tmp_path / "current").symlink_to(tmp_path / "releases/kept")
    monkeypatch.setattr(os, "sync", lambda: None)
    with monkeypatch.context() as power_cut:
        power_cut.setattr(shutil, "rmtree", lambda *_, **__: None)
        releases.tidy_releases(tmp_path)
    assert not (tmp_path / "releases/gone").exists()
    releases.tidy_releases(tmp_path)
    assert [path.name for path in tmp_path.glob("releases/*")] == ["kept"]


@pytest.mark.parametrize("driver", ["ttyUSB", "ttyACM", "ttyAMA", "ttyS", "ttySC", "ttyCH343USB", "gpiochip", "i2c"])
def test_the_unit_allows_every_usual_port(driver):
    assert any(fnmatch(driver, allowed) for allowed in re.findall(r"(?m)^DeviceAllow=char-(\S+) rw", UNIT.read_text()))
