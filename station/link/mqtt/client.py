"""The office's end of the MQTT contract: live states, and controls with their ids, tokens and signatures."""

import asyncio
import os
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

from station.errors import UserError, suggest
from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.messages import MAX_REQUEST_BYTES, Answer, ControlRequest, Junk, Question, decode, encode
from station.link.mqtt.settings import MqttSettings
from station.text import MAX_NAME_LENGTH, quoted

SILENT_S = 5.0  # a station publishes at least every 2 s
ANSWER_S = 5.0
MAX_STATIONS = 2_000
MAX_STATE_BYTES = 1_000_000
MAX_WAITING = 1_000


class NoAnswer(UserError):
    """The station could not be reached, or did not reply."""


@dataclass
class Heard:
    name: str  # as the station spells it
    online: bool | None = None
    state: dict[str, Any] | None = None
    live_s: float = float("-inf")  # when a state last came that was not from the retained store


class Remote:
    """Every station under the prefix, or the one named. Names match in any letter case."""

    def __init__(self, settings: MqttSettings, only: str = "+") -> None:
        self.settings, self.connection = settings, Connection(settings)
        self.stations: dict[str, Heard] = {}  # by the name in lower case
        self.on_change: list[Callable[[str], None]] = []
        self._waiting: dict[tuple[str, str], asyncio.Future[Answer]] = {}
        self._news = asyncio.Event()
        self.connection.subscribe(settings.topic(only, "status"), self._on_status)
        self.connection.subscribe(settings.topic(only, "state"), self._on_state)
        self.connection.subscribe(settings.topic(only, "reply"), self._on_reply)
        self.connection.on_connect.append(self._news.set)
        self.connection.on_disconnect.append(self._on_disconnect)

    async def run(self) -> None:
        await self.connection.run()

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Remote"]:
        task = asyncio.create_task(self.run())
        try:
            yield self
        finally:
            task.cancel()
            await asyncio.wait([task])

    def state(self, name: str) -> dict[str, Any] | None:
        """None unless it is live: a silent station is unknown, never as it last was."""
        heard = self.stations.get(name.lower())
        if heard and heard.online is not False and time.monotonic() - heard.live_s <= SILENT_S:
            return heard.state
        return None

    async def reach(self, name: str) -> None:
        """Waits for a state to take a token from. A retained one will do: the station judges it."""
        await self._until(name, lambda heard: heard.online and heard.state)

    async def live_state(self, name: str) -> dict[str, Any]:
        await self._until(name, lambda _: self.state(name))
        return self.state(name) or {}

    async def control(self, name: str, text: str) -> Answer:
        heard, id = self._known(name), os.urandom(8).hex()
        token = str((heard.state or {}).get("token", ""))[:64]
        signature = self.settings.credentials.sign(heard.name, id, token, text)
        return await self._request(heard, "control", ControlRequest(id, text, token, signature))

    async def explain(self, name: str, thing: str) -> Answer:
        return await self._request(self._known(name), "ask", Question(os.urandom(8).hex(), explain=thing))

    def recall(self, name: str, run: str = "", after: int = 0) -> None:
        """Asks for the passings after a number again; for all of them, if `run` is not the present one."""
        if heard := self.stations.get(name.lower()):
            question = Question(os.urandom(8).hex(), passings_after=after, run=run)
            self.connection.publish(self.settings.topic(heard.name, "ask"), encode(question))

    async def _until(self, name: str, ready: Callable[[Heard], object]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(ANSWER_S):
                while not ((heard := self.stations.get(name.lower())) and ready(heard) and self.connection.connected):
                    self._news.clear()
                    await self._news.wait()
                return
        raise self._unreachable(name)

    def _known(self, name: str) -> Heard:
        heard = self.stations.get(name.lower())
        if heard is None or heard.online is False or not self.connection.connected:
            raise self._unreachable(name)
        return heard

    def _unreachable(self, name: str) -> NoAnswer:
        broker, heard = self.settings.broker, self.stations.get(name.lower())
        if not self.connection.connected:
            fault = self.connection.fault or "it does not answer"
            return NoAnswer(f"there is no link to {broker}: {fault}. Check its address, and that it is running.")
        if heard:
            return NoAnswer(f"{heard.name} is {'silent' if heard.online else 'offline'}. Check its power and its link.")
        names = [heard.name for heard in self.stations.values()]
        remedy = suggest(name, names, "" if names else "Start it, or check the prefix.")
        return NoAnswer(f"no station {quoted(name)} is under {self.settings.prefix}/ on {broker}. {remedy}")

    async def _request(self, heard: Heard, leaf: str, request: ControlRequest | Question) -> Answer:
        try:
            payload = encode(request)
        except UnicodeEncodeError:
            return Answer(request.id, False, "this is not valid text")
        if len(payload) > MAX_REQUEST_BYTES:
            return Answer(request.id, False, f"the message would be over {MAX_REQUEST_BYTES:,} bytes")
        topic, key = self.settings.topic(heard.name, leaf), (heard.name, request.id)
        if len(self._waiting) >= MAX_WAITING or not self.connection.publish(topic, payload):
            raise NoAnswer("too many messages are waiting, so this one was not sent. Try again.")
        self._waiting[key] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(ANSWER_S):
                return await self._waiting[key]
        except TimeoutError:
            raise NoAnswer(
                f"{heard.name} did not reply in {ANSWER_S:.0f} s. Look at its state before you try again, "
                "and check that this login may publish controls."
            ) from None
        finally:
            del self._waiting[key]

    def _heard(self, message: Message) -> Heard | None:
        name = message.topic.split("/")[-2]
        if name.lower() not in self.stations:
            if len(self.stations) >= MAX_STATIONS or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
                return None
            self.stations[name.lower()] = Heard(name)
        heard = self.stations[name.lower()]
        if not message.retained or message.payload == b"online":
            heard.name = name  # the store may also hold an old spelling
        return heard if heard.name == name else None

    def _on_status(self, message: Message) -> None:
        if heard := self._heard(message):
            heard.online = message.payload == b"online"
            if not heard.online:
                heard.live_s = float("-inf")
            self._changed(heard)

    def _on_state(self, message: Message) -> None:
        if heard := self._heard(message):
            try:
                heard.state = decode(message.payload, dict[str, Any], MAX_STATE_BYTES)
            except Junk:
                heard.state = None
            if not message.retained:
                heard.live_s = time.monotonic()
            self._changed(heard)

    def _on_reply(self, message: Message) -> None:
        if self._waiting and not message.retained:
            with suppress(Junk):
                answer = decode(message.payload, Answer, MAX_STATE_BYTES)
                waiting = self._waiting.get((message.topic.split("/")[-2], answer.id))
                if waiting and not waiting.done():
                    waiting.set_result(answer)

    def _on_disconnect(self) -> None:
        for heard in self.stations.values():
            heard.online, heard.state, heard.live_s = None, None, float("-inf")
            self._changed(heard)

    def _changed(self, heard: Heard) -> None:
        self._news.set()
        for callback in self.on_change:
            callback(heard.name)
