"""Where the time goes between a pin's edge and the stop lamp: `python -m benchmarks.reaction_stages`."""

import asyncio
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from station.bench.plants import sidings
from station.bench.reaction import Stopwatch
from station.bench.rig import in_service, obey
from station.link.mqtt.settings import MqttSettings

SAMPLES = 400
STAGES = ("waking the event loop", "reading the inputs", "the relays and the safety check", "writing the outputs")


async def stages_us(folder: Path) -> dict[str, float]:
    marks: dict[str, int] = {}
    runs, watch = list[list[int]](), Stopwatch()

    def mark(owner: object, method: str, name: str) -> None:
        def marked(*arguments: object) -> object:
            marks.setdefault(name, time.perf_counter_ns())
            return real(*arguments)

        real = getattr(owner, method)
        setattr(owner, method, marked)

    def lit(name: str, _: bool) -> None:
        if name == "1R.red":
            runs.append([*marks.values(), time.perf_counter_ns()])
            watch.stop()

    def drive(clear: bool) -> None:
        marks.clear()
        marks["edge"] = time.perf_counter_ns()
        service.field.drive("M1", clear)

    async with in_service(sidings(debounce_ms=0), MqttSettings(), folder) as service:
        obey(service, "clear 1R fleet")
        mark(service.scan.pins, "read", "read")
        mark(service.scan.il, "scan", "decide")
        mark(service.scan.il, "levels", "write")
        service.field.on_output = lit
        for _ in range(SAMPLES):
            await asyncio.to_thread(watch.time, lambda: drive(False), lambda: drive(True))
    gaps = zip(*([later - earlier for earlier, later in pairwise(run)] for run in runs[::2]), strict=True)
    return {stage: median(each) / 1000 for stage, each in zip(STAGES, gaps, strict=True)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for stage, time_us in asyncio.run(stages_us(Path(scratch))).items():
            print(f"{time_us:5.0f} us  {stage}")
