"""The office's web server."""

import math
import os
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import PurePath

from aiohttp import WSCloseCode, web
from aiohttp.typedefs import Handler

from station.errors import UserError
from station.office.access import LOCKOUT_S, Access, TooManyTries, User
from station.office.desk import Desk
from station.office.feed import MAX_REQUEST_BYTES, Feed, Sandbox
from station.office.journal import OFFICE, Passed, passings_csv

USUAL_PORT = 8040
MAX_BROWSERS = 200
_COOKIE = "fieldstation-session"
_OPEN = {"/login", "/static/login.js", "/static/office.css", "/static/icon.svg"}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Site:
    def __init__(self, desk: Desk, access: Access, sandbox: Sandbox | None = None) -> None:
        self._desk, self._access, self._sandbox = desk, access, sandbox
        self._sockets: set[web.WebSocketResponse] = set()
        self._files = {file.name: file for file in (files("station.office") / "static").iterdir()}

    @asynccontextmanager
    async def serving(self, port: int | None, tls: ssl.SSLContext | None = None) -> AsyncIterator[str]:
        """Gives the page's address. Port 0 takes any that is free; None tries the usual one first."""
        app = web.Application(middlewares=[self._guard], client_max_size=4096)
        app.on_response_prepare.append(_add_headers)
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
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            listen = self._access.listen
            try:
                await _listen(runner, listen, USUAL_PORT if port is None else port, tls)
            except UserError:
                if port is not None:
                    raise
                await _listen(runner, listen, 0, tls)
            host = {"0.0.0.0": "localhost", "::": "localhost"}.get(listen, f"[{listen}]" if ":" in listen else listen)
            yield f"{'https' if tls else 'http'}://{host}:{runner.addresses[0][1]}/"
        finally:
            await runner.cleanup()

    def _user(self, request: web.Request) -> User | None:
        return self._access.user(request.cookies.get(_COOKIE, ""))

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not self._access.answers_to(name):
            raise web.HTTPForbidden(text="The office does not answer to that name. Start it with --host-name.")
        # Browsers let any page open a socket or post a form to any address, but they say whose page it is.
        origin = request.headers.get("Origin")
        acts = request.method == "POST" or request.path == "/feed"
        if (origin or acts) and (origin or "").lower() not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="That request did not come from the office's own page.")
        if request.path not in _OPEN and not self._user(request):
            raise web.HTTPSeeOther("/login") if request.path == "/" else web.HTTPUnauthorized()
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name") or ("index.html" if request.path == "/" else "login.html")
        if name not in self._files or (kind := _TYPES.get(PurePath(name).suffix)) is None:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name].read_bytes(), content_type=kind, charset="utf-8")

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


async def _listen(runner: web.AppRunner, address: str, port: int, tls: ssl.SSLContext | None) -> None:
    try:
        await web.TCPSite(runner, address, port, ssl_context=tls).start()
    except (OSError, UnicodeError) as fault:
        number = getattr(fault, "errno", None) or 0
        why = os.strerror(number) if number > 0 else "there is no such address"
        raise UserError(f"cannot listen on {address} port {port}: {why}. Choose another.") from None


def _time(request: web.Request, key: str, default: float) -> float:
    try:
        return float(request.query.get(key, default))
    except ValueError:
        raise web.HTTPBadRequest(text=f"`{key}` must be a number of seconds since 1970.") from None


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
