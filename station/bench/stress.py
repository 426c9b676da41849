"""A crossing's flasher and a `cancel`, with every core busy and the control topic flooded."""

import asyncio
import os
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

from station.bench.footprint import resident_mib
from station.bench.plants import CROSSING
from station.bench.rig import in_service, until
from station.link.mqtt.client import Remote
from station.link.mqtt.settings import MqttSettings

FLOOD_PER_S = 1_000
WARMING_S = 3  # for the flood to start, and to use up the burst that a station allows
_SPIN = "import time\nend = time.monotonic() + {}\nwhile time.monotonic() < end: pass"


async def under_stress(mqtt: MqttSettings, port: int, folder: Path, seconds: int) -> dict[str, float]:
    lit_s: list[float] = []
    cancels_ms: list[float] = []
    async with in_service(CROSSING, mqtt, folder) as service, Remote(mqtt).running() as office:
        await office.reach(service.name)
        lamp = "road.left"
        flashing = service.file.logic.sheet.flashing[lamp]
        service.field.drive("2T", False)
        await until(lambda: service.field.output(lamp), "the flasher")
        service.field.on_output = lambda name, on: lit_s.append(time.monotonic()) if on and name == lamp else None
        flood = ["-m", "station.bench.flood", *map(str, (port, service.name, FLOOD_PER_S, 2 * seconds + WARMING_S))]
        spin, processes = ["-c", _SPIN.format(2 * seconds + WARMING_S)], []
        with ExitStack() as stack:  # each ends by itself too, in case this process is killed
            for words in [flood, *[spin] * len(os.sched_getaffinity(0))]:
                process = subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE)  # noqa: ASYNC220
                processes.append(stack.enter_context(process))
                stack.callback(process.kill)
            await asyncio.sleep(WARMING_S)
            before_mib = resident_mib(os.getpid())
            lit_s.clear()
            end_s = time.monotonic() + seconds
            while (sent_s := time.monotonic()) < end_s:
                if not (await office.control(service.name, "cancel 2R")).accepted:
                    raise RuntimeError("a cancel was refused")
                cancels_ms.append(1000 * (time.monotonic() - sent_s))
                await asyncio.sleep(0.1)
            growth_mib = resident_mib(os.getpid()) - before_mib
            processes[0].kill()
            rates = processes[0].communicate()[0].split()
    errors = [abs((b - a) * 1000 / (2 * flashing.half_ms) - 1) for a, b in pairwise(lit_s)]
    return {
        "flasher_worst_period_error_percent": 100 * max(errors),
        "flood_per_s": int(rates[-1]) if rates else 0,
        "flood_growth_mib": growth_mib,
        "cancel_in_flood_median_ms": statistics.median(cancels_ms),
        "cancel_in_flood_worst_ms": max(cancels_ms),
    }
