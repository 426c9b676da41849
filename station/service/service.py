"""One station at work: the scan, with its pins, link, recorder and local socket around it."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station import __version__
from station.core import Event, Interlocking, Reply
from station.hardware.pins import open_pins
from station.link.line.lines import Lines
from station.link.line.settings import line_keys
from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.endpoint import Endpoint
from station.link.mqtt.messages import NAMESAKE_ALARM
from station.link.mqtt.settings import MqttSettings
from station.plant.published.describe import describe
from station.recorder.recorded import Recorded
from station.recorder.rows import Run
from station.recorder.wording import event_line
from station.service.clock import Clock
from station.service.data import Data
from station.service.local import LocalServer
from station.service.scan import Scan
from station.stationfile import StationFile

if TYPE_CHECKING:
    from station.hardware.mock import MockField

RECENT_EVENTS = 20
_UNLOGGED = ("input", "output")  # the record has them

log = logging.getLogger(__name__)


class Service:
    """`async with Service(...) as service` makes the first scan; `await service.run()` keeps it going.

    With no `folder` it has no record and no local socket, and keeps nothing over a restart.
    """

    scan: Scan
    connection: Connection

    def __init__(
        self,
        file: StationFile,
        mqtt: MqttSettings,
        folder: Path | None,
        *,
        mock: bool = False,
        clock: Clock | None = None,
        keys: Mapping[str, bytes] | None = None,
        head_start_ms: int = 0,
    ) -> None:
        self.file, self.name, self.mqtt, self.mock = file, file.plant.name, mqtt, mock
        self.before_start: list[Callable[[Service], None]] = []  # the pins are open, and not yet read
        self.field_step: Callable[[str], Reply | None] | None = None  # a mock's; None for any other words
        self.recent: deque[str] = deque(maxlen=RECENT_EVENTS)
        self._folder, self._clock, self._head_start_ms = folder, clock or Clock(), head_start_ms
        self._keys = {**(keys or {}), **line_keys(file.line, mqtt.credentials.folder)}
        self._stack = AsyncExitStack()
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def il(self) -> Interlocking:
        return self.scan.il

    @property
    def field(self) -> "MockField":
        """The railway's side of the mock pins."""
        if self.scan.pins.field is None:
            raise RuntimeError("these pins are real")
        return self.scan.pins.field

    def control(self, text: str, source: str = "office") -> Reply:
        return self.scan.control(text, source)

    def status(self) -> dict[str, Any]:
        """The state, and what a script needs to know before it restarts the station."""
        state = self.il.state()
        in_use = [f"the route of {name} is {route['state']}" for name, route in state["routes"].items()]
        in_use += [f"switch {name} is moving" for name, s in state["switches"].items() if s["motor"] != "off"]
        health = {"healthy": self.scan.healthy, "link": self.connection.connected, "in_use": in_use}
        return {"name": self.name, "mock": self.mock, **health, **state}

    async def __aenter__(self) -> "Service":
        try:
            await self._start()
        except BaseException:
            await self._stack.aclose()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run(self) -> None:
        """Until cancelled. Raises if any part of the service fails."""
        ended, _ = await asyncio.wait([self.scan.failed, *self._tasks], return_when=asyncio.FIRST_COMPLETED)
        for part in ended:
            part.result()

    async def _start(self) -> None:
        file, loop = self.file, asyncio.get_running_loop()
        run = Run(self.name, file.logic.checksum, __version__, file.source)
        self._data = data = Data(self._folder, file.recorder, run, file.logic.schematic)
        await self._stack.enter_async_context(data)

        def wake() -> None:  # from the thread that saw the edge
            loop.call_soon_threadsafe(self._wake)

        pins = open_pins(file.wiring.through(self.mqtt), wake, mock=self.mock, data_dir=self._folder)
        self._stack.push_async_callback(asyncio.to_thread, pins.close)
        lines = Lines(file.plant, self._keys, file.line.proved_stop, self.mqtt.credentials.control_key(self.name))
        recorded = Recorded(file.logic, data.kept, data.recorder)
        self.scan = Scan(recorded, pins, lines, self._clock)
        self.scan.faults |= data.faults
        self.scan.may_be_stored = data.may_hold
        self.scan.on_scan.append(self._report)
        self._join_broker()
        self._stack.push_async_callback(self._stop)

        began_ms = self._clock.now_ms() - self._head_start_ms
        about = f"{'mock pins, ' * self.mock}fieldstation {__version__}, checksum {file.logic.checksum}"
        recorded.begin(began_ms, Event(began_ms, "service", "station", "started", about))
        for callback in self.before_start:
            callback(self)
        self.scan.start(self._head_start_ms)
        if self.scan.failed.done():
            self.scan.failed.result()
        data.start()
        self._tasks.append(asyncio.create_task(self.connection.run()))
        if self._folder is not None:
            local = LocalServer(self, self._folder)
            self.scan.faults["local-control"] = lambda: local.fault
            self._stack.callback(local.close)
            await local.listen()
            self._tasks.append(asyncio.create_task(local.run()))

    def _wake(self) -> None:
        if hasattr(self, "scan"):  # an edge can come while a start that then fails has the pins open
            self.scan.scan()

    def _join_broker(self) -> None:
        scan, prefix = self.scan, f"{self.mqtt.prefix}/"
        self._endpoint = Endpoint(self.name, self.mqtt, scan, self._plan)
        self.connection = connection = self._endpoint.connection

        def hear(message: Message) -> None:
            if not message.retained:
                scan.hear_line(message.topic.removeprefix(prefix), message.payload)

        for topic in scan.lines.topics:
            connection.subscribe(prefix + topic, hear)
        scan.faults[NAMESAKE_ALARM] = namesake = self._endpoint.presence.namesake
        # A neighbour could not tell two of one name apart, and silence is restrictive.
        scan.send_line = lambda topic, payload: namesake() or connection.publish(prefix + topic, payload)
        connection.on_connect.append(lambda: scan.note("link", "up", str(self.mqtt.broker)))
        connection.on_disconnect.append(lambda: scan.note("link", "down"))

    def _plan(self) -> dict[str, Any]:
        return describe(self.file.plant, self.file.line.proved_stop, controls=self.file.logic.sheet.levers)

    def _report(self, events: list[Event], changed: bool) -> None:
        for event in events:
            is_overrun = (event.kind, event.value) == ("alarm", "raised") and event.name.endswith(".overrun")
            if is_overrun or event.kind == "breach":
                self.scan.pins.stop_trains()
            if event.kind == "passing":
                self._endpoint.passed(event.name, event.value)
            if event.kind not in _UNLOGGED:
                self.recent.append(line := event_line(event))
                log.log(logging.ERROR if event.kind == "breach" else logging.INFO, "%s: %s", self.name, line)
        if changed:
            self._data.keep(self.il.kept)
        self._endpoint.report(changed)

    async def _stop(self) -> None:
        self.scan.stop()
        self.scan.note("station", "stopped", "the outputs are safe")
        log.info("%s: stopped, with the outputs safe", self.name)
        await self.connection.flush(0.5)
        for task in self._tasks:  # dropping the connection makes the broker say `offline`
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
