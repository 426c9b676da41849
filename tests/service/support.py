"""A station on mock pins, in this process or its own, and an office that uses none of our client code."""

import asyncio
import json
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import asynccontextmanager, suppress
from itertools import count

import aiomqtt

from station.service.mock import MockRailway
from station.stationfile import parse_station

SIDING = """
format = 1
name = "siding"
plan = ["WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST"]

[timing]
release = "200 ms"
throw = "100 ms"
loss_of_shunt = "50 ms"

[signals.2R]
approach = ["WA"]
"""
PATIENCE_S = 40
_ids = count()


async def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited in vain for {what}")
        await asyncio.sleep(0.005)
    return found


@asynccontextmanager
async def railway(files, url=None, warm=True, **options):
    mock = MockRailway(files, broker_for=lambda _: url, warm=warm, keep="data" in options, **options)
    task = asyncio.create_task(mock.run())
    try:
        await until(lambda: mock.started.is_set() or task.done())
        if task.done():
            task.result()
        mock.task = task
        yield mock
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


@asynccontextmanager
async def station(text=SIDING, url=None, **options):
    """Gives the service, with `do` for field steps."""
    async with railway([parse_station(text, "siding.toml")], url, **options) as mock:
        (service,) = mock.services.values()
        service.do, service.railway = mock.do, mock
        yield service


async def accepted(service, text, source="office"):
    """Asks until it is accepted: a timer may have to run first."""
    await until(lambda: service.control(text, source).accepted, f"{text} to be accepted")


def aspect(service, signal="2R"):
    return service.il.state()["signals"][signal]


class Office:
    def __init__(self, client, root):
        self.client, self.root, self.heard = client, root, defaultdict(list)

    async def listen(self):
        with suppress(aiomqtt.MqttError):
            async for message in self.client.messages:
                leaf = message.topic.value.removeprefix(self.root)
                if leaf == "status":
                    self.heard[leaf].append(message.payload.decode())
                else:
                    self.heard[leaf].append(json.loads(message.payload))

    @property
    def state(self):
        return self.heard["state"][-1]

    async def sees(self, status):
        await until(lambda: self.heard["status"][-1:] == [status] and self.heard["state"], status)

    async def shows(self, kind, name, value):
        await until(lambda: self.state[kind][name] == value, f"{name} to be {value}")

    async def publish(self, payload, leaf="control", **options):
        await self.client.publish(
            self.root + leaf, json.dumps(payload) if isinstance(payload, dict) else payload, **options
        )

    async def request(self, message, leaf="control"):
        before = len(self.heard["reply"])
        await self.publish(message, leaf)
        return await until(
            lambda: next((r for r in self.heard["reply"][before:] if r["id"] == message["id"]), None), "a reply"
        )

    async def control(self, text, **fields):
        return await self.request({"id": f"c{next(_ids)}", "token": self.state["token"], "control": text} | fields)


@asynccontextmanager
async def office(broker, root="ctc/siding/", status="online"):
    nodelay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client(broker.host, broker.port, socket_options=nodelay) as client:
        desk = Office(client, root)
        await client.subscribe([(root + leaf, 0) for leaf in ("state", "status", "reply", "plan", "passing")])
        listening = asyncio.create_task(desk.listen())
        try:
            if status:
                await desk.sees(status)
            yield desk
        finally:
            listening.cancel()


def spawn(*words, env=None, **options):
    command = [sys.executable, "-m", "station", *map(str, words)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen(command, env=os.environ | (env or {}), text=True, **options)


def command(*words):
    """Runs a command in this process. Gives its exit status and all that it printed."""
    import importlib

    import typer
    from typer.testing import CliRunner

    from station.errors import UserError

    app = typer.Typer()
    app.command()(getattr(importlib.import_module(f"station.cli.{words[0]}"), words[0]))
    try:
        result = CliRunner().invoke(app, list(map(str, words[1:])), catch_exceptions=False)
    except UserError as error:
        return 2, str(error)
    return result.exit_code, result.output


async def run(*words):
    """The same, while a station in this process goes on working."""
    return await asyncio.to_thread(command, *words)
