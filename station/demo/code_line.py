"""The wire between one station and the broker. It is a real connection, so cutting it is a real fault."""

import asyncio
from contextlib import suppress

from station.demo.broker import HOST


class CodeLine:
    def __init__(self, broker_port: int) -> None:
        self.url = ""
        self._broker_port, self._cut = broker_port, False
        self._ends: set[asyncio.StreamWriter] = set()

    async def __aenter__(self) -> "CodeLine":
        self._server = await asyncio.start_server(self._join, HOST, 0)
        self.url = f"mqtt://{HOST}:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.close()
        self.cut()

    def cut(self) -> None:
        self._cut = True
        for end in self._ends:
            end.transport.abort()

    def mend(self) -> None:
        self._cut = False

    async def _join(self, from_station: asyncio.StreamReader, to_station: asyncio.StreamWriter) -> None:
        ends = {to_station}
        try:
            with suppress(OSError, asyncio.CancelledError):  # asyncio logs a handler that ends cancelled
                from_broker, to_broker = await asyncio.open_connection(HOST, self._broker_port)
                ends.add(to_broker)
                self._ends |= ends
                if not self._cut:
                    await asyncio.gather(_carry(from_station, to_broker), _carry(from_broker, to_station))
        finally:
            self._ends -= ends
            for end in ends:
                end.close()


async def _carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    with suppress(OSError):
        while data := await source.read(65_536):
            sink.write(data)
            await sink.drain()
    sink.close()
