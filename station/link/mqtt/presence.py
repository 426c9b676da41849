"""Whether a station is the only one of its name, and whether the broker says that it is there.

Each run connects under an identifier of its own, so two of one name do not throw each other off, and a stop
reaches both. The price is that another's will can say `offline` of this one, which must then put that right.
"""

import time
from contextlib import suppress

from msgspec import Struct

from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.messages import CLAIM_TOPIC, FORMAT, MAX_STATE_BYTES, SILENT_S, Junk, decode, encode

ONLINE, OFFLINE = b"online", b"offline"
CLAIM_PERIOD_S = 0.9  # so that each of the states that come every second has one


class _Claim(Struct):
    run: str


class Presence:
    def __init__(self, connection: Connection, name: str, run: str) -> None:
        self._connection, self._name, self._run = connection, name, run
        topic = connection.settings.topic
        # In lower case, since Aden and aden are one name to an office.
        self._status_topic, self._claim_topic = topic(name, "status"), topic(name.lower(), CLAIM_TOPIC)
        self._own = b'"run":' + encode(run)
        self._namesake_s: float | None = None
        self._claim_due_s = 0.0
        self._confirmed = False
        self.is_misreported = False  # the broker holds another's plan or status in place of this one's
        connection.subscribe(self._status_topic, self._on_status)
        connection.subscribe(self._claim_topic, self._on_claim)
        connection.subscribe(topic(name, "state"), self._on_claim)  # 0.1.0 makes no claim

    def namesake(self) -> str | None:
        """The text of the alarm, while another station is heard under this name."""
        if self._namesake_s is None:
            return None
        if time.monotonic() - self._namesake_s > SILENT_S:
            self._namesake_s, self.is_misreported = None, True
            return None
        return f"the name {self._name} is taken: another station on this broker has it. Stop or rename one of them"

    def announce(self) -> None:
        self._confirmed = self.is_misreported = False
        self._claim_due_s = 0.0
        self.keep_up()

    def keep_up(self) -> None:
        """With each state."""
        if (now_s := time.monotonic()) < self._claim_due_s:
            return
        self._claim_due_s = now_s + CLAIM_PERIOD_S
        if not self._confirmed:  # an access list may keep it from hearing its status, and so from hearing a will
            self._connection.publish(self._status_topic, ONLINE, retain=True, qos=1)
        self._connection.publish(self._claim_topic, encode({"format": FORMAT, "run": self._run}))

    def _on_status(self, message: Message) -> None:
        if not message.retained:
            self._confirmed = message.payload == ONLINE
            self.is_misreported |= not self._confirmed

    def _on_claim(self, message: Message) -> None:
        if not message.retained and self._own not in message.payload:  # its own states are not worth decoding
            with suppress(Junk):
                if decode(message.payload, _Claim, MAX_STATE_BYTES).run != self._run:
                    self._namesake_s = time.monotonic()
