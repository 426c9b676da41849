"""What goes on the emulated Pi's card: wheels, libraries for working by hand, and the first release in service."""

import hashlib
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

from tests.pi.machine import Machine, copy_card, image

PROJECT = Path(__file__).parents[2]
RELEASE = "af3e668"  # 0.1.0
PYTHON = "3.13"
A, B, RED, YELLOW, GREEN, IDLE, HEARTBEAT = 20, 21, 22, 23, 24, 5, 27
PASSWORD = "only-for-this-test"
HALT = f"""
format = 1
name = "halt"
plan = ["A 2R> B"]
outputs = ["IDLE"]
[relays]
IDLE = "AR and not AR"
[timing]
release = "2 s"
loss_of_shunt = "1 s"
[mqtt]
broker = "mqtt://127.0.0.1:1883"
[hardware]
heartbeat = {HEARTBEAT}
[wiring]
A = {A}
B = {B}
2R.red = {RED}
2R.yellow = {YELLOW}
2R.green = {GREEN}
IDLE = {{ pin = {IDLE}, active = "low" }}
"""
_FIELD = ("aiomqtt", "gpiozero", "msgspec", "rich", "typer")


def deploy(project: Path, pi: Machine, *words) -> subprocess.CompletedProcess:
    # deploy.sh gives a Pi 15 s to answer, which is too little for an emulated one. ssh takes the first value given.
    (ssh := pi.folder / "bin" / "ssh").parent.mkdir(exist_ok=True)
    ssh.write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -o ConnectTimeout=900 "$@"\n')
    ssh.chmod(0o755)
    done = subprocess.run(
        [project / "deploy.sh", "--ssh-config", pi.ssh_config, *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PYTHON": sys.executable, "PATH": f"{ssh.parent}:{os.environ['PATH']}"},
        cwd=pi.folder,
    )
    print(done.stdout)
    return done


def card_in_service() -> Path:
    """A card on which the first release runs `HALT`, put there by its own deploy.sh over ssh. It is made once."""
    card = image() / f"card-{hashlib.sha256((RELEASE + HALT).encode()).hexdigest()[:12]}"
    if card.exists():
        return card
    with tempfile.TemporaryDirectory() as name:
        (project := (folder := Path(name)) / "project").mkdir()
        archive = subprocess.run(["git", "-C", PROJECT, "archive", RELEASE], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-C", project, "-xf", "-"], input=archive, check=True)
        _download(project, folder / "wheels", *_FIELD, "adafruit-lgpio")
        (folder / "halt.toml").write_text(HALT)
        for station, password in (("halt", PASSWORD), ("other", "another-station's")):
            (secrets := folder / "secrets" / "stations" / station).mkdir(parents=True)
            (secrets / "username").write_text(station)
            (secrets / "password").write_text(password)
        copy_card(image() / "card", draft := card.with_suffix(".new"))
        pi = Machine(folder, draft)
        try:
            pi.power_on()
            done = deploy(project, pi, "--wheels", "wheels", "--secrets", "secrets", "pi@guest", "halt.toml")
            assert done.returncode == 0
            pi.run("sudo systemctl stop fieldstation@halt && sync")
        finally:
            pi.cut_power()
    return draft.rename(card)


def add_kit(card: Path, folder: Path, project: Path) -> None:
    """Leaves kit.tar in the home folder. The emulated network would take ten minutes over it."""
    home = folder / "kit"
    _download(PROJECT, home / "wheels", *_FIELD, "gpiod")
    _download(PROJECT, folder / "more", "adafruit-lgpio", "python-sat", "pyserial", "smbus2")
    site = home / f".local/lib/python{PYTHON}/site-packages"
    for wheel in (*(home / "wheels").iterdir(), *(folder / "more").iterdir()):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(site)
    _build_rpi_gpio(folder / "source", site)
    shutil.copytree(project, home / "project")
    if python := shutil.which(f"python{PYTHON}"):  # it only saves time
        subprocess.run([python, "-m", "compileall", "-q", "--invalidation-mode=checked-hash", home], check=False)
    subprocess.run(["tar", "-C", home, "-cf", folder / "kit.tar", ".local", "wheels", "project"], check=True)
    # The card was not unmounted, and its journal would undo whatever is written now.
    assert subprocess.run(["e2fsck", "-fy", card], capture_output=True, check=False).returncode in (0, 1)
    subprocess.run(["debugfs", "-w", "-R", "write kit.tar /home/pi/kit.tar", card], check=True, cwd=folder)


def _download(project: Path, folder: Path, *wanted: str) -> None:
    options = ["--only-binary=:all:", f"--python-version={PYTHON}"]
    _pip(project, folder, *options, *(f"--platform=manylinux_2_{n}_aarch64" for n in (17, 28, 34)), *wanted)


def _pip(project: Path, folder: Path, *words: str) -> None:
    options = ["--quiet", "--dest", folder, "-c", project / "constraints.txt"]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, *words], check=True)


def _build_rpi_gpio(folder: Path, site: Path) -> None:
    _pip(PROJECT, folder, "--no-deps", "--no-binary=RPi.GPIO", "--use-pep517", "RPi.GPIO")
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    (source,) = folder.glob("*/source")
    shutil.copytree(source.parent / "RPi", site / "RPi")
    include = image() / "include"
    options = ["-shared", "-fPIC", "-w", f"-I{include}/python{PYTHON}", "-idirafter", include]
    subprocess.run(["aarch64-linux-gnu-gcc", *options, *source.glob("*.c"), "-o", site / "RPi/_GPIO.so"], check=True)
