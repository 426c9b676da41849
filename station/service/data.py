"""All that a station has on disk. A disk that fails raises alarms, and stops nothing."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from station.core.schematic import Schematic
from station.recorder.rows import FILE_NAME, Run
from station.recorder.settings import RecorderSettings
from station.recorder.writer import Recorder
from station.service.folder import claim
from station.service.kept import POSITIONS, KeptFile


class Data:
    """With no folder, it holds nothing."""

    def __init__(self, folder: Path | None, settings: RecorderSettings, run: Run, schematic: Schematic) -> None:
        self.recorder = None if folder is None else Recorder(folder / FILE_NAME, settings, run, schematic)
        self.kept: frozenset[str] = frozenset()  # as the last run left it
        self.faults: dict[str, Callable[[], str | None]] = {}
        self._folder, self._station = folder, run.station
        self._keeps = schematic.kept
        self._lock: int | None = None
        self._kept_file: KeptFile | None = None
        self._storing: asyncio.Task[None] | None = None

    async def __aenter__(self) -> "Data":
        if self._folder is None or (recorder := self.recorder) is None:
            return self
        self._kept_file = kept_file = KeptFile(self._folder, self._station)
        with suppress(OSError):  # the folder cannot be made, and the recorder's alarm will say why
            self._lock = claim(self._folder)
        # A switch that has been worked under another file since may lie anywhere.
        self.kept = frozenset(n for n in kept_file.stored if n in self._keeps or not n.endswith(POSITIONS))
        self.faults = {"recorder": lambda: recorder.fault, "kept": lambda: kept_file.fault}
        return self

    def start(self) -> None:
        if self.recorder and self._kept_file:
            self.recorder.start()
            self._storing = asyncio.create_task(self._kept_file.run())

    def keep(self, kept: frozenset[str]) -> None:
        if self._kept_file:
            self._kept_file.want(kept)

    def may_hold(self, name: str) -> bool:
        return self._kept_file is not None and self._kept_file.may_hold(name)

    async def __aexit__(self, *_: object) -> None:
        try:
            if self.recorder and self._kept_file and self._storing:
                await self._kept_file.settle(timeout_s=2)
                self._storing.cancel()
                await asyncio.to_thread(self.recorder.close)
        finally:
            if self._lock is not None:
                os.close(self._lock)
