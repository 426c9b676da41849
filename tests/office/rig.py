"""An office and real stations on one real broker, in the test's own event loop."""

import asyncio
import os
import shutil
import sys
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

from station.demo.code_line import CodeLine
from station.link.mqtt.settings import MqttSettings
from station.office.access import Access
from station.office.desk import Desk
from station.office.records.journal import Journal
from station.office.web import Site
from station.service.mock import MockRailway
from station.stationfile import load_station
from tests.office.plans import write_station

DEADLINE_S = 60


def two_stations(folder):
    """A passing siding, and single track from it to a holding signal."""
    siding = ["WA 2R> 1T[1N] <2LA MT 4RA> 3T[3N] <4L EA", "WA 2R> 1T[1R] <2LB ST 4RB> 3T[3R] <4L EA"]
    block = '[blocks.single]\ntracks = ["{}"]\nneighbour = "{}"\n'
    return [
        write_station(folder, "aden", siding, block.format("EA", "marshall")),
        write_station(folder, "marshall", ["BT 6R> 6T <6L MA"], block.format("BT", "aden")),
    ]


async def until(condition):
    async with asyncio.timeout(DEADLINE_S):
        while not (found := await value if asyncio.iscoroutine(value := condition()) else value):
            await asyncio.sleep(0.02)
    return found


@asynccontextmanager
async def running(job):
    task = asyncio.create_task(job)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task], timeout=DEADLINE_S)
    if not task.cancelled():
        task.result()


@asynccontextmanager
async def office(broker, folder, access=None, secrets=None):
    desk = Desk(MqttSettings().overridden(broker.url, secrets=secrets), Journal(folder / "office.sqlite"))
    try:
        async with Site(desk, access or Access()).serving(0) as address, running(desk.run()):
            await until(lambda: desk.remote.connection.connected)
            yield SimpleNamespace(desk=desk, address=address)
    finally:
        await desk.journal.close()


@asynccontextmanager
async def railway(broker, folder, paths, speed=40, access=None, count=None):
    """`count` is of the stations on the broker, if there are others."""
    async with office(broker, folder, access) as rig, CodeLine(broker.port) as rig.line:
        files = [load_station(path) for path in paths]
        rig.mock = MockRailway(files, broker_for=lambda _: rig.line.url, speed=speed, warm=True, keep=False)
        async with running(rig.mock.run()):
            await until(lambda: len(rig.desk.panels) == (count or len(files)))
            await until(lambda: all(post.state for post in rig.desk.posts.values()))
            yield rig


@asynccontextmanager
async def command(*words, env=None):
    """`station WORDS` as a process, the leader of a group of its own."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "station", *map(str, words)),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        env=os.environ | (env or {}),
        start_new_session=True,
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):  # it has only just ended
                os.killpg(process.pid, 9)
        await process.wait()


async def said(process, words):
    """The next line of its output that has these words."""
    lines = []
    async with asyncio.timeout(DEADLINE_S):
        async for line in process.stdout:
            lines.append(line.decode().strip())
            if words in lines[-1]:
                return lines[-1]
    raise AssertionError(f"it ended without saying {words!r}: {lines}")


async def address_of(process):
    return (await said(process, "http://")).split()[-1]


async def launch(playwright):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        raise RuntimeError("This needs Chromium: sudo apt-get install chromium")
    return await playwright.chromium.launch(executable_path=program)
