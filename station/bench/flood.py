"""A runaway client, as a process of its own: `python -m station.bench.flood PORT TOPIC PER_S SECONDS`.

It speaks just enough MQTT to publish, because a library could not keep up the rate. Loopback only.
"""

import json
import socket
import sys
import time
from itertools import count, islice

_CONTROLS = ("clear 2R", "throw 1 reverse", "junk", "cancel nothing")
_BATCHES_PER_S = 100


def connect_packet(identifier: str) -> bytes:
    return _packet(0x10, _field("MQTT") + b"\x04\x02\x00\x3c" + _field(identifier))


def publish_packet(topic: str, payload: str, retain: bool = False) -> bytes:
    return _packet(0x30 | retain, _field(topic) + payload.encode())


def _packet(kind: int, body: bytes) -> bytes:
    size, head = len(body), bytearray([kind])
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + body


def _field(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()


def flood(port: int, topic: str, per_s: int, seconds: int) -> None:
    packets = (
        publish_packet(topic, json.dumps({"id": str(n), "token": "old", "control": _CONTROLS[n % 4]})) for n in count()
    )
    with socket.create_connection(("127.0.0.1", port)) as line:
        line.sendall(connect_packet("flood"))
        started_s = time.monotonic()
        for batch in range(seconds * _BATCHES_PER_S):
            time.sleep(max(0, started_s + batch / _BATCHES_PER_S - time.monotonic()))
            line.sendall(b"".join(islice(packets, per_s // _BATCHES_PER_S)))


if __name__ == "__main__":
    flood(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
