"""What must outlast a restart: the things that a maintainer has taken out of service, and how points last lay."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from station.errors import UserError, WordingError
from station.files import write_whole
from station.service.folder import SYSTEM_ROOT, default_folder

RETRY_S = 1.0
POSITIONS = (".stored-normal", ".stored-reverse")  # how the names end that say where points lie


class _Stored(msgspec.Struct):
    format: Literal[1]
    kept: list[str]


class KeptFile:
    def __init__(self, folder: Path, station: str) -> None:
        self.path = folder / f"kept-{station.lower()}.json"
        self.fault: str | None = None  # the text of the alarm, while it cannot be stored
        self.stored = self._wanted = self._load()
        self._unsure: frozenset[str] = frozenset()  # a write of these has begun, and may have reached the disk
        self._changed, self._settled = asyncio.Event(), asyncio.Event()
        self._settled.set()

    def may_hold(self, name: str) -> bool:
        """Whether a restart, now or before the next scan, could find it there."""
        return name in self.stored or name in self._wanted or name in self._unsure

    def want(self, kept: frozenset[str]) -> None:
        if kept != self._wanted:
            self._wanted = kept
            self._changed.set()
            self._settled.clear()

    async def settle(self, timeout_s: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._settled.wait()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            while (wanted := self._wanted) != self.stored or self.fault:
                self._unsure |= wanted
                try:
                    await asyncio.to_thread(self._write, wanted)
                except OSError as error:
                    self.fault = f"what is out of service is not stored: {self.path}: {error.strerror}"
                    with suppress(UserError):  # or a disk that takes nothing would keep points from being thrown
                        self._unsure = await asyncio.to_thread(self._load)
                    await asyncio.sleep(RETRY_S)
                else:
                    self.stored, self._unsure, self.fault = wanted, frozenset(), None
            self._settled.set()

    def forget_positions(self) -> None:
        if (rest := frozenset(name for name in self.stored if not name.endswith(POSITIONS))) != self.stored:
            self._write(rest)

    def _load(self) -> frozenset[str]:
        try:
            return frozenset(msgspec.json.decode(self.path.read_bytes(), type=_Stored).kept)
        except (FileNotFoundError, NotADirectoryError):
            return frozenset()
        except (OSError, ValueError, msgspec.DecodeError) as error:
            # Starting with nothing out of service could send a train into a gang at work.
            raise UserError(
                f"{self.path} lists what is out of service, and cannot be read: {error}. "
                "Find out what is, remove the file, start the station, and block those things again."
            ) from None

    def _write(self, kept: frozenset[str]) -> None:
        write_whole(self.path, msgspec.json.encode(_Stored(1, sorted(kept))))


def forget_positions(station: str, data: Path | None) -> None:
    """For a command that is about to move points while their station is stopped."""
    for folder in [data] if data else [SYSTEM_ROOT / station, default_folder(station, mock=False)]:
        try:
            KeptFile(folder, station).forget_positions()
        except (OSError, UserError):
            what = f"the station may remember in {folder} how these points lie, and that cannot be erased"
            raise WordingError(what, "Run this command with sudo.") from None
