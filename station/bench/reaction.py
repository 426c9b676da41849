"""From a mock pin's edge to the stop lamp's pin, beside the least that gpiozero and asyncio could take.

As on a Pi, the edge comes on another thread, and finds the event loop asleep. The two are timed turn about,
so that whatever else the machine is doing falls on both alike.
"""

import asyncio
import random
import threading
import time
from collections.abc import Callable
from pathlib import Path

from gpiozero import DigitalInputDevice, DigitalOutputDevice
from gpiozero.pins.mock import MockFactory

from station.bench.plants import sidings
from station.bench.rig import PATIENCE_S, in_service, obey
from station.link.mqtt.settings import MqttSettings

REST_S = (0.004, 0.008)  # between edges; random, so as not to keep step with the poll


class Stopwatch:
    def __init__(self) -> None:
        self.times_us: list[float] = []
        self._stopped, self._stopped_ns = threading.Event(), 0

    def stop(self) -> None:
        self._stopped_ns = time.perf_counter_ns()
        self._stopped.set()

    def wait_for(self, act: Callable[[], None]) -> float:
        time.sleep(random.uniform(*REST_S))
        self._stopped.clear()
        started_ns = time.perf_counter_ns()
        act()
        if not self._stopped.wait(PATIENCE_S):
            raise RuntimeError("the output did not follow the input")
        return (self._stopped_ns - started_ns) / 1000

    def time(self, act: Callable[[], None], undo: Callable[[], None]) -> None:
        self.times_us.append(self.wait_for(act))
        self.wait_for(undo)


async def reaction_us(
    mqtt: MqttSettings, folder: Path, debounce_ms: int, samples: int
) -> tuple[list[float], list[float]]:
    """The service's times, and the floor's."""
    loop, ours, floor = asyncio.get_running_loop(), Stopwatch(), Stopwatch()
    factory, edge = MockFactory(), asyncio.Event()
    source, copy = DigitalInputDevice(5, pin_factory=factory), DigitalOutputDevice(6, pin_factory=factory)
    source.when_activated = source.when_deactivated = lambda: loop.call_soon_threadsafe(edge.set)

    async def copy_the_pin() -> None:
        while True:
            await edge.wait()
            edge.clear()
            copy.value = source.value
            floor.stop()

    async with in_service(sidings(debounce_ms=debounce_ms), mqtt, folder) as service:
        obey(service, "clear 1R fleet")
        field = service.field
        field.on_output = lambda name, _: ours.stop() if name == "1R.red" else None

        def work() -> None:
            while len(ours.times_us) < samples and not interrupted.is_set():
                floor.time(source.pin.drive_high, source.pin.drive_low)
                ours.time(lambda: field.drive("M1", False), lambda: field.drive("M1", True))

        interrupted, copying = threading.Event(), asyncio.create_task(copy_the_pin())
        working = asyncio.create_task(asyncio.to_thread(work))
        try:
            await asyncio.shield(working)
        finally:
            interrupted.set()
            await asyncio.wait([working])  # it may be waiting for one of the two to answer
            copying.cancel()
            factory.close()
    return ours.times_us, floor.times_us
