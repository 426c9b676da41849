"""Two stations with single track between them, and the means to run real programs against them."""

import asyncio
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import asynccontextmanager

from paho.mqtt import publish

from station.link.mqtt.settings import MqttSettings

TIMING = """
[timing]
release = "1 s"
throw = "300 ms"
loss_of_shunt = "200 ms"
"""
ADEN = """format = 1
name = "Aden"
plan = ["MT 2R> 1T[1N] <2L AT", "ST 4R> 1T[1R] <2L AT"]
{timing}
[blocks.single]
tracks = ["AT"]
neighbour = "marshall"
{block}

[tracks]
MT.length = "10 m"
1T.length = "10 m"
AT.length = "20 m"

[line]
proved_stop = ["4R"]
"""
MARSHALL = """format = 1
name = "marshall"
plan = ["BT 6R> 5T <6L YT"]
{timing}
[blocks.single]
tracks = ["BT"]
neighbour = "aden"
{block}

[tracks]
BT.length = "20 m"
5T.length = "10 m"
YT.length = "10 m"
"""


def write_territory(folder, block=""):
    for name, text in (("aden", ADEN), ("marshall", MARSHALL)):
        (folder / f"{name}.toml").write_text(text.format(timing=TIMING, block=block))
    path = folder / "line.toml"
    path.write_text('format = 1\nname = "line"\nstations = ["aden.toml", "marshall.toml"]\n')
    return path


def station(*words):
    return subprocess.run([sys.executable, "-m", "station", *map(str, words)], capture_output=True, text=True)


def pour(broker, payloads, topic="ctc/siding/control", retain=False):
    """Blocks until the broker has them all, so that a station in this process finds them waiting."""
    messages = [(topic, payload, 0, retain) for payload in payloads]
    publish.multiple([*messages, ("poured", "", 1, False)], broker.host, broker.port)


async def until(condition, what=""):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, f"timed out: {what() if callable(what) else what}"
        await asyncio.sleep(0.02)
    return found


@asynccontextmanager
async def running(*coroutines):
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        yield tasks
    finally:
        for task in tasks:
            task.cancel()
        for result in await asyncio.gather(*tasks, return_exceptions=True):
            assert not isinstance(result, Exception), result


class SecuredBroker:
    """Mosquitto, started on the very configuration that `station broker-config` wrote into `out`."""

    def __init__(self, out, port):
        self.out, self.port, self.url = out, port, f"mqtts://127.0.0.1:{port}"
        self.log = out.with_name("mosquitto.log")

    def settings(self, folder):
        return MqttSettings().overridden(self.url, secrets=self.out / folder)

    def __enter__(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
        assert program, "These tests need Mosquitto: sudo apt-get install mosquitto"
        with self.log.open("a") as log:
            command = [program, "-c", self.out / "broker/mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        self.__exit__()
        raise AssertionError(self.log.read_text())

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
