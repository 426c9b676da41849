"""Many stations and one office on one broker. Each station is the real service with its own connection.

The stations share two processes, and keep no record. The office is the real one, with its records and
its diagrams but no browser. A control is timed from the office's call until it would tell a browser of the aspect.
"""

import asyncio
import gc
import json
import multiprocessing
import random
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path

from station.bench.plants import sidings
from station.bench.rig import percentile, until
from station.demo.broker import HOST, running_broker
from station.link.mqtt.client import NotKnown
from station.link.mqtt.settings import MqttSettings
from station.office.desk import Desk
from station.office.lining import Refused
from station.office.records.journal import Journal
from station.service.mock import MockRailway
from station.stationfile import parse_station

PROCESSES = 2
CONTROLS_PER_S = 50


def run_stations(names: list[str], url: str) -> None:
    async def run() -> None:
        files = [parse_station(sidings(ends=1, name=name), name) for name in names]
        railway = MockRailway(files, broker_for=lambda _: url, warm=True, keep=False)
        railway.on_started.append(gc.freeze)  # as `station run` does
        await railway.run()

    asyncio.run(run())


async def work(desk: Desk, names: list[str], seconds: int) -> dict[str, float]:
    office = desk.remote
    seqs, counts, times_ms, awaited = {}, Counter(), [], {}

    def heard(name: str) -> None:
        if (state := office.state(name)) is None:
            counts["silences"] += 1
            return
        counts["states"] += 1
        counts["states_lost"] += max(0, state["seq"] - seqs.get(name, state["seq"]) - 1)
        seqs[name] = state["seq"]

    def shown(name: str) -> None:
        state = desk.posts[name].state
        if state and name in awaited and (state.signals["1R"] == "stop") == awaited[name][1]:
            times_ms.append(1000 * (time.perf_counter() - awaited.pop(name)[0]))

    async def control(name: str, stop: bool) -> None:
        awaited[name] = time.perf_counter(), stop
        try:
            await desk.control(name, "cancel 1R" if stop else "clear 1R", "bench")
        except (Refused, NotKnown):
            counts["refused"] += 1

    office.on_change.append(heard)
    desk.watchers.append(shown)
    async with asyncio.TaskGroup() as group:
        for _ in range(seconds * CONTROLS_PER_S):
            await asyncio.sleep(random.expovariate(CONTROLS_PER_S))
            if (name := random.choice(names)) not in awaited and (state := office.state(name)):
                group.create_task(control(name, stop=state["signals"]["1R"] != "stop"))
    office.on_change.remove(heard)
    return {
        "stations": len(names),
        **{key: counts[key] for key in ("states", "states_lost", "silences", "refused")},
        "controls": len(times_ms),
        "never_indicated": len(awaited),
        "p50_ms": statistics.median(times_ms),
        "p99_ms": percentile(times_ms, 99),
    }


async def crowd(count: int = 500, seconds: int = 15) -> dict[str, float]:
    names, context = [f"s{n}" for n in range(count)], multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory(prefix="station-crowd-") as folder:
        async with running_broker(Path(folder)) as port:
            url = f"mqtt://{HOST}:{port}"
            workers = [context.Process(target=run_stations, args=(names[n::PROCESSES], url)) for n in range(PROCESSES)]
            desk = Desk(MqttSettings().overridden(url), Journal(Path(folder, "office.sqlite")))
            office = asyncio.create_task(desk.run())
            try:
                for worker in workers:
                    worker.start()
                await until(lambda: len(desk.panels) == count and all(map(desk.remote.state, names)), "every station")
                await asyncio.sleep(2)
                return await work(desk, names, seconds)
            finally:
                office.cancel()
                await asyncio.wait([office])
                await desk.journal.close()
                for worker in filter(lambda worker: worker.pid, workers):
                    worker.kill()
                    worker.join()


if __name__ == "__main__":
    print(json.dumps(asyncio.run(crowd())))
