"""Real services on mock pins, with one simulated railway behind them all."""

import asyncio
import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from station.core import Event, Logic, Reply
from station.errors import WordingError
from station.hardware.motors.wires import without_mechanics
from station.link.line.settings import throwaway_keys
from station.link.mqtt.settings import MqttSettings
from station.names.relays import stored
from station.service.clock import Clock
from station.service.folder import default_folder
from station.service.service import Service
from station.sim.scenario.steps import FIELD_STEPS, WorkedRailway
from station.stationfile import StationFile
from station.text import find_name

PRESS_S = 0.25  # in real time, which is what a pin is debounced in

log = logging.getLogger(__name__)


class MockRailway:
    """`await run()` works it until cancelled.

    Each station keeps its data in a folder of its name under `data`; one alone uses `data` itself. With
    `keep=False` they keep nothing. `speed` runs railway time faster. `warm` starts with start-up locking run.
    `max_stale_ms` caps, in real time, how long a line circuit may go unheard.
    """

    def __init__(
        self,
        files: Sequence[StationFile],
        *,
        data: Path | None = None,
        broker_for: Callable[[str], str | None] = lambda name: None,
        prefix: str | None = None,
        secrets: Path | None = None,
        speed: float = 1.0,
        warm: bool = False,
        keep: bool = True,
        max_stale_ms: int = sys.maxsize,
    ) -> None:
        self.files = {file.plant.name: _sped_up(file, speed, max_stale_ms) for file in files}
        self.services: dict[str, Service] = {}  # those that are running
        self.started = asyncio.Event()
        self.on_started: list[Callable[[], None]] = [self.started.set]
        self.railway = WorkedRailway(file.logic for file in self.files.values())
        self._head_start_ms = max(_time_to_rest_ms(file) for file in files) if warm else 0
        self.clock = Clock(speed, start_ms=self._head_start_ms)
        self._mqtt = {n: _mqtt(file, broker_for(n), prefix, secrets) for n, file in self.files.items()}
        self._folders = {n: _folder(n, data, len(files)) if keep else None for n in self.files}
        # A neighbour in another process needs the keys in the file; one in here needs only to agree.
        self._keys = throwaway_keys(file.plant for file in files) if len(files) > 1 else {}
        self._listeners: dict[str, str] = {}  # with no broker: a line's topic, and the station that hears it
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._outputs: dict[str, dict[str, bool]] = defaultdict(dict)  # not yet given to the railway
        self._aspects: dict[str, dict[str, str]] = defaultdict(dict)
        self._stirred = asyncio.Event()
        self._failure: BaseException | None = None
        self._last_accident: str | None = None

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            for name in self.files:
                await self._launch(name, self._head_start_ms).wait()
                if self._failure:
                    raise self._failure
            for callback in self.on_started:
                callback()
            while self._failure is None:
                self._stirred.clear()
                self._exchange()
                due_ms = self.railway.next_due_ms()
                timer = None if due_ms is None else loop.call_at(self.clock.when_s(due_ms), self._stirred.set)
                await self._stirred.wait()
                if timer:
                    timer.cancel()
            raise self._failure
        finally:
            await asyncio.gather(*map(self.stop, list(self._tasks)))

    def start(self, name: str) -> None:
        """Starts a stopped station again, with its start-up locking to run."""
        if name not in self._tasks:
            self._launch(name, 0)

    async def stop(self, name: str) -> None:
        if task := self._tasks.get(name):
            if not task.cancelling():
                task.cancel()
            await asyncio.wait([task])

    def do(self, text: str) -> None:
        """A field step, such as `jam 1`. Raises WordingError if it is none."""
        for button in (button for field in self.railway.fields.values() for button in field.buttons.values()):
            button.held_ms = round(PRESS_S * 1000 * (self.clock.speed or 1))
        self.railway.do(self.clock.now_ms(), text)
        self.stir()

    def set_speed(self, speed: float) -> None:
        """Zero pauses the railway. Line circuits keep the allowance that they were given at the first speed."""
        self.clock.set_speed(speed)
        for service in self.services.values():
            service.scan.scan()
        self.stir()

    def stir(self) -> None:
        """Tells the pins of whatever has been done to the railway."""
        self._exchange()
        self._stirred.set()

    def _launch(self, name: str, head_start_ms: int) -> asyncio.Event:
        """The event is set once the station has scanned, or has failed to."""
        launched = asyncio.Event()

        def ended(task: asyncio.Task[None]) -> None:
            del self._tasks[name]
            self._failure = self._failure or (None if task.cancelled() else task.exception())
            self.railway.power_off(self.clock.now_ms(), name)
            launched.set()
            self._stirred.set()

        self._tasks[name] = asyncio.create_task(self._serve(name, head_start_ms, launched))
        self._tasks[name].add_done_callback(ended)
        return launched

    async def _serve(self, name: str, head_start_ms: int, launched: asyncio.Event) -> None:
        service = Service(
            replace(self.files[name], wiring=without_mechanics(self.files[name].wiring)),
            self._mqtt[name],
            self._folders[name],
            mock=True,
            clock=self.clock,
            keys=self._keys.get(name),
            head_start_ms=head_start_ms,
        )
        service.before_start.append(self._connect)
        try:
            async with service:
                if head_start_ms and service.file.logic.sheet.counts:  # no train has come on yet
                    service.control("reset all")
                launched.set()
                await service.run()
        finally:
            self.services.pop(name, None)

    def _connect(self, service: Service) -> None:
        name, scan, field = service.name, service.scan, service.field

        def on_output(output: str, value: bool) -> None:
            if self._outputs[name].get(output, value) != value:  # or a short pulse would never reach the railway
                self.railway.drive(self.clock.now_ms(), name, self._outputs.pop(name), {})
            self._outputs[name][output] = value

        def on_scan(events: list[Event], changed: bool) -> None:
            aspects = {event.name: event.value for event in events if event.kind == "signal"}
            if any(event.kind in ("breach", "service") for event in events):  # a start gives no event for stop
                aspects = scan.state()["signals"]
            if aspects or name in self._outputs:
                self._outputs[name] |= {}
                self._aspects[name] |= aspects
                self._stirred.set()

        self.services[name] = service
        for switch, points in self.railway.fields[name].points.items():
            if stored(switch, "reverse").name in service.il.kept:  # an earlier run of the mock left it so
                points.stroke.put(at_end=True)
                points.advance(self.clock.now_ms())
        field.drive_all(self.railway.inputs(name))
        field.on_output = on_output
        self._outputs[name] |= field.outputs()
        scan.on_scan.append(on_scan)
        service.field_step = partial(self._field_step, service)
        if service.mqtt.broker is None:
            self._listeners |= dict.fromkeys(scan.lines.topics, name)
            scan.send_line = self._carry

    def _exchange(self) -> None:
        now_ms = self.clock.now_ms()
        while self._outputs:
            name, outputs = self._outputs.popitem()
            aspects = self._aspects.pop(name, {})
            if name in self._tasks:
                self.railway.drive(now_ms, name, outputs, aspects)
        self.railway.advance(now_ms)
        for name, text in self.railway.take_controls():
            if service := self.services.get(name):
                service.control(text, service.il.state()["mode"])
        for name, head, on in self.railway.take_pulses():
            if service := self.services.get(name):
                service.field.drive(head, on)
        for name, changes in self.railway.take_changes().items():
            if service := self.services.get(name):
                service.field.drive_all(changes)
        if (accidents := self.railway.accidents) and accidents[-1] is not self._last_accident:
            self._last_accident = accidents[-1]
            log.error("on the mock railway: %s", accidents[-1])

    def _carry(self, topic: str, payload: bytes) -> None:
        if service := self.services.get(self._listeners.get(topic, "")):
            asyncio.get_running_loop().call_soon(service.scan.hear_line, topic, payload)

    def _field_step(self, service: Service, text: str) -> Reply | None:
        """None if the words are not a field step, and so may be a control."""
        verb, *words = text.split() or [""]
        verb, devices = verb.lower(), service.file.wiring.devices
        try:
            if verb == "fail":
                service.field.fail(find_name(" ".join(words), devices, "device"))
            elif verb == "mend" and " ".join(words).lower() in map(str.lower, devices):
                service.field.mend(find_name(" ".join(words), devices, "device"))
            elif verb in {form.parts[0] for form in FIELD_STEPS}:
                self.do(text if ":" in text or len(self.files) == 1 else f"{service.name}: {text}")
            else:
                return None
        except WordingError as error:
            return Reply(False, str(error))
        service.scan.note("mock", "railway", text)
        return Reply(True)


def _sped_up(file: StationFile, speed: float, max_stale_ms: int) -> StationFile:
    """A broker gets no faster, so a line circuit keeps its allowance in real time."""
    blocks = {
        name: replace(block, stale_ms=round(min(block.stale_ms, max_stale_ms) * speed)) if block.neighbour else block
        for name, block in file.plant.blocks.items()
    }
    return file if blocks == file.plant.blocks else replace(file, logic=Logic(replace(file.plant, blocks=blocks)))


def _time_to_rest_ms(file: StationFile) -> int:
    return file.plant.start_up_ms + file.plant.timing.loss_of_shunt_ms


def _folder(name: str, data: Path | None, stations: int) -> Path:
    if data is None:
        return default_folder(name, mock=True)
    return data if stations == 1 else data / name


def _mqtt(file: StationFile, url: str | None, prefix: str | None, secrets: Path | None) -> MqttSettings:
    broker, name = file.mqtt.broker, file.plant.name
    if url is None and broker and not broker.is_loopback:
        # On the railway's own broker it would speak for the real station, to the office and its neighbours.
        log.warning("%s: a mock stays off the file's broker, %s. Name one with --broker", name, broker)
        return MqttSettings()
    if secrets and (secrets / "stations" / name).is_dir():
        secrets = secrets / "stations" / name
    return file.mqtt.overridden(url, prefix, secrets)
