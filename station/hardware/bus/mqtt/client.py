"""One connection to a broker, on a thread of its own, that is made again for ever. Nothing is kept for the next."""

import logging
import socket
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from station.link.mqtt.settings import parse_broker
from station.link.security.secrets import load_credentials

_KEEPALIVE_S = 5


class Client:
    """`hear` is given each message's topic and payload, and whether it came from the broker's store."""

    def __init__(
        self,
        url: str,
        secrets: str,
        topics: Sequence[str],
        hear: Callable[[str, bytes, bool], None],
        on_link: Callable[[bool], None],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        from paho.mqtt import client, enums

        self.why_not = "it does not answer"  # why there is no link
        self._broker, self._topics, self._on_link = parse_broker(url), topics, on_link
        login = load_credentials(Path(secrets) if secrets else None).client_options(self._broker.tls)
        self._client = paho = client.Client(enums.CallbackAPIVersion.VERSION2)
        paho.username_pw_set(login["username"], login["password"])
        if login["tls_context"]:
            paho.tls_set_context(login["tls_context"])
        if will:
            paho.will_set(*will, retain=True)
        paho.reconnect_delay_set(1, 2)
        paho.connect_timeout = 2.0
        paho.suppress_exceptions = True  # one bad message must not end the thread
        paho.enable_logger(logging.Logger("paho", logging.CRITICAL))
        paho.on_socket_open = _send_at_once
        paho.on_connect = self._connected
        paho.on_subscribe = lambda *_: on_link(True)
        paho.on_disconnect = lambda *_: on_link(False)
        paho.on_message = lambda _client, _data, message: hear(
            message.topic, bytes(message.payload), bool(message.retain)
        )

    def start(self) -> None:
        self._client.connect_async(self._broker.host, self._broker.port, _KEEPALIVE_S)
        self._client.loop_start()

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self._client.publish(topic, payload, retain=retain)

    def subscribe(self, topics: Sequence[str]) -> None:
        """The broker then sends whatever it has stored for them."""
        self._client.subscribe([(topic, 0) for topic in topics])

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _connected(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        self.why_not = f"it says {str(reason).lower()}" if reason.is_failure else "it does not answer"
        if not reason.is_failure:
            self.subscribe(self._topics)


def _send_at_once(_client: Any, _data: Any, line: Any) -> None:
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
