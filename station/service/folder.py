"""A station's data folder: where it is, who holds it, and how a command finds it."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from station.errors import UserError, suggest
from station.text import quoted

SYSTEM_ROOT = Path("/var/lib/fieldstation")  # where the systemd unit keeps each station's
SOCKET_NAME = "local.sock"
_MOCK_SUFFIX = ".mock"  # so that trying a file out never touches the real station's record
_MAX_SOCKET_PATH_BYTES = 100


def user_root() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()) / "fieldstation"


def default_folder(name: str, mock: bool) -> Path:
    return user_root() / (name + _MOCK_SUFFIX * mock)


def claim(folder: Path) -> int:
    """Makes the folder and locks it until the descriptor is closed, or the process dies in any way.

    The lock is on the folder itself, so it needs no write: it works on a full or read-only disk.
    """
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Give --data a folder, or a new name.")
    folder.mkdir(mode=0o750, parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        what = f"a station is already running with its data in {folder}"
        raise UserError(f"{what}. Stop it first, or give this one another --data folder.") from None
    return descriptor


@contextmanager
def socket_address(path: Path) -> Iterator[str]:
    """A socket's address holds only about 100 bytes, so a deep one is reached through its open folder."""
    path = path.resolve()
    if len(os.fsencode(path)) <= _MAX_SOCKET_PATH_BYTES:
        yield str(path)
        return
    descriptor = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{path.name}"
    finally:
        os.close(descriptor)


def find_folder(name: str | None, data: Path | None) -> Path:
    """The folder of the station meant. Of several that fit, the one that is running."""
    roots = [SYSTEM_ROOT, user_root()] if data is None else [data]
    every = [folder for root in roots for folder in _children(root)]
    found = [f for f in every if name is None or f.name.removesuffix(_MOCK_SUFFIX).lower() == name.lower()]
    if len(found) > 1:
        found = [folder for folder in found if _answers(folder)] or found
    if len(found) == 1:
        return found[0]
    if found and name is None:
        names = ", ".join(sorted({folder.name.removesuffix(_MOCK_SUFFIX) for folder in found}))
        raise UserError(f"there are several stations here: {names}. Name one first.")
    if found:
        raise UserError(f"{name} has data in {' and '.join(map(str, found))}. Choose with --data.")
    what = f"no station {quoted(name) + ' ' if name else ''}has its data in {' or '.join(map(str, roots))}"
    hint = "Start it with station run, or give --data the folder that it uses."
    raise UserError(f"{what}. {suggest(name or '', (folder.name for folder in every), hint)}")


def known_names(data: Path | None) -> set[str]:
    """In lower case."""
    roots = [SYSTEM_ROOT, user_root()] if data is None else [data]
    folders = [folder for root in roots for folder in _children(root)] + ([data] if data else [])
    return {folder.name.removesuffix(_MOCK_SUFFIX).lower() for folder in folders}


def _children(root: Path) -> list[Path]:
    try:
        folders = sorted(folder for folder in root.iterdir() if folder.is_dir())
    except OSError:
        return []
    # One that this user may not enter is listed too, so that the refusal can say so.
    return [folder for folder in folders if not os.access(folder, os.X_OK) or is_used(folder)]


def is_used(folder: Path) -> bool:
    return os.path.lexists(folder / SOCKET_NAME) or os.path.lexists(folder / "record.sqlite")


def _answers(folder: Path) -> bool:
    try:
        with socket_address(folder / SOCKET_NAME) as address, socket.socket(socket.AF_UNIX) as line:
            line.settimeout(1)
            line.connect(address)
    except OSError:
        return False
    return True
