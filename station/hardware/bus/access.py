"""Why a device file will not open, and what to do about it."""

import errno
import grp
import stat
from pathlib import Path


def refusal(path: str | Path, error: OSError) -> str | None:
    """The remedy, if the trouble is one of permission."""
    if error.errno == errno.EPERM:  # the file's own permissions give EACCES
        return f"the service may not use {path}: add DeviceAllow={path} with `sudo systemctl edit fieldstation@NAME`"
    if error.errno != errno.EACCES:
        return None
    try:
        found = Path(path).stat()
        group = grp.getgrgid(found.st_gid).gr_name
    except (OSError, KeyError):
        return f"this user may not use {path}: check its permissions"
    if found.st_gid == 0 or not found.st_mode & stat.S_IWGRP:
        return f"only root may use {path}: it needs a udev rule that gives it to a group, with mode 0660"
    return f"this user may not use {path}: join the {group} group, and log in again"
