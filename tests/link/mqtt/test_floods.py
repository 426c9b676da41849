"""Whatever comes too fast, from the broker or from a pin, leaves the station able to put a signal to stop."""

import asyncio
import json
import socket
import time

import pytest

from station.bench.flood import connect_packet, publish_packet
from station.link.mqtt import endpoint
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
        with socket.create_connection((broker.host, broker.port)) as flooder:
            packets = (publish_packet("ctc/siding/control", json.dumps(control)) for control in flood)
            flooder.sendall(connect_packet("flooder") + b"".join(packets))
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


async def test_a_connection_lost_just_as_a_message_is_sent_leaves_no_watch_on_its_socket(broker, caplog):
    async with station(url=broker.url) as service:
        clients, new_client = [], service.connection._new_client
        service.connection._new_client = lambda: clients.append(new_client()) or clients[-1]
        await until(lambda: service.connection.connected)
        broker.restart()
        await until(lambda: clients and service.connection.connected and not clients[-1]._client.want_write())
        paho = clients[-1]._client
        paho.publish("a", b"")
        paho.socket().shutdown(socket.SHUT_RDWR)
        while paho.socket():
            paho.loop_read()
        await until(lambda: clients[-1]._client is not paho and service.connection.connected)
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
