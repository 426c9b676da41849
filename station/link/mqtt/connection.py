"""One connection to the broker that is made again for ever, and that nobody has to wait for.

There is no inbound queue. A bounded one drops its newest message, which in a flood would be the `cancel`.
Each message goes straight to its handler instead, a few at each turn of the event loop, so the scan has its
turn in between and a backlog stays in the broker.
"""

import asyncio
import importlib
import logging
import math
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from station.link.mqtt.inlet import Inlet
from station.link.mqtt.settings import MqttSettings

if TYPE_CHECKING:
    import aiomqtt

KEEPALIVE_S = 5
TIMEOUT_S = 5.0
RETRY_S = (0.1, 2.0)  # the first pause between attempts, and the longest
MAX_OUTBOX_MESSAGES = 2_000
MAX_OUTBOX_BYTES = 4_000_000
BATCH_BYTES = 32_000  # what a slow link must carry within the time-out

log = logging.getLogger(__name__)
_SILENT = logging.Logger("mqtt", logging.CRITICAL)  # the library would log each fault a second time


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False  # inbound: it came from the broker's store, and may be of any age
    qos: int = 0


class Connection:
    """Subscribe and add callbacks first, then `await run()`. Callbacks must not block."""

    def __init__(self, settings: MqttSettings, identifier: str | None = None, will: Message | None = None) -> None:
        self.settings = settings
        self.connected = False
        self._accepted = False  # by the broker; `connected` also waits for the subscriptions
        self.fault = ""  # why the last attempt failed
        self.on_connect: list[Callable[[], None]] = []
        self.on_disconnect: list[Callable[[], None]] = []
        self._identifier, self._will = identifier, will
        self._login = settings.credentials.client_options(tls=settings.broker.tls) if settings.broker else {}
        self._handlers: list[tuple[str, Callable[[Message], None]]] = []
        self._outbox: deque[Message] = deque()
        self._outbox_bytes = 0
        self._posted, self._sent = asyncio.Event(), asyncio.Event()
        self._sent.set()
        self._reading_since_s: float | None = None

    @property
    def behind_s(self) -> float:
        """For how long messages have been coming faster than they are handled."""
        return 0.0 if self._reading_since_s is None else time.monotonic() - self._reading_since_s

    def subscribe(self, pattern: str, handler: Callable[[Message], None]) -> None:
        self._handlers.append((pattern, handler))

    def publish(self, topic: str, payload: bytes, *, retain: bool = False, qos: int = 0) -> bool:
        """False if the message was dropped. Nothing is ever carried over to the next connection."""
        full = len(self._outbox) >= MAX_OUTBOX_MESSAGES or self._outbox_bytes >= MAX_OUTBOX_BYTES
        if full or not self._accepted:
            return False
        self._outbox.append(Message(topic, payload, retain, qos))
        self._outbox_bytes += len(payload)
        self._posted.set()
        self._sent.clear()
        return True

    async def flush(self, timeout_s: float) -> None:
        """Gives what has been published a moment to leave, before `run` is cancelled."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._sent.wait()

    async def run(self) -> None:
        """Until cancelled. With no broker in the settings, it connects to nothing."""
        if self.settings.broker is None:
            await asyncio.Event().wait()
        # The import takes a Pi most of a second, and by now the scan is running.
        library = await asyncio.to_thread(importlib.import_module, "aiomqtt")
        loop, pause_s = asyncio.get_running_loop(), RETRY_S[0]
        while True:
            began = loop.time()
            try:
                await self._attempt()
            except (library.MqttError, OSError, ValueError) as error:
                if (fault := _in_words(error)) != self.fault:
                    log.warning("no link to %s: %s. Trying again", self.settings.broker, fault)
                self.fault = fault
            # Only a connection that lasted resets the pause: two stations of one name unseat each other.
            pause_s = RETRY_S[0] if loop.time() - began > KEEPALIVE_S else min(2 * pause_s, RETRY_S[1])
            await asyncio.sleep(pause_s)

    async def _attempt(self) -> None:
        client = self._new_client()  # a client that is used twice sends old messages again
        parts: list[asyncio.Task[None]] = []
        # The library's own time-outs can lose a cancellation before Python 3.12. So its connecting is never
        # cancelled, only abandoned, and its other calls are timed from here.
        connecting = asyncio.create_task(client.__aenter__())
        try:
            await asyncio.shield(connecting)
            self._accepted = True
            if self._handlers:
                # QoS 0, since a broker drops what will not fit in its small window of QoS 1 messages.
                async with asyncio.timeout(TIMEOUT_S):
                    await client.subscribe([(pattern, 0) for pattern in dict(self._handlers)], timeout=math.inf)
            self.connected, self.fault = True, ""
            for callback in self.on_connect:
                callback()
            parts += [asyncio.create_task(self._send(client)), asyncio.create_task(_until_lost(client))]
            ended, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for part in parts:
                part.cancel()
                part.add_done_callback(_let_go)
            _hang_up(client)
            connecting.add_done_callback(lambda _: _hang_up(client))
            connecting.add_done_callback(_let_go)
            was_connected, self.connected, self._accepted = self.connected, False, False
            self._outbox.clear()
            self._outbox_bytes, self._reading_since_s = 0, None
            self._sent.set()
            for callback in self.on_disconnect if was_connected else ():
                callback()

    def _new_client(self) -> "aiomqtt.Client":
        import aiomqtt

        broker, will, deliver = self.settings.broker, self._will, self._deliver
        if broker is None:
            raise ValueError("no broker is named")

        class NoQueue(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item.topic.value, bytes(item.payload), item.retain)

        client = aiomqtt.Client(
            broker.host,
            broker.port,
            identifier=self._identifier,
            will=will and aiomqtt.Will(will.topic, will.payload, will.qos, will.retained),
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            queue_type=NoQueue,
            logger=_SILENT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **self._login,
        )
        self._read_through_inlet(client)
        _write_only_while_open(client)
        return client

    def _read_through_inlet(self, client: "aiomqtt.Client") -> None:
        paho, loop = client._client, asyncio.get_running_loop()
        inlet = Inlet(paho._sock_recv, self._deliver, lambda: loop.call_soon(paho.loop_read))

        def recv(size: int) -> bytes:
            if self._reading_since_s is None:
                self._reading_since_s = time.monotonic()
            try:
                return inlet.recv(size)
            finally:
                if not _is_readable(paho.socket()):
                    self._reading_since_s = None

        vars(paho)["_sock_recv"] = recv

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        message = Message(topic, payload, retained)
        for pattern, handler in self._handlers:
            if pattern == topic or (("+" in pattern or "#" in pattern) and _matches(pattern, topic)):
                try:
                    handler(message)
                except Exception:  # one bad message must not cost the connection
                    log.exception("could not handle a message on %r", topic)

    async def _send(self, client: "aiomqtt.Client") -> None:
        while True:
            await self._posted.wait()
            self._posted.clear()
            batch_bytes = 0
            while self._outbox:
                topic, payload, retained, qos = self._outbox.popleft()
                self._outbox_bytes -= len(payload)
                batch_bytes += len(payload)
                # Waiting takes several turns of the event loop, and in a flood each turn brings a hundred
                # messages to answer. They leave in order, so it is enough to wait for the last of a batch.
                if self._outbox and batch_bytes < BATCH_BYTES:
                    client._client.publish(topic, payload, qos, retained)
                    continue
                batch_bytes = 0
                async with asyncio.timeout(TIMEOUT_S):
                    await client.publish(topic, payload, qos, retained, timeout=math.inf)
            self._sent.set()


def _in_words(error: Exception) -> str:
    text = str(error.__cause__ or error)
    return "the connection was lost" if "Unspecified error" in text else text or "it does not answer"


def _is_readable(line: Any) -> bool:
    if line is None:
        return False
    poll = select.poll()
    poll.register(line, select.POLLIN)
    return bool(poll.poll(0))


def _write_only_while_open(client: "aiomqtt.Client") -> None:
    """aiomqtt watches a socket for writing a turn after paho asks, and by then it may be closed or another's."""
    paho, loop = client._client, asyncio.get_running_loop()

    def write() -> None:
        try:
            paho.loop_write()
        except Exception as error:
            if not client._disconnected.done():
                client._disconnected.set_exception(error)

    def watch(line: Any) -> None:
        if (present := paho.socket()) and present is line and paho.want_write():
            loop.add_writer(present.fileno(), write)

    def on_asked(_paho: object, _data: object, line: Any) -> None:
        loop.call_soon_threadsafe(watch, line)

    paho.on_socket_register_write = on_asked


def _matches(pattern: str, topic: str) -> bool:
    wanted, levels = pattern.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(w in ("+", level) for w, level in zip(wanted, levels, strict=True))


async def _until_lost(client: "aiomqtt.Client") -> None:
    async for _ in client.messages:  # yields nothing, and raises when the connection goes
        pass


def _hang_up(client: "aiomqtt.Client") -> None:
    """Drops the connection with no goodbye, so that the broker sends the will.

    aiomqtt's own exit suppresses the will, waits on a frozen broker, and leaves the socket of a failed
    attempt open. After a shutdown, paho reads the end of the stream and tidies up by itself.
    """
    client._client.on_disconnect = None  # it trips over an attempt that was cut short
    if isinstance(line := client._client.socket(), socket.socket):
        with suppress(OSError):
            socket.socket.shutdown(line, socket.SHUT_RDWR)
    client._disconnected.add_done_callback(_let_go)


def _let_go(future: "asyncio.Future[Any]") -> None:
    """Its error is no news, and asyncio would log one that nobody had looked at."""
    if not future.cancelled():
        future.exception()
