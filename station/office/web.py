"""The office's web server."""

import math
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from station.office.access import LOCKOUT_S, Access, TooManyTries, User
from station.office.desk import Desk
from station.office.feed import MAX_REQUEST_BYTES, Feed, Sandbox
from station.office.records.journal import OFFICE, Passed, passings_csv
from station.office.serving import StaticFiles, check_sender, serve

USUAL_PORT = 8040
MAX_BROWSERS = 200
_COOKIE = "fieldstation-session"
_OPEN = {"/login", "/static/login.js", "/static/office.css", "/static/icon.svg"}


class Site:
    def __init__(self, desk: Desk, access: Access, sandbox: Sandbox | None = None) -> None:
        self._desk, self._access, self._sandbox = desk, access, sandbox
        self._sockets: set[web.WebSocketResponse] = set()
        self._files = StaticFiles("station.office")

    @asynccontextmanager
    async def serving(self, port: int | None, tls: ssl.SSLContext | None = None) -> AsyncIterator[str]:
        """Gives the page's address. Port 0 takes any that is free; None tries the usual one first."""
        app = web.Application(middlewares=[self._guard], client_max_size=4096)
        app.on_shutdown.append(self._hang_up)
        app.add_routes(
            [
                web.get("/", self._file),
                web.get("/static/{name}", self._file),
                web.get("/login", self._file),
                web.post("/login", self._log_in),
                web.post("/logout", self._log_out),
                web.get("/feed", self._feed),
                web.get("/session", self._session),
                web.get("/events", self._events),
                web.get("/passings", self._passings),
                web.get("/passings.csv", self._passings),
            ]
        )
        async with serve(app, self._access.listen, port, USUAL_PORT, tls) as address:
            yield address

    def _user(self, request: web.Request) -> User | None:
        return self._access.user(request.cookies.get(_COOKIE, ""))

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        check_sender(request, self._access, "office", request.path == "/feed", " Start it with --host-name.")
        if request.path not in _OPEN and not self._user(request):
            raise web.HTTPSeeOther("/login") if request.path == "/" else web.HTTPUnauthorized()
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name") or ("index.html" if request.path == "/" else "login.html")
        return self._files.response(name)

    async def _log_in(self, request: web.Request) -> web.Response:
        try:
            form = await request.post()
        except (ValueError, LookupError):
            raise web.HTTPBadRequest from None
        name, password = str(form.get("name", "")), str(form.get("password", ""))
        try:
            session = await self._access.log_in(name, password, request.remote or "")
        except TooManyTries:
            raise web.HTTPTooManyRequests(text=f"Too many tries. Wait {LOCKOUT_S:.0f} s.") from None
        if session is None or (user := self._access.user(session)) is None:
            self._desk.journal.event(OFFICE, "login", f"a login from {request.remote} failed")
            raise web.HTTPUnauthorized(text="That name or password is wrong.")
        self._desk.journal.event(OFFICE, "login", f"{user.name} logged in from {request.remote}")
        response = web.Response(status=204)
        secure = request.headers["Origin"].startswith("https:")
        response.set_cookie(_COOKIE, session, httponly=True, samesite="Strict", secure=secure)
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        self._access.log_out(request.cookies.get(_COOKIE, ""))
        raise web.HTTPSeeOther("/login")

    async def _session(self, request: web.Request) -> web.Response:
        return web.json_response({"login": self._access.needs_login})

    async def _feed(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._sockets) >= MAX_BROWSERS:
            raise web.HTTPServiceUnavailable(text="Too many browsers are connected.")
        socket = web.WebSocketResponse(heartbeat=10, max_msg_size=MAX_REQUEST_BYTES, timeout=1, compress=False)
        await socket.prepare(request)
        self._sockets.add(socket)
        try:
            await Feed(socket, self._desk, lambda: self._user(request), self._sandbox).run()
        finally:
            self._sockets.discard(socket)
        return socket

    async def _events(self, request: web.Request) -> web.Response:
        search = request.query.get("search", "").encode(errors="replace").decode()
        return web.json_response(await self._desk.journal.events(search))

    async def _passings(self, request: web.Request) -> web.Response:
        found: list[Passed] = await self._desk.journal.passings(
            _time(request, "from", 0), _time(request, "to", math.inf)
        )
        if not request.path.endswith(".csv"):
            return web.json_response([passed[:4] for passed in found])
        attachment = {"Content-Disposition": 'attachment; filename="train-graph.csv"'}
        return web.Response(text=passings_csv(found), content_type="text/csv", headers=attachment)

    async def _hang_up(self, app: web.Application) -> None:
        for socket in list(self._sockets):
            await socket.close(code=WSCloseCode.GOING_AWAY, drain=False)


def _time(request: web.Request, key: str, default: float) -> float:
    try:
        return float(request.query.get(key, default))
    except ValueError:
        raise web.HTTPBadRequest(text=f"`{key}` must be a number of seconds since 1970.") from None
