"""What must outlast a restart: the things that a maintainer has taken out of service."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from station.errors import UserError
from station.files import write_whole

RETRY_S = 1.0


class _Stored(msgspec.Struct):
    format: Literal[1]
    kept: list[str]


class KeptFile:
    def __init__(self, folder: Path, station: str) -> None:
        self.path = folder / f"kept-{station.lower()}.json"
        self.fault: str | None = None  # the text of the alarm, while it cannot be stored
        self.stored = self._wanted = self._load()
        self._changed, self._settled = asyncio.Event(), asyncio.Event()
        self._settled.set()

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
                try:
                    await asyncio.to_thread(self._write, wanted)
                except OSError as error:
                    self.fault = f"what is out of service is not stored: {self.path}: {error.strerror}"
                    await asyncio.sleep(RETRY_S)
                else:
                    self.stored, self.fault = wanted, None
            self._settled.set()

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
