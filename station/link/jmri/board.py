"""What JMRI is shown.

A broker may keep its retained messages through a power cut, and then nobody is left to take them back. So all that
is ever retained is "not known". The truth goes out live, and is repeated for a JMRI that has come late, or that
has been changed by hand where the bridge cannot hear it.
"""

from collections import deque
from collections.abc import Mapping
from itertools import cycle

from station.link.mqtt.connection import Connection, Message

REVIEWS_PER_REPEAT = 4


class Board:
    def __init__(self, connection: Connection, unknown: Mapping[str, str]) -> None:
        """`unknown` is what each topic says when nothing is known."""
        self._connection = connection
        self._unknown = {topic: text.encode() for topic, text in unknown.items()}
        self._true = dict(self._unknown)
        self._sent: dict[str, bytes] = {}
        self._stored: set[str] = set()
        self._echoes: dict[str, deque[bytes]] = {topic: deque(maxlen=8) for topic in unknown}  # still to come
        self._turns = cycle([list(unknown)[n::REVIEWS_PER_REPEAT] for n in range(REVIEWS_PER_REPEAT)])
        connection.on_connect.append(self._stored.clear)

    def show(self, topic: str, text: str) -> None:
        """Sends it if it has changed. What a full outbox drops is sent by the next call."""
        self._true[topic] = payload = text.encode()
        if topic not in self._stored and self._send(topic, self._unknown[topic], retain=True):
            self._stored.add(topic)
        if self._sent.get(topic) != payload:
            self._send(topic, payload)

    def repeat(self, topic: str) -> None:
        """At the next `show`."""
        self._sent.pop(topic, None)

    def repeat_some(self) -> None:
        for topic in next(self._turns):
            self.repeat(topic)

    def hear(self, message: Message) -> None:
        """JMRI writes on a mast's own topic when someone sets it by hand, and has the broker retain that."""
        topic, payload = message.topic, message.payload
        if message.retained or topic not in self._echoes:
            return
        if payload in (echoes := self._echoes[topic]):
            while echoes.popleft() != payload:
                pass
        elif payload != self._true[topic]:
            self._stored.discard(topic)

    def _send(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        if sent := self._connection.publish(topic, payload, retain=retain):
            self._sent[topic] = payload
            self._echoes[topic].append(payload)
        return sent
