"""Splitting the broker's stream, wherever its reads happen to end."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.bench.flood import publish_packet
from station.link.mqtt import inlet

PING_ANSWER, ACKNOWLEDGEMENT = b"\xd0\x00", b"\x40\x02\x30\x30"
MESSAGES = st.tuples(st.sampled_from(["a", "ctc/\u00e9/control"]), st.integers(0, 700).map("0".__mul__), st.booleans())


def split(stream, read_bytes):
    """The messages that were taken out, and what was left for paho."""
    unread, messages, others = bytearray(stream), [], b""

    def receive(size):
        data = bytes(unread[: min(size, read_bytes)])
        del unread[: len(data)]
        return data

    reader = inlet.Inlet(receive, lambda *message: messages.append(message), lambda: None)
    while True:
        with suppress(BlockingIOError):
            if not (data := reader.recv(3)):
                return messages, others
            others += data


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(MESSAGES | st.sampled_from([PING_ANSWER, ACKNOWLEDGEMENT]), max_size=8), st.integers(1, 900))
def test_messages_come_out_whole_or_cut_to_the_limit_and_other_packets_pass(packets, read_bytes):
    stream = b"".join(p if isinstance(p, bytes) else publish_packet(*p) for p in packets)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inlet, "MAX_PACKET_BYTES", 400)
        messages, others = split(stream, read_bytes)
    sent = [p for p in packets if isinstance(p, tuple)]
    assert messages == [(t, text.encode()[: 398 - len(t.encode())], retained) for t, text, retained in sent]
    assert others == b"".join(p for p in packets if isinstance(p, bytes))


@pytest.mark.parametrize("stream", [b"\x30\xff\xff\xff\xff\xff", b"\x30\x02\x00\x09", b"\x30\x00"])
def test_a_malformed_stream_ends_the_connection(stream):
    with pytest.raises(ConnectionError):
        split(stream, 100)
