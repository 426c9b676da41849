"""What the office and the editor both need to serve a page safely."""

import os
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

from station.errors import UserError
from station.office.access import Access

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class StaticFiles:
    """Those in a package's `static` folder, and no others."""

    def __init__(self, package: str) -> None:
        self._files = {file.name: file for file in (files(package) / "static").iterdir()}

    def response(self, name: str) -> web.Response:
        if name not in self._files or (kind := _TYPES.get(PurePath(name).suffix)) is None:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name].read_bytes(), content_type=kind, charset="utf-8")


def check_sender(request: web.Request, access: Access, site: str, is_socket: bool, remedy: str = "") -> None:
    """Refuses a request that a stranger's page may have made."""
    host = request.headers.get("Host", "").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not access.answers_to(name):
        raise web.HTTPForbidden(text=f"The {site} does not answer to that name.{remedy}")
    # Browsers let any page open a socket or post a form to any address, but they say whose page it is.
    origin, acts = request.headers.get("Origin"), request.method == "POST" or is_socket
    if (origin or acts) and (origin or "").lower() not in (f"http://{host}", f"https://{host}"):
        raise web.HTTPForbidden(text=f"That request did not come from the {site}'s own page.")


@asynccontextmanager
async def serve(
    app: web.Application, listen: str, port: int | None, usual_port: int, tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Gives the page's address. Port 0 takes any that is free; None tries the usual one first."""
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await _listen(runner, listen, usual_port if port is None else port, tls)
        except UserError:
            if port is not None:
                raise
            await _listen(runner, listen, 0, tls)
        host = {"0.0.0.0": "localhost", "::": "localhost"}.get(listen, f"[{listen}]" if ":" in listen else listen)
        yield f"{'https' if tls else 'http'}://{host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, address: str, port: int, tls: ssl.SSLContext | None) -> None:
    try:
        await web.TCPSite(runner, address, port, ssl_context=tls).start()
    except (OSError, UnicodeError) as fault:
        number = getattr(fault, "errno", None) or 0
        why = os.strerror(number) if number > 0 else "there is no such address"
        raise UserError(f"cannot listen on {address} port {port}: {why}. Choose another.") from None


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
