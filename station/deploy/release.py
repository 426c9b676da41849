"""Lays out a release on the Pi, beside the one in service and without disturbing it.

It runs as root on the system's Python, so it imports only the standard library.

/opt/fieldstation/libraries/ID              a virtual environment, shared while the pinned versions stay the same
/opt/fieldstation/stations/NAME/releases/ID the program, the station file, its secrets and its unit
/opt/fieldstation/stations/NAME/current     a link to one release; `previous` is another
"""

import grp
import hashlib
import json
import os
import pwd
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

ROOT = Path("/opt/fieldstation")
USER = "fieldstation"
# A Mac leaves a ._ file beside each file on a memory stick or in an archive, and ._main.py does not compile.
LITTER = shutil.ignore_patterns("__pycache__", "._*", ".DS_Store")
_DEVICE_GROUPS = ("gpio", "i2c", "spi", "dialout")
_COMMAND = "#!{python}\nfrom station.cli import main\n\nmain()\n"


class Refusal(Exception):
    """Says what went wrong, and what state that leaves the station in."""


def say(text: str) -> None:
    with suppress(OSError):  # the terminal may have dropped, and a rollback must still finish
        os.write(1, f"  {text}\n".encode())


def run(*command: str | Path, check: bool = True) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False)
    if check and done.returncode:
        words = " ".join(map(str, command[:4]))
        raise Refusal(f"{words} failed:\n{(done.stdout + done.stderr).strip()[-3000:]}")
    return done


def make_user() -> None:
    try:
        pwd.getpwnam(USER)
    except KeyError:
        run("useradd", "--system", "--user-group", "--home-dir=/nonexistent", "--shell=/usr/sbin/nologin", USER)
    for group in grp.getgrall():
        if group.gr_name in _DEVICE_GROUPS and USER not in group.gr_mem:
            run("usermod", "--append", "--groups", group.gr_name, USER)
    if (owner := os.environ.get("SUDO_USER", "root")) not in ("root", *grp.getgrnam(USER).gr_mem):
        run("usermod", "--append", "--groups", USER, owner)
        say(f"{owner} may use station local and station log from the next login")


def lay_out(bundle: Path, home: Path) -> Path:
    """The same bundle always gives the same folder."""
    draft, current = home / "draft", home / "current"
    shutil.rmtree(draft, ignore_errors=True)
    home.mkdir(parents=True, exist_ok=True)
    draft.mkdir(mode=0o700)
    try:
        shutil.copytree(bundle / "release", draft, dirs_exist_ok=True, ignore=LITTER)
        _carry_over(current, draft)
        libraries = _libraries(draft, bundle / "wheels")
        (draft / "libraries").symlink_to(libraries)
        (draft / "command").write_text(_COMMAND.format(python=libraries / "bin" / "python"))
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        parts = (part for path in files for part in (bytes(path.relative_to(draft)), path.read_bytes()))
        release = home / "releases" / _digest(parts)
        if not release.exists():
            _set_permissions(draft)
            # The service cannot write its own bytecode, and would be slow to start without it.
            run(libraries / "bin" / "python", "-m", "compileall", "-q", draft / "station")
            release.parent.mkdir(exist_ok=True)
            os.sync()
            draft.rename(release)
        return release
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _carry_over(current: Path, draft: Path) -> None:
    """Forgetting an option must not quietly turn off a station's security, or cut it off from its broker."""
    manifest = json.loads((draft / "manifest.json").read_text())
    if not manifest.pop("new_secrets"):
        for old in sorted(current.glob("secrets/*")):
            if old.is_file() and not (new := draft / "secrets" / old.name).exists():
                new.parent.mkdir(exist_ok=True)
                shutil.copyfile(old, new)
    if not manifest["broker"] and current.exists():
        if broker := json.loads((current / "manifest.json").read_text())["broker"]:
            say(f"keeping --broker {broker} from the last release")
        manifest["broker"] = broker
    (draft / "manifest.json").write_text(json.dumps(manifest))
    options = [f"STATION_OPTIONS=--broker={manifest['broker']}"] if manifest["broker"] else []
    if (draft / "secrets").exists():
        options.append(f"STATION_SECRETS={current / 'secrets'}")
    (draft / "options").write_text("".join(f"{line}\n" for line in options))


def _libraries(draft: Path, wheels: Path) -> Path:
    wanted, pinned = draft / "requirements.txt", draft / "constraints.txt"
    python = f"{sys.version_info[:2]} {os.uname().machine}".encode()
    folder = ROOT / "libraries" / _digest([python, wanted.read_bytes(), pinned.read_bytes()])
    if not (folder / "complete").exists():
        say("installing the libraries, which can take a few minutes")
        run(sys.executable, "-m", "venv", "--clear", folder)
        source = ["--no-index", f"--find-links={wheels}"] if wheels.is_dir() else ["--prefer-binary"]
        options = ["--quiet", "--no-cache-dir", "--disable-pip-version-check", *source]
        try:
            run(folder / "bin" / "python", "-m", "pip", "install", *options, "-r", wanted, "-c", pinned)
        except Refusal as failure:
            raise Refusal(f"{failure}\nNothing was changed. {pip_remedy(str(failure), wheels.is_dir())}") from None
        os.sync()
        (folder / "complete").touch()
    return folder


def pip_remedy(said: str, has_wheels: bool) -> str:
    if not has_wheels and any(words in said for words in ("Retrying", "ConnectionError", "CERTIFICATE_VERIFY")):
        return "Connect the Pi to the internet and see that its clock is right, or give --wheels."
    if "No space left" in said:
        return "Make room on the Pi's card."
    # The 32-bit system may well have a 64-bit kernel, so uname cannot tell.
    if sys.maxsize < 2**32:
        return (
            "This Pi has the 32-bit system, for which msgspec, gpiod and adafruit-lgpio do not come ready built. "
            "Install the 64-bit one. Or let pip build them: connect the Pi to the internet, run "
            '`sudo apt-get install build-essential python3-dev`, and leave out --wheels and gpio = "lgpio".'
        )
    if has_wheels:
        python = ".".join(map(str, sys.version_info[:2]))
        return f"Fill --wheels afresh for Python {python} on {os.uname().machine}, as docs/start/deployment.md shows."
    return "If a library had to be built, run this on the Pi: sudo apt-get install build-essential python3-dev"


def _set_permissions(draft: Path) -> None:
    """All is root's. The service's group may read the secrets, and anyone the program."""
    group = grp.getgrnam(USER).gr_gid
    for path in (*draft.rglob("*"), draft):
        if not path.is_symlink():
            mode = 0o755 if path.is_dir() or path == draft / "command" else 0o644
            is_secret = path.is_relative_to(draft / "secrets")
            os.chown(path, 0, group if is_secret else 0)
            path.chmod(mode & 0o750 if is_secret else mode)


def point(link: Path, target: Path) -> None:
    """In one step, so that a power cut leaves the old or the new."""
    draft = link.with_name(f"{link.name}.new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(link)


def tidy_releases(home: Path) -> None:
    kept = {(home / link).resolve() for link in ("current", "previous")}
    for release in set(home.glob("releases/*")) - kept:
        _discard(release)


def tidy_libraries() -> None:
    used = {link.resolve() for link in ROOT.glob("stations/*/releases/*/libraries")}
    for libraries in ROOT.glob("libraries/*"):
        if libraries.resolve() not in used:
            _discard(libraries)


def _discard(folder: Path) -> None:
    """Its name goes first. Half a folder that a power cut left under that name would be taken for whole."""
    if folder.suffix != ".old":
        shutil.rmtree(old := folder.with_suffix(".old"), ignore_errors=True)
        folder = folder.rename(old)
        os.sync()
    shutil.rmtree(folder, ignore_errors=True)


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]
