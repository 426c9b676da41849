"""The office's end of the MQTT contract: live states, and controls with their ids, tokens and signatures."""

import asyncio
import os
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from station.errors import UserError, suggest
from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.guards import BRIEF_TOKEN, TOKEN
from station.link.mqtt.heard import Disbelieved, Heard
from station.link.mqtt.messages import (
    MAX_REQUEST_BYTES,
    MAX_STATE_BYTES,
    ROLL_CALL,
    Answer,
    ControlRequest,
    Junk,
    Question,
    decode,
    encode,
    stops_trains,
)
from station.link.mqtt.settings import MqttSettings
from station.link.security.seals import Seal
from station.text import MAX_NAME_LENGTH, quoted

# A sender waits until the token that it quoted is dead, so a control that it has given up on can never act.
ANSWER_S = BRIEF_TOKEN.longest_s + 0.75
LONG_ANSWER_S = TOKEN.longest_s + 1  # 0.1.0 has no brief token
MAX_STATIONS = 2_000
MAX_WAITING = 1_000


class NoAnswer(UserError):
    """The station could not be reached, or did not reply."""


class NotKnown(NoAnswer):
    """The control was sent, and may have acted."""


class Remote:
    """Every station under the prefix, or the one named. Names match in any letter case."""

    def __init__(self, settings: MqttSettings, only: str = "+") -> None:
        self.settings, self.connection = settings, Connection(settings)
        self.stations: dict[str, Heard] = {}  # by the name in lower case
        self.sealers: set[str] = set()  # those that are known from an earlier day to seal their messages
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
        """None unless it is live, and can be believed."""
        heard = self.stations.get(name.lower())
        return heard.live(time.monotonic()) if heard else None

    async def reach(self, name: str) -> None:
        """Waits for a state to take a token from. A retained one will do: the station judges it."""
        await self._until(name, lambda heard: heard.online and heard.state)

    async def live_state(self, name: str) -> dict[str, Any]:
        await self._until(name, lambda _: self.state(name))
        return self.state(name) or {}

    async def control(self, name: str, text: str) -> Answer:
        """Raises NoAnswer if it was not sent, and NotKnown if no reply came."""
        heard, id, restrictive = self._known(name), os.urandom(8).hex(), stops_trains(text)
        if not restrictive and (taken := heard.doubts(time.monotonic()).get("name-taken")):
            return Answer(id, False, taken)
        state = heard.state or {}
        token = str(state.get("brief_token", state.get("token", "")))[:64]
        request = ControlRequest(id, text, token, self.settings.credentials.sign(heard.name, id, token, text))
        patience_s = ANSWER_S if restrictive or "brief_token" in state else LONG_ANSWER_S
        try:
            return await self._request(heard, "control", request, patience_s)
        except TimeoutError:
            late = "and it will act if it still arrives" if restrictive else "but it cannot act now"
            raise NotKnown(
                f"{heard.name} did not reply to {quoted(text)} in {patience_s:.0f} s. It may have acted, {late}. "
                "Look at the station's state, and check that this login may publish controls."
            ) from None

    async def explain(self, name: str, thing: str) -> Answer:
        heard = self._known(name)
        try:
            return await self._request(heard, "ask", Question(os.urandom(8).hex(), explain=thing), ANSWER_S)
        except TimeoutError:
            raise NoAnswer(f"{heard.name} did not reply in {ANSWER_S:.0f} s.") from None

    def recall(self, name: str, run: str = "", after: int = 0) -> None:
        """Asks for the passings after a number again; for all of them, if `run` is not the present one."""
        if heard := self.stations.get(name.lower()):
            question = Question(os.urandom(8).hex(), passings_after=after, run=run)
            self.connection.publish(self.settings.topic(heard.name, "ask"), encode(question))

    def sender(self, message: Message) -> Heard | None:
        """The station in whose name a message comes, unless that is no name or there are too many."""
        name = _spelling(message)
        if (key := name.lower()) not in self.stations:
            if len(self.stations) >= MAX_STATIONS or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
                return None
            self.stations[key] = Heard(name, self.settings.credentials.control_key(name))
            self.stations[key].seals = key in self.sealers
        return self.stations[key]

    def vouch(self, heard: Heard, message: Message) -> Seal | None:
        """None if there is no telling who sent it. Raises Disbelieved."""
        return heard.vouch(time.monotonic(), message.topic.rpartition("/")[2], message.payload)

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
        # Of two stations with one name, `offline` may be true of either.
        gone = heard and heard.online is False and "name-taken" not in heard.doubts(time.monotonic())
        if heard is None or gone or not self.connection.connected:
            raise self._unreachable(name)
        return heard

    def _unreachable(self, name: str) -> NoAnswer:
        broker, heard = self.settings.broker, self.stations.get(name.lower())
        if not self.connection.connected:
            fault = self.connection.fault or "it does not answer"
            return NoAnswer(f"there is no link to {broker}: {fault}. Check its address, and that it is running.")
        if heard and (doubts := heard.doubts(time.monotonic())):
            return NoAnswer(f"{heard.name}: {'. And '.join(doubts.values())}.")
        if heard:
            return NoAnswer(f"{heard.name} is {'silent' if heard.online else 'offline'}. Check its power and its link.")
        names = [heard.name for heard in self.stations.values()]
        remedy = suggest(name, names, "" if names else "Start it, or check the prefix.")
        return NoAnswer(f"no station {quoted(name)} is under {self.settings.prefix}/ on {broker}. {remedy}")

    async def _request(self, heard: Heard, leaf: str, request: ControlRequest | Question, patience_s: float) -> Answer:
        try:
            payload = encode(request)
        except UnicodeEncodeError:
            return Answer(request.id, False, "this is not valid text")
        if len(payload) > MAX_REQUEST_BYTES:
            return Answer(request.id, False, f"the message would be over {MAX_REQUEST_BYTES:,} bytes")
        topics = [self.settings.topic(name, leaf) for name in heard.spellings(time.monotonic())]
        if len(self._waiting) >= MAX_WAITING or not sum(self.connection.publish(topic, payload) for topic in topics):
            raise NoAnswer("too many messages are waiting, so this one was not sent. Try again.")
        key = heard.name.lower(), request.id
        self._waiting[key] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(patience_s):
                return await self._waiting[key]
        finally:
            del self._waiting[key]

    def _on_status(self, message: Message) -> None:
        if heard := self.sender(message):
            heard.take_status(_spelling(message), message.payload == b"online")
            self._changed(heard)

    def _on_state(self, message: Message) -> None:
        if (heard := self.sender(message)) is None:
            return
        now_s, spelling, state = time.monotonic(), _spelling(message), None
        with suppress(Disbelieved):
            seal = self.vouch(heard, message)
            with suppress(Junk):
                state = decode(message.payload, dict[str, Any], MAX_STATE_BYTES)
            if message.retained:
                heard.take_stored_state(spelling, state)
            elif id := heard.take_state(now_s, spelling, state, seal):
                self.connection.publish(self.settings.topic(spelling, "control"), encode(ControlRequest(id, ROLL_CALL)))
            self._changed(heard)

    def _on_reply(self, message: Message) -> None:
        if message.retained or (heard := self.sender(message)) is None:
            return
        now_s = time.monotonic()
        with suppress(Junk, Disbelieved):
            seal = self.vouch(heard, message)
            answer = decode(message.payload, Answer, MAX_STATE_BYTES)
            if (waiting := self._waiting.get((heard.name.lower(), answer.id))) and not waiting.done():
                waiting.set_result(answer)
            elif seal and heard.take_answer(now_s, answer.id, seal):
                self._changed(heard)

    def _on_disconnect(self) -> None:
        for heard in self.stations.values():
            heard.lose()
            self._changed(heard)

    def _changed(self, heard: Heard) -> None:
        self._news.set()
        for callback in self.on_change:
            callback(heard.name)


def _spelling(message: Message) -> str:
    return message.topic.split("/")[-2]
