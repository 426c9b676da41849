"""Writes a file whole or not at all, whether the disk fills or the power fails."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")  # even when they lead to a file
_REMEDIES = {
    errno.ENOSPC: "Make room on the disk, and try again.",
    errno.EDQUOT: "Make room on the disk, and try again.",
    errno.EFBIG: "Use a disk, or a limit, that allows a larger file.",
    errno.EROFS: "Use another disk. An SD card that has turned read-only is worn out.",
    errno.EIO: "The disk may be failing. Use another.",
    errno.EEXIST: "Choose another name, or move it away.",
}


def write_whole(path: Path, data: str | bytes, *, private: bool = False, new: bool = False) -> None:
    """Text is written in UTF-8. See `writing`."""
    with writing(path, private=private, new=new) as file:
        file.write(data.encode() if isinstance(data, str) else data)


@contextmanager
def writing(path: Path, *, private: bool = False, new: bool = False) -> Iterator[BinaryIO]:
    """Gives a draft, which takes the file's place only if all goes well. An OSError names `path`.

    A `private` file is for its owner alone. A `new` one must not be there already.
    """
    try:
        is_stream = str(path).startswith(_STREAMS) or (path.exists() and not path.is_file())
        if is_stream and not new:  # a pipe or a terminal cannot be replaced
            with path.open("wb") as file:
                yield file
        else:
            with _draft(Path(os.path.realpath(path)), private, new) as file:
                yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def set_aside(database: Path) -> Path:
    """Renames an SQLite file that cannot be used, with its log. It may be evidence, and so may any earlier one."""
    parts = ("-wal", "-shm", "")
    names = (database.with_suffix(".unusable" if n == 1 else f".{n}.unusable") for n in count(1))
    aside = next(name for name in names if not any(os.path.lexists(f"{name}{part}") for part in parts))
    for part in parts:
        with suppress(FileNotFoundError):
            Path(f"{database}{part}").replace(f"{aside}{part}")
    return aside


def complaint(error: OSError) -> str | None:
    """What to tell the user, unless the error is about no file and no disk."""
    remedy = _REMEDIES.get(error.errno or 0)
    if error.filename is None and remedy is None:
        return None
    return f"{error.filename or 'the output'}: {error.strerror}. {remedy or 'Check the path and its permissions.'}"


@contextmanager
def _draft(path: Path, private: bool, new: bool) -> Iterator[BinaryIO]:
    old = path.stat() if path.exists() else None
    if old and (new or not os.access(path, os.W_OK)):
        raise OSError(code := errno.EEXIST if new else errno.EACCES, os.strerror(code))
    draft = path.with_name(f".{os.urandom(6).hex()}.draft")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with os.fdopen(descriptor, "wb") as file:
            if old and not private:
                with suppress(OSError):  # a memory stick has no owners or modes
                    os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
                    os.fchown(descriptor, old.st_uid, old.st_gid)
            yield file
            file.flush()
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some shared folders cannot be synced
            raise
    finally:
        os.close(folder)
