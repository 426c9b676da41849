"""Whatever comes too fast, from the broker or from a pin, leaves the station able to put a signal to stop."""

import asyncio
import json
import time

import pytest

from station.link.mqtt import endpoint
from station.link.mqtt.connection import Connection
from station.link.mqtt.settings import MqttSettings
from tests.link.railway import pour, running
from tests.service.support import accepted, aspect, office, station, until

FLOOD = 3_000


@pytest.mark.parametrize("texts", [("cancel 2LA", "cancel 2LB"), ("clear 2LA", "cancel 2LA"), ("throw 1 reverse",)])
async def test_a_station_too_slow_for_the_allowed_rate_sheds_a_flood_to_reach_a_cancel(broker, monkeypatch, texts):
    monkeypatch.setattr(endpoint, "SWAMPED_S", 0.05)
    async with station(url=broker.url) as service, office(broker) as desk:
        await accepted(service, "clear 2R")
        judged, judge = [], service.scan.control

        def slowly(text):
            judged.append(text)
            time.sleep(0.01)
            return judge(text)

        service.scan.control = slowly
        token = desk.state["token"]
        flood = [{"id": str(n), "token": token, "control": texts[n % len(texts)]} for n in range(FLOOD)]
        flood.append({"id": "last", "control": "cancel 2R"})
        pour(broker, map(json.dumps, flood))
        await until(lambda: any(r["id"] == "last" and r["accepted"] for r in desk.heard["reply"][::-1]))
        assert aspect(service) == desk.state["signals"]["2R"] == "stop"
        assert len(judged) < FLOOD / 10
        monkeypatch.undo()
        assert (await desk.control("call"))["accepted"]  # once the flood is over


async def test_a_client_that_waits_for_each_reply_is_never_taken_for_a_flood(broker):
    async with station(url=broker.url) as service, office(broker) as desk:
        for _ in range(20):
            assert (await desk.control("call"))["accepted"]
            assert service.connection.behind_s == 0


async def test_a_chattering_track_holds_the_signal_at_stop_and_floods_neither_the_scan_nor_the_broker(broker):
    async with station(url=broker.url) as service, office(broker) as desk:
        await accepted(service, "clear 2R fleet")
        pin = service.field.pin("MT")

        def chatter():
            (pin.drive_low if pin.state else pin.drive_high)()

        await until(lambda: chatter() or "chatter MT" in desk.state["alarms"], "the alarm")
        revision = service.il.revision
        for _ in range(20):
            for _ in range(101):
                chatter()
            await asyncio.sleep(0.005)
        assert aspect(service) == "stop"
        assert service.il.revision - revision <= 1  # and so there was nothing to record or publish


async def test_a_backlog_is_seen_while_it_lasts_and_replies_leave_in_order(broker):
    connection, behind_s = Connection(MqttSettings().overridden(broker.url)), []

    def answer(message):
        behind_s.append(connection.behind_s)
        connection.publish("ctc/siding/reply", message.payload)

    connection.subscribe("ctc/siding/control", answer)
    async with running(connection.run()), office(broker, status=None) as desk:
        await until(lambda: connection.connected)
        pour(broker, map(str, range(500)))
        await until(lambda: len(desk.heard["reply"]) == 500 and connection.behind_s == 0)
    assert desk.heard["reply"] == list(range(500))
    assert behind_s == sorted(behind_s) and behind_s[-1] > behind_s[0]
