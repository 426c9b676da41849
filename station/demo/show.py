"""Puts the demo together, and takes it all down again."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from station.core import Logic
from station.demo.broker import HOST, running_broker
from station.demo.code_line import CodeLine
from station.demo.traffic import Opening, Traffic
from station.demo.troubles import Troubles
from station.hardware.model import Wire
from station.link.mqtt.settings import MqttSettings
from station.office.access import Access
from station.office.desk import Desk
from station.office.records.journal import Journal
from station.office.web import Site
from station.plan.table import Table
from station.plant.published.describe import plan_of
from station.service.mock import MockRailway
from station.shipped import CONFIG
from station.stationfile import StationFile, load_stations

STALE_MS = 3_000  # at most, since a change of direction takes that long at any speed
MEET_AT = "aden"
MEET = Opening(
    traffic=(("casey", "casey-aden", "east"), ("marshall", "aden-marshall", "west")),
    steps=(
        "train 26 east at aden:1024T length 300 m speed 60 mph",
        "train 11 west at aden:952T length 300 m speed 70 mph",
    ),
)


@dataclass(frozen=True)
class Show:
    address: str
    broker: str
    folder: Path
    mock: MockRailway
    absent: list[str]  # neighbours that the file names but does not hold


def terre_haute() -> Path:
    return CONFIG / "terre-haute.toml"


def _absent(files: Sequence[StationFile]) -> list[str]:
    named = {block.neighbour.lower() for file in files for block in file.plant.blocks.values() if block.neighbour}
    return sorted(named - {file.plant.name.lower() for file in files})


def _without(file: StationFile, absent: list[str]) -> StationFile:
    """A neighbour that is not there would never grant its block, so the block ends at the plan's edge instead."""
    blocks = file.plant.blocks
    cut = {
        name: replace(block, neighbour=None, toward=None, line="broker")
        for name, block in blocks.items()
        if (block.neighbour or "").lower() in absent
    }
    if not cut:
        return file
    inroads = {name: routes for name, routes in file.plant.inroads.items() if name not in cut}
    logic = Logic(replace(file.plant, blocks={**blocks, **cut}, inroads=inroads))

    def kept(wires: tuple[Wire, ...]) -> tuple[Wire, ...]:
        return tuple(wire for wire in wires if wire.name in logic.inputs or wire.name in logic.outputs)

    wiring = replace(file.wiring, wires=kept(file.wiring.wires), unwired=kept(file.wiring.unwired))
    return replace(file, logic=logic, wiring=wiring)


def _for_show(file: StationFile) -> StationFile:
    """The railway's own broker and keys have no part in a demonstration."""
    return replace(file, mqtt=MqttSettings(), line=replace(file.line, keys=None))


@asynccontextmanager
async def showing(file: Path | None, port: int | None, speed: float) -> AsyncIterator[Show]:
    """With no file, it is the Terre Haute territory, opening with the meet at Aden."""
    path = file or terre_haute()
    loaded = load_stations(path)
    absent = _absent(loaded)
    files = [_for_show(_without(each, absent)) for each in loaded]
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="station-demo-")))
        broker_port = await stack.enter_async_context(running_broker(folder))
        broker = f"mqtt://{HOST}:{broker_port}"
        lines = {f.plant.name: await stack.enter_async_context(CodeLine(broker_port)) for f in files}
        mock = MockRailway(
            files,
            data=folder / "stations",
            broker_for=lambda name: lines[name].url,
            speed=speed,
            warm=True,
            max_stale_ms=STALE_MS,
        )
        journal = Journal(folder / "office.sqlite")
        stack.push_async_callback(journal.close)
        plans = [plan_of(f.plant) for f in files]
        desk = Desk(MqttSettings().overridden(broker), journal, Table.read(path).name("name"), plans)
        traffic = Traffic(mock, desk, Opening() if file else MEET)
        site = Site(desk, Access(), Troubles(mock, lines, traffic, "" if file else MEET_AT))
        address = await stack.enter_async_context(site.serving(port))
        group = await stack.enter_async_context(asyncio.TaskGroup())
        for job in desk.run(), mock.run(), traffic.run():
            stack.callback(group.create_task(job).cancel)
        yield Show(address, broker, folder, mock, absent)


async def report_trains(mock: MockRailway) -> None:
    """Prints each train's progress, until cancelled."""
    seen: dict[str, str] = {}
    while True:
        now = {
            train.name: f"{'runs' if train.moving else 'waits to go'} {train.heading}, on {track} at {place}"
            for train in mock.railway.trains.values()
            for place, track in train.tracks[-1:]
        }
        news = {name: where for name, where in now.items() if seen.get(name) != where}
        for name, what in (news | dict.fromkeys(seen.keys() - now.keys(), "has gone through")).items():
            print(f"{time.strftime('%H:%M:%S')}  train {name} {what}", flush=True)
        seen = now
        await asyncio.sleep(0.2)
