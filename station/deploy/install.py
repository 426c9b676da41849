"""Puts a release in service, waits to see it healthy, and goes back to the last one if it is not.

It runs as root on the system's Python, so it imports only the standard library.
"""

import fcntl
import json
import os
import signal
import sys
import time
from pathlib import Path
from typing import Any

from station.deploy.release import ROOT, Refusal, lay_out, make_user, point, run, say, tidy_libraries, tidy_releases

STEADY_S = 8.0  # longer than the watchdog, so that a release that hangs at once is caught
PATIENCE_S = 40.0
_UNITS = Path("/etc/systemd/system")
_DATA = Path("/var/lib/fieldstation")
_ON_PATH = Path("/usr/local/bin/station")

Status = dict[str, Any]


class Station:
    def __init__(self, name: str) -> None:
        self.name, self.unit = name, f"fieldstation@{name}.service"
        self.home = ROOT / "stations" / name
        self.current = self.home / "current"

    def show(self, key: str) -> str:
        return run("systemctl", "show", "--value", f"--property={key}", self.unit).stdout.strip()

    def status(self) -> Status | None:
        if not self.current.exists():
            return None
        done = run(self.current / "command", "local", "--data", _DATA / self.name, "--json", check=False)
        return json.loads(done.stdout) if done.returncode == 0 else None

    def switch_to(self, release: Path, start: bool = True) -> None:
        # Stopped first, so that it is the old release that makes the old release's outputs safe.
        run("systemctl", "stop", self.unit, check=self.current.exists())
        draft = _UNITS / f".{self.unit}.new"
        draft.write_bytes((release / "unit").read_bytes())
        os.sync()
        draft.replace(_UNITS / self.unit)
        point(self.current, release)
        os.sync()
        run("systemctl", "daemon-reload")
        run("systemctl", "enable", "--no-reload", self.unit)
        if start and run("systemctl", "start", self.unit, check=False).returncode:
            raise Refusal("it did not start")

    def wait_for_health(self, before: Status | None) -> Status:
        """It must stay up, run the logic that was proved, and have lost nothing that it had `before`."""
        checksum = json.loads((self.current / "manifest.json").read_text())["checksum"]
        process, started_s = self.show("MainPID"), time.monotonic()
        while True:
            time.sleep(1)
            waited_s, status = time.monotonic() - started_s, self.status()
            if process == "0" or self.show("MainPID") != process:
                raise Refusal("it stopped soon after it started")
            if status and status["checksum"] != checksum:
                raise Refusal(f"its checksum is {status['checksum']}, but {checksum} was proved")
            fault = shortcoming(status, before)
            if status and not fault and waited_s >= STEADY_S:
                return status
            if waited_s >= PATIENCE_S:
                raise Refusal(fault)

    def remove(self) -> None:
        run("systemctl", "disable", "--now", self.unit, check=False)
        (_UNITS / self.unit).unlink(missing_ok=True)
        self.current.unlink(missing_ok=True)
        run("systemctl", "daemon-reload")
        run("systemctl", "reset-failed", self.unit, check=False)


def shortcoming(status: Status | None, before: Status | None) -> str | None:
    if status is None:
        return "it does not answer"
    if not status["healthy"]:
        return status["breach"] or "its scans are not completing"
    if before and before["link"] and not status["link"]:
        return "it cannot reach the broker, and the last release could"
    for key, text in status["alarms"].items():
        if before and key.startswith("device ") and key not in before["alarms"]:
            return str(text)
    return None


def install(station: Station, bundle: Path, force: bool) -> None:
    release = lay_out(bundle, station.home)
    last = station.current.resolve() if station.current.exists() else None
    if release != last:
        run(release / "command", "check", release / "station.toml")
    # Asked last of all, since installing the libraries can take longer than a train does.
    before, was_running = station.status(), station.show("ActiveState") not in ("inactive", "failed")
    if release == last and before and before["healthy"]:
        say(f"{station.name} is already running this release")
        return
    if not force and before and before["in_use"]:
        raise Refusal(f"{'; '.join(before['in_use'])}. Nothing was changed. Wait, or give --force.")
    if not force and not before and station.show("ActiveState") == "active":
        raise Refusal("it does not say whether a route is in use. Nothing was changed. Look, and give --force.")

    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # a dropped connection must not leave it half done
    began = f"--since=@{int(time.time())}"
    try:
        say(f"starting release {release.name}")
        station.switch_to(release)
        status = station.wait_for_health(None if force else before)
    except (Refusal, OSError) as failure:
        # Enough to reach the top of a hung scan's traceback, which is where it hung.
        say(run("journalctl", "--unit", station.unit, began, "-n", "60", "-o", "cat", check=False).stdout)
        outcome = _go_back(station, last, was_running) if last != release else "It was already installed."
        raise Refusal(f"release {release.name} failed: {failure}. {outcome}") from None
    if last and last != release:
        point(station.home / "previous", last)
    if not _ON_PATH.exists() or _ON_PATH.resolve().is_relative_to(ROOT):
        point(_ON_PATH, station.current / "command")
    for text in status["alarms"].values():
        say(f"alarm: {text}")
    locking_s = status["time_running"].get("start-up", 0)
    say(f"{station.name} is in service, with checksum {status['checksum']}")
    say(f"start-up locking has {locking_s:.0f} s to run")


def _go_back(station: Station, last: Path | None, was_running: bool) -> str:
    if last is None:
        station.remove()
        return "There was no earlier release, so the service has been removed."
    try:
        station.switch_to(last, was_running)
        if was_running:
            station.wait_for_health(None)
    except (Refusal, OSError) as failure:
        return f"Going back to {last.name} FAILED too: {failure}. THE STATION IS OUT OF SERVICE."
    return f"Rolled back to {last.name}, which is {'in service' if was_running else 'stopped, as it was'}."


def main(bundle: Path) -> None:
    name = json.loads((bundle / "release" / "manifest.json").read_text())["name"]
    os.umask(0o022)
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    try:
        if sys.version_info < (3, 11) or not Path("/run/systemd/system").is_dir():
            raise Refusal("this machine needs systemd and Python 3.11, as in Raspberry Pi OS Bookworm.")
        ROOT.mkdir(exist_ok=True)
        try:
            fcntl.flock(os.open(ROOT, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal("another deployment to this machine is under way. Let it finish.") from None
        make_user()
        station = Station(name)
        try:
            install(station, bundle, "--force" in sys.argv)
        finally:
            tidy_releases(station.home)
        tidy_libraries()  # only now, so that a second try need not install them again
    except (Refusal, OSError) as error:
        say(f"{name}: {error}")
        sys.exit(1)
    except KeyboardInterrupt:
        say(f"{name}: stopped before anything was changed")
        sys.exit(130)
