"""Fuzzing: no message raises an error at either end, and none without a token makes a station more permissive."""

import json

from hypothesis import example, given, settings
from hypothesis import strategies as st

from station.link.mqtt.client import Remote
from station.link.mqtt.settings import MqttSettings
from station.link.mqtt.watcher import Watcher
from tests.service.support import SIDING, station

fuzz = settings(max_examples=300, deadline=None, derandomize=True, database=None)
WORDS = ["clear", "throw", "cancel", "stop", "2R", "1", "reverse", "fleet", "2r.HR", "\x00", "\u0130", "\ud800", "'"]
KEYS = ["id", "control", "token", "signature", "explain", "passings_after", "run", "signals", "switches", "locked"]
texts = st.lists(st.sampled_from(WORDS), max_size=4).map(" ".join) | st.text(max_size=8)
values = st.recursive(
    texts | st.none() | st.booleans() | st.integers() | st.floats(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=5,
)
requests = st.fixed_dictionaries(
    {"id": st.uuids().map(str), "control": texts},
    optional={"token": values, "explain": texts, "passings_after": st.integers()},
)
whole = (values | requests).map(lambda value: json.dumps(value).encode())
spliced = st.builds(lambda data, at, junk: data[:at] + junk + data[at + 1 :], whole, st.integers(0, 60), st.binary())
payloads = whole | spliced | st.binary()


def errors(caplog):
    return [record.exc_text for record in caplog.records if record.levelname == "ERROR"]


async def test_a_station_answers_or_ignores_any_message(caplog, monkeypatch):
    monkeypatch.setattr("station.link.mqtt.guards.Allowance.take", lambda *_: True)
    async with station(SIDING + '[line]\nproved_stop = ["2R"]\n') as service:
        replies, outputs = [], service.field.outputs()
        service.connection.publish = lambda topic, payload, **_: replies.append(json.loads(payload))

        @fuzz
        @given(st.sampled_from([topic for topic, _ in service.connection._handlers]), payloads)
        @example("ctc/siding/control", b'{"id": "", "control": "cancel 2R"}')
        def deliver(topic, payload):
            service.connection._deliver(topic, payload, False)
            service.scan.scan()
            assert not errors(caplog) and service.field.outputs() == outputs

        deliver()
        assert {reply.get("accepted") for reply in replies} >= {True, False}
        assert not service.scan.failed.done()


async def test_an_accepted_token_lets_no_wording_harm_the_station(caplog, monkeypatch):
    monkeypatch.setattr("station.link.mqtt.guards.Allowance.take", lambda *_: True)
    monkeypatch.setattr("station.link.mqtt.guards.Tokens.is_fresh", lambda *_: True)
    async with station() as service:
        replies = {}
        service.connection.publish = lambda _, payload, **__: replies.update({(r := json.loads(payload))["id"]: r})

        @fuzz
        @given(texts.filter(lambda text: "\ud800" not in text))
        def deliver(text):
            request = {"id": str(len(replies)), "token": "good", "control": text}
            service.connection._deliver("ctc/siding/control", json.dumps(request).encode(), False)
            assert replies[request["id"]]["accepted"] != bool(replies[request["id"]]["reason"])

        deliver()
        assert not errors(caplog) and not service.scan.failed.done() and service.il.breach is None


async def test_watch_tells_of_any_message_or_ignores_it(caplog):
    remote, told = Remote(MqttSettings()), []
    Watcher(remote, set(), lambda name, line: told.append(line))
    nested = st.integers(300, 1_100).map(lambda n: b'{"signals": {"a": {"b": ' + b"[" * n + b"]" * n + b"}}}")

    @fuzz
    @given(st.sampled_from(["state", "state", "status", "reply"]), payloads | nested | st.just(b"online"))
    @example("state", b'{"signals": {"2R": "stop"}}')
    def deliver(leaf, payload):
        remote.connection._deliver(f"ctc/a/{leaf}", payload, False)
        assert not errors(caplog)

    deliver()
    assert "signal 2R: stop" in told
