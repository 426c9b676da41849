"""Start-up time, memory and idle CPU of `station run` as a process, and how a scan grows with the plant."""

import asyncio
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from itertools import product
from pathlib import Path
from typing import NamedTuple

from station.bench.plants import sidings
from station.bench.rig import PATIENCE_S, in_service, obey
from station.errors import UserError
from station.link.mqtt.settings import MqttSettings
from station.service.service import Service

SETTLE_S = 1.5  # for the link and the recorder to come up
TURN = 20  # scans of one plant in a row


class Footprint(NamedTuple):
    start_s: float  # from launching Python to the end of the first scan
    resident_mib: float
    idle_cpu_percent: float


def resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def cpu_s(pid: int) -> float:
    """Of all its threads. The clock is finer than the ticks that /proc counts."""
    return time.clock_gettime(~pid << 3 | 2)  # Linux's id for another process's CPU clock


def footprint(source: str, mqtt: MqttSettings, folder: Path, idle_s: float) -> Footprint:
    """With `idle_s` zero it takes only the start."""
    folder.mkdir(exist_ok=True)
    (file := folder / "bench.toml").write_text(source)
    command = [sys.executable, "-m", "station", "run", str(file), "--mock", "--data", str(folder)]
    command += ["--broker", str(mqtt.broker)] if mqtt.broker else []
    address = f"fieldstation-bench-{os.urandom(8).hex()}"
    # An installed package has its bytecode ready; a checkout may not, so the first run leaves it here.
    unwanted = ("STATION_SECRETS", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as ready:
        ready.bind(f"\0{address}")
        ready.settimeout(PATIENCE_S)
        launched_s = time.perf_counter()
        process = subprocess.Popen(
            command, env=environment | {"NOTIFY_SOCKET": f"@{address}"}, stderr=subprocess.DEVNULL
        )
        try:
            ready.recv(64)
            start_s = time.perf_counter() - launched_s
            time.sleep(SETTLE_S if idle_s else 0)
            before_s = cpu_s(process.pid)
            time.sleep(idle_s)
            busy = (cpu_s(process.pid) - before_s) / idle_s if idle_s else 0
            return Footprint(start_s, resident_mib(process.pid), 100 * busy)
        except TimeoutError:
            raise UserError("the station being timed did not start. Try: station run FILE --mock") from None
        finally:
            process.kill()
            process.wait()


async def scans_us(sizes: Sequence[int], mqtt: MqttSettings, folder: Path, samples: int) -> list[float]:
    """For each number of siding ends, the median of a whole scan in which a signal changes: from the pins to
    the state handed to the link. The plants take turns, so that other work on the machine falls on all alike.
    """
    async with AsyncExitStack() as stack:
        times_us: dict[Service, list[float]] = {}
        for ends in sizes:
            source = sidings(ends, debounce_ms=0, name=f"bench-{ends}")
            service = await stack.enter_async_context(in_service(source, mqtt, folder / str(ends)))
            obey(service, "clear 1R fleet")
            times_us[service] = []
        for _, (service, times), n in product(range(samples // TURN), times_us.items(), range(TURN)):
            service.field.drive("M1", bool(n % 2))
            started_ns = time.perf_counter_ns()
            service.scan.scan()
            times.append((time.perf_counter_ns() - started_ns) / 1000)
            if service.field.output("1R.red") == bool(n % 2):
                raise RuntimeError("the signal did not follow the track")
            await asyncio.sleep(0)
    return [statistics.median(times) for times in times_us.values()]
