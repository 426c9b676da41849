"""The station's end of `station local`: a Unix socket, so file permissions decide who may use it.

Each request is a line of JSON, and so is its answer. A connection holds nothing: when a terminal drops, the
mode, the routes and the switches stay as they are.
"""

import asyncio
import os
import select
import socket
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Protocol

import msgspec

from station.circuits.sheet import Control
from station.core import Reply
from station.errors import WordingError
from station.link.mqtt.messages import MAX_REQUEST_BYTES, Junk, decode, encode
from station.service.folder import SOCKET_NAME, socket_address
from station.service.scan import Scan

MAX_TERMINALS = 16
RETRY_S = 2.0
PATIENCE_S = 30.0  # a live panel asks several times a second


class _Request(msgspec.Struct):
    format: Literal[1]
    do: Literal["status", "control", "explain", "relays", "help"]
    text: str = ""


class Station(Protocol):
    """The service, as its terminals see it."""

    mock: bool
    scan: Scan
    recent: deque[str]
    field_step: Callable[[str], Reply | None] | None

    def status(self) -> dict[str, Any]: ...


class LocalServer:
    def __init__(self, service: Station, folder: Path) -> None:
        self.fault: str | None = None
        self._service, self._link = service, folder / SOCKET_NAME
        # systemd's runtime folder is in memory, so local control outlasts a card that has gone read-only.
        runtime = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
        self._path = Path(runtime) / SOCKET_NAME if runtime and not service.mock else self._link
        self._server: asyncio.Server | None = None
        self._terminals: set[asyncio.StreamWriter] = set()

    async def listen(self) -> None:
        line = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)  # left by a run that was killed: we hold the folder's lock
            with socket_address(self._path) as address:
                line.bind(address)
            self._path.chmod(0o660)  # nobody can connect until it listens
            if self._link.resolve() != self._path.resolve():
                self._link.unlink(missing_ok=True)
                self._link.symlink_to(self._path)
            self._server = await asyncio.start_unix_server(self._serve, sock=line, limit=MAX_REQUEST_BYTES)
            self.fault = None
        except OSError as error:
            line.close()
            self.fault = f"station local cannot reach this station: {self._link}: {error.strerror}"

    async def run(self) -> None:
        try:
            while self._server is None:
                await asyncio.sleep(RETRY_S)
                await self.listen()
            await asyncio.Event().wait()
        finally:
            self.close()

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._server = None
            with suppress(OSError):
                self._path.unlink()
        for terminal in self._terminals:
            terminal.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._terminals.add(writer)
        try:
            if len(self._terminals) > MAX_TERMINALS:
                writer.write(encode(_refused(f"{MAX_TERMINALS} terminals are connected: close one")) + b"\n")
                return
            while True:
                async with asyncio.timeout(PATIENCE_S):
                    if not (line := await reader.readline()).endswith(b"\n"):
                        return  # half a request is no request
                    writer.write(encode(self._answer(line, _has_gone(writer))) + b"\n")
                    await writer.drain()
                await asyncio.sleep(0)  # the scan has its turn, however many requests are waiting
        except ValueError:
            writer.write(encode(_refused(f"the request is over {MAX_REQUEST_BYTES:,} bytes")) + b"\n")
        except (OSError, asyncio.CancelledError):  # Python 3.11 would log the cancellation as an error
            writer.transport.abort()
        finally:
            self._terminals.discard(writer)
            writer.close()

    def _answer(self, line: bytes, has_gone: bool) -> dict[str, Any]:
        service = self._service
        try:
            request = decode(line, _Request)
            if request.do == "status":
                return {
                    "accepted": True,
                    "reason": "",
                    "status": service.status(),
                    "recent": [*service.recent],
                }
            if request.do in ("explain", "relays"):
                lines = service.scan.explain(request.text, brief=request.do == "explain")
                return {"accepted": True, "reason": "", "lines": lines}
            if request.do == "help":
                logic = service.scan.il.logic
                routes = (r for name in logic.knowledge.courses.signals for r in logic.plant.routes_from[name])
                lined = dict.fromkeys(Control("route", route.signal, route.ends[-1].track) for route in routes)
                return {"accepted": True, "reason": "", "lines": _forms([*logic.sheet.levers, *lined])}
            # It waited in the socket while the station was frozen, and its sender gave up (rule 3).
            if has_gone and not service.scan.is_restrictive(request.text):
                service.scan.note_refusal(request.text, reason := "its terminal had stopped waiting", "local")
                return _refused(reason)
            reply = service.field_step(request.text) if service.field_step else None
            if reply is None:
                reply = service.scan.control(request.text, "local")
            return {"accepted": reply.accepted, "reason": reply.reason}
        except (Junk, WordingError) as error:
            return _refused(str(error))


def _has_gone(terminal: asyncio.StreamWriter) -> bool:
    if terminal.is_closing():
        return True
    watch = select.poll()
    watch.register(terminal.get_extra_info("socket").fileno(), select.POLLHUP)
    return bool(watch.poll(0))


def _forms(controls: Iterable[Control]) -> list[str]:
    """Every control that the station takes, such as `throw 1|3 normal|reverse`."""
    options: dict[tuple[str, str], list[str]] = {}
    for control in controls:
        options.setdefault((control.verb, control.name), []).append(control.option)
    names: dict[tuple[str, str], list[str]] = {}
    for (verb, name), words in options.items():
        choice = "|".join(filter(None, words))
        names.setdefault((verb, f"[{choice}]" if choice and "" in words else choice), []).append(name)
    return sorted(" ".join(filter(None, (verb, "|".join(each), choice))) for (verb, choice), each in names.items())


def _refused(reason: str) -> dict[str, Any]:
    return {"accepted": False, "reason": reason}
