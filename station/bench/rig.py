"""What the measurements share."""

import asyncio
import statistics
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from station.errors import UserError
from station.link.mqtt.settings import MqttSettings
from station.service.clock import Clock
from station.service.service import Service
from station.stationfile import parse_station

PATIENCE_S = 60.0


def percentile(values: Sequence[float], percent: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]


async def until(condition: Callable[[], object], what: str) -> None:
    deadline_s = asyncio.get_running_loop().time() + PATIENCE_S
    while not condition():
        if asyncio.get_running_loop().time() > deadline_s:
            raise UserError(f"the benchmark waited in vain for {what}. Try again on a quieter machine.")
        await asyncio.sleep(0.005)


@asynccontextmanager
async def in_service(source: str, mqtt: MqttSettings, folder: Path) -> AsyncIterator[Service]:
    """The real service with its recorder and its link, past start-up locking."""
    file = parse_station(source, "bench.toml")
    past_ms = file.plant.start_up_ms + file.plant.timing.loss_of_shunt_ms
    clock = Clock(start_ms=past_ms)
    async with Service(file, mqtt, folder, mock=True, clock=clock, head_start_ms=past_ms) as service:
        if mqtt.broker:
            await until(lambda: service.connection.connected, f"a link to {mqtt.broker}")
        yield service


def obey(service: Service, control: str) -> None:
    if not (reply := service.control(control)).accepted:
        raise RuntimeError(f"{control}: {reply.reason}")
