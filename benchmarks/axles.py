"""The highest axle rate that the real service counts without error, on mock pins, with its recorder and a broker.

    python benchmarks/axles.py [--seconds 3] [--rates 100 200 400 800 1600 3200 6400]

Four axle counters, so eight heads, stand along one line. Another thread runs one endless train over all of them, as a
GPIO library's thread would, and every edge bounces. Each track must then hold just what was put in, or not be known.
"""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from station.bench.rig import in_service, obey
from station.demo.broker import running_broker
from station.link.mqtt.settings import MqttSettings

PLANT = """
format = 1
name = "axles"
plan = ["In S1> B1 S2> B2 S3> B3 Out"]
detection = "sensors"
tracks = { In.detection = "none", Out.detection = "none" }
signals = { S1.automatic = true, S2.automatic = true, S3.automatic = true }
[sensors]
A0 = { between = ["In", "B1"], kind = "axles" }
A1 = { between = ["B1", "B2"], kind = "axles" }
A2 = { between = ["B2", "B3"], kind = "axles" }
A3 = { between = ["B3", "Out"], kind = "axles" }
"""
COUNTERS, APART = 4, 10  # the axles that each track holds
EDGES = (("a", True), ("b", True), ("a", False), ("b", False))


def run_train(drive: Callable[[str, bool], None], rate: int, axles: int) -> float:
    """Returns the rate that it managed. The counters' edges are staggered, so that no two come together."""
    began_s, step_s = time.monotonic(), 1 / (rate * len(EDGES) * COUNTERS)
    for step in range(axles * len(EDGES) * COUNTERS):
        turn, counter = divmod(step, COUNTERS)
        axle, (head, on) = turn // len(EDGES), EDGES[turn % len(EDGES)]
        if (early_s := began_s + step * step_s - time.monotonic()) > 0:
            time.sleep(early_s)
        for level in (on, not on, on) if axle >= APART * counter else ():
            drive(f"A{counter}.{head}", level)
    return axles / (time.monotonic() - began_s)


async def measure(mqtt: MqttSettings, rate: int, seconds: float) -> tuple[str, float, float, bool]:
    with tempfile.TemporaryDirectory() as folder:
        async with in_service(PLANT, mqtt, Path(folder)) as service:
            obey(service, "reset all")
            cpu_s, wall_s = time.process_time(), time.monotonic()
            axles = max(APART * COUNTERS, round(rate * seconds))
            managed = await asyncio.to_thread(run_train, service.field.drive, rate, axles)
            load = (time.process_time() - cpu_s) / (time.monotonic() - wall_s)
            await asyncio.sleep(1)
            state = service.il.state()
    counts = state["counts"].values()
    if state["breach"] or "clear" in map(state["tracks"].get, state["counts"]):
        verdict = "UNSAFE"
    elif any(count["known"] and count["count"] != APART for count in counts):
        verdict = "MISCOUNTED"
    else:
        verdict = "exact" if all(count["known"] for count in counts) else "failed to occupied"
    return verdict, managed, load, any(key.startswith("recorder") for key in state["alarms"])


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--rates", type=int, nargs="+", default=[100, 200, 400, 800, 1600, 3200, 6400])
    arguments, wrong = parser.parse_args(), False
    async with AsyncExitStack() as stack:
        port = await stack.enter_async_context(running_broker(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
        mqtt = MqttSettings().overridden(f"mqtt://127.0.0.1:{port}")
        print("axles a second on each head: asked, given   CPU, with the train   result")
        for rate in arguments.rates:
            verdict, managed, load, behind = await measure(mqtt, rate, arguments.seconds)
            print(f"{rate:34} {managed:7.0f} {load:12.0%}           {verdict}{'; the recorder fell behind' * behind}")
            wrong |= verdict.isupper()
    return wrong


if __name__ == "__main__":
    raise SystemExit(asyncio.run(main()))
