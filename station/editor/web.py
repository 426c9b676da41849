"""The editor's web server. The page holds the text and sends it with each question, so the server has none to lose."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import Any

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.typedefs import Handler
from msgspec import Struct

from station.editor.actions import Action, act
from station.editor.cards import card
from station.editor.document import ChangedElsewhere, Document
from station.editor.picture import Pictures
from station.editor.trials.jobs import run_trial
from station.editor.trials.running import Running
from station.editor.wiring import cabinet
from station.errors import UserError
from station.files import complaint
from station.office.access import Access
from station.office.serving import StaticFiles, check_sender, serve
from station.stationfile import parse_station
from station.text import MAX_FILE_BYTES, tidy

USUAL_PORT = 8041
MAX_SOCKETS = 8
MAX_REQUEST_BYTES = 3 * MAX_FILE_BYTES
MAX_STEP_MS = 600_000

log = logging.getLogger(__name__)


class Request(Struct):
    text: str = ""
    stamp: str = ""  # of the version of the file that the text was made from
    kind: str = ""
    name: str = ""
    action: Action = msgspec.field(default_factory=lambda: Action(""))
    wait_ms: int = 0


class Site:
    def __init__(self, document: Document) -> None:
        self._document, self._access, self._sockets = document, Access(), set[web.WebSocketResponse]()
        self._own, self._offices = StaticFiles("station.editor"), StaticFiles("station.office")
        self._file = file = str(document.path)  # a signal system's own file is found from it
        self._disk = ThreadPoolExecutor(1)  # two windows must not both find the file unchanged
        pictures = Pictures(file)
        self._answers: dict[str, Callable[[Request], object]] = {
            "open": lambda _: {"file": document.path.name, **document.read()._asdict()},
            "stamp": lambda _: {"stamp": document.stamp()},
            "save": lambda r: {"stamp": document.save(r.text, r.stamp)},
            "scenario": lambda r: {"file": str(document.save_scenario(r.name, r.text)), "for": str(document.path)},
            "check": lambda r: pictures.check(r.text),
            "draw": lambda r: pictures.draw(r.text),
            "card": lambda r: {"settings": card(r.text, file, r.kind, r.name)},
            "wiring": lambda r: cabinet(r.text, file),
            "act": lambda r: act(r.text, file, r.action)._asdict(),
        }

    @asynccontextmanager
    async def serving(self, port: int | None) -> AsyncIterator[str]:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_REQUEST_BYTES)
        app.on_shutdown.append(self._hang_up)
        app.add_routes(
            [
                web.get("/", self._static),
                web.get("/{folder:static|office}/{name}", self._static),
                web.post("/ask/{question}", self._ask),
                web.get("/trial/{trial:prove|hunt|run}", self._trial),
            ]
        )
        with self._disk:
            async with serve(app, self._access.listen, port, USUAL_PORT) as address:
                yield address

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        check_sender(request, self._access, "editor", "trial" in request.match_info)
        return await handler(request)

    async def _static(self, request: web.Request) -> web.Response:
        folder = self._offices if request.match_info.get("folder") == "office" else self._own
        return folder.response(request.match_info.get("name", "index.html"))

    async def _ask(self, request: web.Request) -> web.Response:
        if (answer := self._answers.get(question := request.match_info["question"])) is None:
            raise web.HTTPNotFound
        body, thread = await request.read(), self._disk if question in ("save", "scenario") else None
        reply = await asyncio.get_running_loop().run_in_executor(thread, _answered, answer, body)
        return web.Response(body=reply, content_type="application/json")

    async def _trial(self, request: web.Request) -> web.WebSocketResponse:
        """The trial lasts as long as its socket, so closing that cancels it."""
        if len(self._sockets) >= MAX_SOCKETS:
            raise web.HTTPServiceUnavailable(text="Too many trials are running.")
        socket = web.WebSocketResponse(max_msg_size=MAX_REQUEST_BYTES, timeout=1, compress=False)
        await socket.prepare(request)
        self._sockets.add(socket)
        try:
            with suppress(ConnectionError):
                trial = request.match_info["trial"]
                await (self._run(socket) if trial == "run" else self._job(socket, trial))
        finally:
            self._sockets.discard(socket)
        return socket

    async def _job(self, socket: web.WebSocketResponse, trial: str) -> None:
        if (message := await socket.receive()).type is WSMsgType.TEXT:
            job = asyncio.create_task(run_trial(trial, tidy(message.data), self._file, socket.send_str))
            try:
                await socket.receive()
            finally:
                job.cancel()
                with suppress(asyncio.CancelledError):
                    await job

    async def _run(self, socket: web.WebSocketResponse) -> None:
        """The page asks for each slice of time, so it is the page that pauses and sets the speed."""
        running: Running | None = None

        def answer(request: Request) -> dict[str, Any]:
            nonlocal running
            if running is None:
                running = Running(parse_station(request.text, self._file).logic, request.kind == "automatic")
            order, reason = request.action, ""
            if order.do == "scenario":
                return {"scenario": running.scenario()}
            if order.do == "train" and len(order.at) == 2:
                reason = running.put_on(*order.at)
            elif order.do:
                reason = running.do(order.do)
            if request.wait_ms > 0:
                running.wait(min(request.wait_ms, MAX_STEP_MS))
            return {
                "frame": running.frame(),
                "reason": reason,
                "pace_ms": running.pace_ms,
                "controls": running.controls,
            }

        async for message in socket:
            if message.type is WSMsgType.TEXT:
                await socket.send_str((await asyncio.to_thread(_answered, answer, message.data)).decode())

    async def _hang_up(self, app: web.Application) -> None:
        for socket in list(self._sockets):
            await socket.close(code=WSCloseCode.GOING_AWAY, drain=False)


def _answered(answer: Callable[[Request], object], body: bytes | str) -> bytes:
    try:
        request = msgspec.json.decode(body, type=Request)
    except (msgspec.DecodeError, UnicodeError) as error:
        return msgspec.json.encode({"refused": f"The editor cannot read that request: {error}."})
    request.text = tidy(request.text)  # as it would be read from the file
    try:
        return msgspec.json.encode(answer(request))
    except UserError as error:
        return msgspec.json.encode({"refused": str(error), "elsewhere": isinstance(error, ChangedElsewhere)})
    except OSError as error:
        return msgspec.json.encode({"refused": complaint(error) or str(error)})
    except Exception:  # the page has the user's work, and must hear that this came to nothing
        log.exception("the editor could not answer")
        return msgspec.json.encode(
            {"refused": "The editor has a fault of its own there. The terminal has the details."}
        )
