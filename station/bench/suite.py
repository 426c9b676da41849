"""Every measurement, in one run."""

import asyncio
import platform
import tempfile
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from statistics import median
from typing import Any

from station.bench.footprint import footprint, scans_us
from station.bench.plants import SIDING_ENDS, sidings
from station.bench.reaction import reaction_us
from station.bench.rig import percentile
from station.bench.stress import under_stress
from station.demo.broker import HOST, running_broker
from station.errors import UserError
from station.link.mqtt.settings import Broker, MqttSettings

SAMPLES = 400


async def reactions(mqtt: MqttSettings, folder: Path, samples: int) -> dict[str, float]:
    ours, floor = await reaction_us(mqtt, folder / "edge", 0, samples)
    debounced, _ = await reaction_us(mqtt, folder / "debounced", 1, samples // 8)
    return {
        "reaction_median_us": median(ours),
        "reaction_p99_us": percentile(ours, 99),
        "floor_median_us": median(floor),
        "floor_p99_us": percentile(floor, 99),
        "reaction_1ms_debounce_median_us": median(debounced),
    }


async def measure(full: bool, tell: Callable[[str], None], samples: int = SAMPLES) -> dict[str, Any]:
    """`full` adds what takes a minute. It has a broker of its own, or says that it had none."""
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="station-bench-")))
        try:
            mqtt = MqttSettings(Broker(HOST, await stack.enter_async_context(running_broker(folder))))
        except UserError:
            tell("No broker could be started, so the link is off. Install Mosquitto to time it too.")
            mqtt = MqttSettings()
        found: dict[str, Any] = {"format": 1, "machine": platform.machine(), "python": platform.python_version()}
        found |= {"broker": mqtt.broker is not None, "signals": 3 * SIDING_ENDS, "samples": samples}

        tell("Timing the reaction to an edge")
        found |= await reactions(mqtt, folder, samples)
        if full:
            tell("Timing the start, and measuring memory and idle CPU")
            for suffix, ends in (("", SIDING_ENDS), ("_tenfold", 10 * SIDING_ENDS)):
                _, *runs = [  # the first only compiles the bytecode
                    await asyncio.to_thread(footprint, sidings(ends), mqtt, folder / "run", idle_s)
                    for idle_s in (1, 0, 0, 0, 0, 3)
                ]
                found[f"start{suffix}_s"] = median(run.start_s for run in runs)
                found[f"resident{suffix}_mib"] = runs[-1].resident_mib
                found[f"idle_cpu{suffix}_percent"] = runs[-1].idle_cpu_percent
            sizes = SIDING_ENDS, 10 * SIDING_ENDS
            found["scan_us"], found["scan_tenfold_us"] = await scans_us(sizes, mqtt, folder, samples)
        if full and mqtt.broker:
            tell("Loading every core and flooding the control topic")
            found |= await under_stress(mqtt, mqtt.broker.port, folder / "stress", seconds=10)
    return {key: round(value, 3) if isinstance(value, float) else value for key, value in found.items()}
