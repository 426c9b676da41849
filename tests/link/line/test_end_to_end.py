"""A train from one station to the next: between two processes over a secured Mosquitto, and over wires."""

import asyncio
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import pytest

from station.cli.broker_config import broker_config
from station.link.line.stop import StopReceiver
from station.link.mqtt.client import NoAnswer, Remote
from station.service.mock import MockRailway
from station.service.terminal import NotRunning, ask
from station.stationfile import load_stations
from tests.conftest import free_port
from tests.link.railway import SecuredBroker, running, until, write_territory

TRAIN = "train 26 east at {} length 15 m speed 45 mph"


class Process:
    """`station run --mock`, watched through its local socket, which needs no broker."""

    def __init__(self, folder, name, broker):
        self.name, self.data, self.log = name, folder / name, folder / f"{name}.log"
        self.command = [sys.executable, "-m", "station", "run", folder / f"{name.lower()}.toml", "--mock"]
        self.command += ["--data", self.data, "--broker", broker.url, "--secrets", broker.out / "stations" / name]

    def __enter__(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stderr=log)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def status(self, *path):
        try:
            found = ask(self.data, "status", timeout_s=30)["status"]
        except NotRunning:
            assert self.process.poll() is None, self.log.read_text()
            return None
        for key in path:
            found = found.get(key)
        return found

    async def shows(self, *path, value):
        await until(lambda: self.status(*path) == value, self.log.read_text)

    def do(self, text):
        return ask(self.data, "control", text, timeout_s=30)


@pytest.fixture
def railway(tmp_path):
    port, territory = free_port(), write_territory(tmp_path, 'stale = "2 s"')
    out = tmp_path / "secrets"
    broker_config(territory, out, port=port, listen="127.0.0.1", certificates=True, signed_controls=True)
    with (
        SecuredBroker(out, port) as broker,
        Process(tmp_path, "Aden", broker) as aden,
        Process(tmp_path, "marshall", broker) as marshall,
    ):
        yield broker, aden, marshall


async def insist(office, station, control, outcome=""):
    """Repeats a control until it is accepted or, given an outcome, refused in those words."""
    deadline, said = time.monotonic() + 60, None
    while time.monotonic() < deadline:
        with suppress(NoAnswer):
            said = await office.control(station.name, control)
            if outcome in said.reason if outcome else said.accepted:
                return
            assert not said.accepted, f"{control} was accepted"
        await asyncio.sleep(0.1)
    pytest.fail(f"{control}: {said}\n{station.log.read_text()}")


async def test_two_processes_pass_a_train_through_a_broker_restart(railway):
    broker, aden, marshall = railway
    async with Remote(broker.settings("office")).running() as office:
        await insist(office, aden, "clear 2R", "traffic in single is not eastward")
        await insist(office, aden, "traffic single east")
        await marshall.shows("blocks", "single", "direction", value="east")
        await insist(office, aden, "clear 2R")
        await aden.shows("signals", "2R", value="approach")
        await insist(office, marshall, "clear 6L", "traffic in single is not westward")

        # Each process has a railway of its own, so the test carries the train over the joint.
        assert aden.do(TRAIN.format("MT"))["accepted"]
        await aden.shows("signals", "2R", value="stop")
        broker.__exit__()
        assert marshall.do(TRAIN.format("BT"))["accepted"]
        for end in (aden, marshall):
            await until(lambda end=end: "single.line" in end.status("alarms"), end.log.read_text)
        await aden.shows("tracks", value=dict.fromkeys(("MT", "1T", "AT", "ST"), "clear"))
        await aden.shows("blocks", "single", "clear", value=True)
        await aden.shows("routes", value={})
        aden.do("local on")
        assert re.search("marshall|traffic in single", aden.do("clear 2R")["reason"])  # rule 5
        aden.do("local off")

        broker.__enter__()
        await insist(office, aden, "clear 2R", "single is not clear at marshall's end")
        await insist(office, marshall, "traffic single west", "BT is occupied")
        await insist(office, marshall, "clear 6R")
        await marshall.shows("blocks", "single", "clear", value=True)

        await insist(office, marshall, "traffic single west")
        await insist(office, marshall, "clear 6L fleet")
        await insist(office, aden, "clear 2L")
        await marshall.shows("signals", "6L", value="clear")  # Aden's aspect has crossed the boundary
        assert not (await office.control("Aden", "clear 2R")).accepted
        for end in (aden, marshall):
            await end.shows("alarms", value={})

        aden.__exit__()  # kill -9
        await marshall.shows("signals", "6L", value="stop")


async def test_a_frozen_station_is_not_proved_at_stop_and_an_unsigned_control_is_refused(railway):
    broker, aden, _ = railway
    settings = broker.settings("office")
    office = Remote(replace(settings, credentials=replace(settings.credentials, control_keys={})))
    lamp = StopReceiver("Aden", settings.credentials.control_key("Aden"))
    office.connection.subscribe("ctc/Aden/at-stop", lambda message: lamp.receive(now_ms(), message.payload))

    def now_ms():
        return int(time.monotonic() * 1000)

    def lit():
        office.connection.publish("ctc/Aden/stop-check", lamp.challenge(now_ms()))
        return lamp.at_stop(now_ms(), "4R")

    async with office.running():
        await until(lit, aden.log.read_text)
        await insist(office, aden, "throw 1 reverse", "only signed controls")
        aden.process.send_signal(signal.SIGSTOP)
        await until(lambda: not lit())
        assert office.stations["aden"].state["signals"]["4R"] == "stop"  # all that the coded indication knows
        aden.process.send_signal(signal.SIGCONT)
        await until(lit, aden.log.read_text)


async def test_wires_on_mock_pins_pass_a_train_with_no_broker_and_no_key(tmp_path):
    files = load_stations(write_territory(tmp_path, 'line = "wires"\nstale = "200 ms"'))
    mock = MockRailway(files, warm=True, keep=False)
    async with running(mock.run()):
        await until(mock.started.is_set)
        aden, marshall = mock.services["Aden"], mock.services["marshall"]
        assert not aden.scan.lines.inputs(0)

        async def accepted(station, control):
            await until(lambda: station.control(control).accepted, lambda: station.control(control).reason)

        await accepted(aden, "traffic single east")
        await accepted(aden, "clear 2R")
        assert marshall.field.outputs()["single.tx-grant"]
        assert not marshall.control("clear 6L").accepted

        mock.do("marshall: cut single")
        await until(lambda: aden.il.state()["signals"]["2R"] == "stop")
        mock.do("marshall: mend single")
        await accepted(aden, "clear 2R")

        mock.do(TRAIN.format("MT"))
        await until(lambda: marshall.il.state()["tracks"]["BT"] == "occupied")
        assert not marshall.control("traffic single west").accepted
        await accepted(marshall, "clear 6R")
        await until(lambda: not mock.railway.trains)
        await accepted(marshall, "traffic single west")
        await accepted(marshall, "clear 6L")
        assert not mock.railway.accidents
