"""One browser's socket. It is sent what has changed since it last kept up, so a slow one queues nothing.

A page gives up on an office that falls silent, and what it had sent must not act afterwards. So each piece of news
bears the office's clock, and the page echoes it. A control goes out only while that echo is recent.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Protocol

from aiohttp import WSMsgType, web
from msgspec import Meta, Raw, Struct

from station.link.mqtt.client import NotKnown
from station.link.mqtt.messages import Junk, decode, encode, stops_trains
from station.office.access import User
from station.office.desk import Desk
from station.office.everywhere import control_everywhere
from station.office.lining import Refused
from station.office.panels import Panel
from station.office.posts import now_ms

FORMAT = 2
PAGE_WAITS_MS = 2_000  # SILENT_MS in link.js
PAUSE_S, HEARTBEAT_S = 0.04, 0.5
MAX_REQUEST_BYTES = 65_536
MAX_UNDER_WAY = 64
MAX_ALARMS_SHOWN = 1_000
Text = Annotated[str, Meta(max_length=200)]


class Request(Struct):
    id: str
    do: Literal[
        "control", "route", "explain", "acknowledge", "forget", "unverified", "demo", "echo", "name", "everywhere"
    ]
    station: Text = ""
    text: Text = ""  # the control, the thing to explain, the entrance signal, a train's track, or the demo's step
    name: Text = ""  # for a train
    numbers: list[int] = []  # the route's ways, or the alarms
    option: Literal["", "fleet", "call-on"] = ""
    stamp: int | None = None  # of the latest news that the page had


class Sandbox(Protocol):
    """A simulated railway that the page may meddle with."""

    def view(self) -> dict[str, Any]: ...

    def take_over(self) -> None:
        """Somebody has started dispatching."""

    async def act(self, station: str, step: str) -> None:
        """Raises Refused."""


class Feed:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        desk: Desk,
        user: Callable[[], User | None],
        sandbox: Sandbox | None,
    ) -> None:
        self._socket, self._desk, self._user, self._sandbox = socket, desk, user, sandbox
        self._stale: set[str] = set()
        self._panels: dict[str, Panel] | None = None
        self._alarm_revision = -1
        self._trains: object = None
        self._echo_ms: int | None = None
        self._wake = asyncio.Event()

    async def run(self) -> None:
        """Until the browser goes. What it asked for goes with it, so no signal clears unwatched."""
        self._desk.watchers.append(self._changed)
        tasks = {asyncio.create_task(self._send_changes())}
        try:
            async for message in self._socket:
                if message.type is WSMsgType.TEXT:
                    with suppress(Junk):
                        request = decode(message.data.encode(), Request, MAX_REQUEST_BYTES)
                        self._echo_ms = request.stamp
                        if request.do == "echo":
                            continue
                        urgent = stops_trains(request.text) and len(tasks) < 10 * MAX_UNDER_WAY
                        if len(tasks) < MAX_UNDER_WAY or urgent:
                            tasks.add(task := asyncio.create_task(self._answer(request)))
                            task.add_done_callback(tasks.discard)
                        else:
                            await self._send({"id": request.id, "refused": "too much is under way: try again"})
        finally:
            self._desk.watchers.remove(self._changed)
            for task in tasks:
                task.cancel()

    def _changed(self, key: str) -> None:
        self._stale.add(key)
        self._wake.set()

    async def _send(self, message: dict[str, Any]) -> None:
        with suppress(ConnectionError):
            await self._socket.send_str(encode(message).decode())

    async def _send_changes(self) -> None:
        while user := self._user():
            self._wake.clear()
            await self._send(self._news(user))
            await asyncio.sleep(PAUSE_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_S):
                    await self._wake.wait()
        await self._socket.close()

    def _news(self, user: User) -> dict[str, Any]:
        desk = self._desk
        news: dict[str, Any] = {
            "format": FORMAT,
            "now": time.time(),
            "stamp": now_ms(),
            "broker": desk.remote.connection.connected,
        }
        if self._panels is None:
            news |= {"name": desk.name, "user": user.name, "role": user.role}
        if desk.panels is not self._panels:
            new = [key for key, panel in desk.panels.items() if panel is not (self._panels or {}).get(key)]
            news |= {"order": list(desk.panels), "panels": [[key, Raw(desk.panels[key].json)] for key in new]}
            self._panels = desk.panels
            self._stale.update(new)
        news["states"] = [[key, post.state, post.doubts] for key in self._stale if (post := desk.posts.get(key))]
        self._stale.clear()
        if desk.alarms.revision != self._alarm_revision:
            self._alarm_revision = desk.alarms.revision
            news["alarms"] = sorted(desk.alarms.listed(), key=lambda a: a.acknowledged)[:MAX_ALARMS_SHOWN]
        if desk.describer.shown is not self._trains:
            self._trains = news["trains"] = desk.describer.shown
        if self._sandbox:
            news["demo"] = self._sandbox.view()
        return news

    async def _answer(self, request: Request) -> None:
        try:
            answer: dict[str, Any] = {"lines": await self._do(request)}
        except Refused as refusal:
            answer = {"refused": str(refusal) or "no reason was given"}
        except NotKnown as silence:
            answer = {"unknown": str(silence)}
        self._wake.set()
        await self._send({"id": request.id} | answer)

    async def _do(self, request: Request) -> list[str]:
        desk, user = self._desk, self._user()
        if user is None:
            raise Refused("your session has ended: log in again")
        if request.do == "explain":
            return await desk.explain(request.station, request.text)
        if user.role != "dispatcher":
            raise Refused(f"{user.name} is a viewer, and cannot work the machine")
        if self._sandbox and request.do in ("control", "route", "everywhere"):
            self._sandbox.take_over()
        match request.do:
            case "control":
                if not stops_trains(request.text):
                    _check_waiting(request.stamp)
                await desk.control(request.station, request.text, user.name)
            case "route":
                _check_waiting(request.stamp)
                route = request.station, request.text, request.numbers, request.option
                await desk.line(*route, user.name, lambda: _check_waiting(self._echo_ms))
            case "everywhere" if request.text in ("stop", "resume"):
                if request.text != "stop":
                    _check_waiting(request.stamp)
                await control_everywhere(desk, request.text, user.name)
            case "name":
                desk.describer.enter(request.station, request.text, request.name, user.name)
            case "acknowledge":
                desk.acknowledge(request.numbers, user.name)
            case "forget":
                desk.roster.forget(request.station, user.name)
            case "unverified":
                desk.roster.do_without_seals(request.station, user.name)
            case "demo" if self._sandbox:
                await self._sandbox.act(request.station, request.text)
            case "everywhere":
                raise Refused("only stop and resume can be sent to the whole line")
            case _:
                raise Refused("this is not the demo")
        return []


def _check_waiting(stamp: int | None) -> None:
    if stamp is not None and now_ms() - stamp >= PAGE_WAITS_MS:
        raise Refused("the link between this page and the office is too slow, so the control was not sent")
