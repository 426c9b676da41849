"""A control that gets no reply is not known, and is never obeyed after its sender has given up."""

import asyncio

import pytest

from station.link.mqtt.client import NotKnown, Remote
from station.link.mqtt.settings import MqttSettings
from tests.service.support import accepted, aspect, office, run, station, until


@pytest.mark.parametrize(("text", "words"), [("clear 2R", "cannot act now"), ("cancel 2R", "if it still arrives")])
async def test_what_a_frozen_broker_held_back_can_only_put_a_signal_to_stop(broker, monkeypatch, text, words):
    monkeypatch.setattr("station.link.mqtt.connection.KEEPALIVE_S", 60)  # so that it is still there to be delivered
    async with station(url=broker.url) as service, office(broker) as desk:
        if text == "cancel 2R":
            await accepted(service, "clear 2R")
        async with Remote(MqttSettings().overridden(broker.url)).running() as remote:
            await remote.live_state("siding")
            broker.freeze()
            with pytest.raises(NotKnown, match=words):
                await remote.control("siding", text)
            broker.thaw()
            (reply,) = await until(lambda: desk.heard["reply"])
    assert reply["accepted"] if text == "cancel 2R" else "too late" in reply["reason"]
    assert aspect(service) == "stop"


async def test_send_says_not_known_and_outwaits_the_token_of_a_released_station(broker, monkeypatch):
    monkeypatch.setattr("logging.disable", lambda level: None)
    monkeypatch.setattr("station.link.mqtt.client.LONG_ANSWER_S", 0.6)
    async with office(broker, status=None) as released:
        await released.publish({"run": "r", "token": "t"}, "state", retain=True, qos=1)
        await released.publish("online", "status", retain=True, qos=1)
        status, printed = await asyncio.wait_for(run("send", "siding", "clear 2R", "--broker", broker.url), 60)
    assert status == 2 and printed.startswith('not known: siding did not reply to "clear 2R" in 1 s')
