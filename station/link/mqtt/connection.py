"""One connection to the broker that is made again for ever, and that nobody has to wait for.

There is no inbound queue. A bounded one drops its newest message, which in a flood would be the `cancel`.
Each message goes straight to its handler instead, one at each turn of the event loop, so the scan has its
turn in between and a backlog stays in the broker, under the broker's limits.
"""

import asyncio
import importlib
import logging
import math
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from station.link.mqtt.settings import MqttSettings

if TYPE_CHECKING:
    import aiomqtt

KEEPALIVE_S = 5
TIMEOUT_S = 5.0
LEAVING_S = 1.0
RETRY_S = (0.1, 2.0)  # the first pause between attempts, and the longest
MAX_OUTBOX_MESSAGES = 2_000
MAX_OUTBOX_BYTES = 4_000_000
BATCH_MESSAGES, BATCH_BYTES = 50, 32_000  # what a slow link must carry within the time-out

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
        self._arrivals = 0
        self._busy_since_s: float | None = None

    @property
    def behind_s(self) -> float:
        """For how long messages have been coming faster than they are handled."""
        return 0.0 if self._busy_since_s is None else time.monotonic() - self._busy_since_s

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
        loop, pause_s, leaving = asyncio.get_running_loop(), RETRY_S[0], asyncio.Event()
        while True:
            began = loop.time()
            # Cancelled while it connects, the library would leave its socket open. So it is asked to leave.
            attempt = asyncio.create_task(self._attempt(leaving))
            attempt.add_done_callback(_let_go)
            try:
                await asyncio.shield(attempt)
            except asyncio.CancelledError:
                leaving.set()
                await asyncio.wait([attempt], timeout=LEAVING_S)
                raise
            except (library.MqttError, OSError, ValueError) as error:
                if (fault := _in_words(error)) != self.fault:
                    log.warning("no link to %s: %s. Trying again", self.settings.broker, fault)
                self.fault = fault
            # Only a connection that lasted resets the pause: a broker may accept a client and then throw it off.
            pause_s = RETRY_S[0] if loop.time() - began > KEEPALIVE_S else min(2 * pause_s, RETRY_S[1])
            await asyncio.sleep(pause_s)

    async def _attempt(self, leaving: asyncio.Event) -> None:
        async with self._new_client() as client:  # a client that is used twice sends old messages again
            jobs = (self._work(client), _until_lost(client), leaving.wait())
            parts = [asyncio.create_task(job) for job in jobs]
            try:
                ended, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
                ended.pop().result()
            finally:
                for part in parts:
                    part.cancel()
                    part.add_done_callback(_let_go)
                self._lose()
                await self._say_will(client)

    def _new_client(self) -> "aiomqtt.Client":
        import aiomqtt

        broker, will, arrive = self.settings.broker, self._will, self._arrive
        if broker is None:
            raise ValueError("no broker is named")

        class NoQueue(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                arrive(item.topic.value, bytes(item.payload), item.retain)

        return aiomqtt.Client(
            broker.host,
            broker.port,
            identifier=self._identifier,
            will=will and aiomqtt.Will(will.topic, will.payload, will.qos, will.retained),
            keepalive=KEEPALIVE_S,
            timeout=KEEPALIVE_S + 1.5,  # by then the keep-alive has closed a socket that was never answered
            queue_type=NoQueue,
            logger=_SILENT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **self._login,
        )

    async def _work(self, client: "aiomqtt.Client") -> None:
        # The library's own time-outs can lose a cancellation before Python 3.12, so its calls are timed from here.
        self._accepted = True
        if self._handlers:
            # QoS 0, since a broker drops what will not fit in its small window of QoS 1 messages.
            async with asyncio.timeout(TIMEOUT_S):
                await client.subscribe([(pattern, 0) for pattern in dict(self._handlers)], timeout=math.inf)
        self.connected, self.fault = True, ""
        for callback in self.on_connect:
            callback()
        while True:
            await self._posted.wait()
            self._posted.clear()
            while self._outbox:
                # Each takes several turns of the event loop, and in a flood each turn brings one more to answer.
                sends = [client.publish(m.topic, m.payload, m.qos, m.retained, timeout=math.inf) for m in self._batch()]
                async with asyncio.timeout(TIMEOUT_S):
                    await asyncio.gather(*sends)
            self._sent.set()

    def _batch(self) -> list[Message]:
        batch: list[Message] = []
        before_bytes = self._outbox_bytes
        while self._outbox and len(batch) < BATCH_MESSAGES and before_bytes - self._outbox_bytes < BATCH_BYTES:
            batch.append(self._outbox.popleft())
            self._outbox_bytes -= len(batch[-1].payload)
        return batch

    def _lose(self) -> None:
        was_connected, self.connected, self._accepted = self.connected, False, False
        self._outbox.clear()
        self._outbox_bytes = 0
        self._sent.set()
        for callback in self.on_disconnect if was_connected else ():
            callback()

    async def _say_will(self, client: "aiomqtt.Client") -> None:
        """The library always leaves with a goodbye, and after one the broker sends no will.

        It is sent to be acknowledged, since a broker that finds the socket closed drops what it has not yet read.
        """
        import aiomqtt

        if will := self._will:
            with suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(LEAVING_S / 2):
                    await client.publish(will.topic, will.payload, 1, will.retained, timeout=math.inf)

    def _arrive(self, topic: str, payload: bytes, retained: bool) -> None:
        if not self._accepted:  # it is on its way out, and could not answer
            return
        self._arrivals += 1
        if self._busy_since_s is None:
            self._busy_since_s = time.monotonic()
            asyncio.get_running_loop().call_soon(self._look_for_a_lull, 0)
        self._deliver(topic, payload, retained)

    def _look_for_a_lull(self, arrivals: int) -> None:
        """At each turn of the event loop, until one has brought no message."""
        if arrivals == self._arrivals:
            self._busy_since_s = None
        else:
            asyncio.get_running_loop().call_soon(self._look_for_a_lull, self._arrivals)

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        message = Message(topic, payload, retained)
        for pattern, handler in self._handlers:
            if pattern == topic or (("+" in pattern or "#" in pattern) and _matches(pattern, topic)):
                try:
                    handler(message)
                except Exception:  # one bad message must not cost the connection
                    log.exception("could not handle a message on %r", topic)


def _in_words(error: Exception) -> str:
    text = str(error.__cause__ or error)
    lost = "Unspecified error" in text or "not currently connected" in text
    return "the connection was lost" if lost else text or "it does not answer"


def _matches(pattern: str, topic: str) -> bool:
    wanted, levels = pattern.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(w in ("+", level) for w, level in zip(wanted, levels, strict=True))


async def _until_lost(client: "aiomqtt.Client") -> None:
    async for _ in client.messages:  # yields nothing, and raises when the connection goes
        pass


def _let_go(future: "asyncio.Future[Any]") -> None:
    """Its error is no news, and asyncio would log one that nobody had looked at."""
    if not future.cancelled():
        future.exception()
