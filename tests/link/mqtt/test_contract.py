"""The MQTT contract, end to end: mock pins at one side and a real Mosquitto at the other."""

import asyncio
import json
from pathlib import Path

from station.core import Interlocking
from station.demo.code_line import CodeLine
from station.link.mqtt import connection, guards, watcher
from station.link.mqtt.client import Remote
from station.link.mqtt.gate import CONTROL_BURST
from station.link.mqtt.settings import MqttSettings
from station.service.service import Service
from station.stationfile import load_stations, parse_station
from tests.link.railway import pour
from tests.service.support import PATIENCE_S, SIDING, accepted, aspect, office, run, station, until


async def test_controls_move_pins_and_the_state_follows_a_train(broker):
    async with station(url=broker.url) as service, office(broker) as desk:
        assert desk.state["switches"] == {"1": {"position": "normal", "motor": "off", "locked": False}}
        assert desk.state["checksum"] == service.file.logic.checksum
        assert desk.heard["plan"][0]["name"] == "siding"
        assert await desk.control("throw 1 reverse", id="a") == {"id": "a", "accepted": True, "reason": ""}
        await desk.shows("switches", "1", {"position": "reverse", "motor": "off", "locked": False})
        assert (await desk.control("clear 2R"))["accepted"]
        assert desk.state["signals"]["2R"] != "stop"  # the state comes before the reply
        service.do("occupy 1T")
        await desk.shows("signals", "2R", "stop")
        assert [name for name, on in service.field.outputs().items() if on] == ["2R.red", "2LA.red", "2LB.red"]
        refusal = await desk.control("throw 1 normal")
        assert not refusal["accepted"] and "1T is occupied" in refusal["reason"]
        numbers = [state["seq"] for state in desk.heard["state"]]
        assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


async def test_a_control_needs_a_fresh_token_but_cancel_does_not(broker, monkeypatch):
    async with station(url=broker.url) as service, office(broker) as desk:
        for token in ("", "guess", None, 7, ["x"]):
            assert "token" in (await desk.control("clear 2R", token=token))["reason"]
        with monkeypatch.context() as patch:
            patch.setattr(guards.Tokens, "is_fresh", lambda *_: False)
            assert "no such token" in (await desk.control("clear 2R"))["reason"]
        assert aspect(service) == "stop"
        for fields in ({}, {"token": "guess"}, {"token": 7}):
            await accepted(service, "clear 2R")
            assert (await desk.request({"id": str(fields), "control": " CANCEL 2r", **fields}))["accepted"]
            assert aspect(service) == "stop"


async def test_an_id_acts_once_even_if_it_was_refused_or_comes_with_a_new_token(broker):
    async with station(url=broker.url) as service, office(broker) as desk:
        assert (await desk.control("clear 2R", id="clear"))["accepted"]
        assert not (await desk.control("throw 1 reverse", id="throw"))["accepted"]
        assert (await desk.control("cancel 2R", id="cancel"))["accepted"]
        for text in ("clear 2R", "throw 1 reverse"):
            assert "acts once" in (await desk.control(text, id=text.split()[0]))["reason"]
        assert desk.state["switches"]["1"] == {"position": "normal", "motor": "off", "locked": False}
        assert (await desk.control("clear 2R"))["accepted"]
        assert not (await desk.control("cancel 2R", id="cancel"))["accepted"]
        assert aspect(service) != "stop"


async def test_retained_controls_move_nothing_on_reconnect(broker, caplog):
    async with CodeLine(broker.port) as line, station(url=line.url) as service, office(broker) as desk:
        await accepted(service, "clear 2R")
        for n, text in enumerate(("cancel 2R", "call"), 1):
            line.cut()  # stored while the station is away, so that it never sees the message live
            line.mend()
            pour(broker, [json.dumps({"id": text, "token": desk.state["token"], "control": text})], retain=True)
            await until(lambda n=n: caplog.text.count("retained store") == n)
        assert aspect(service) != "stop" and not service.field.output("call")
        assert not desk.heard["reply"]


async def test_junk_gets_a_reply_or_a_log_line_that_names_its_topic(broker, caplog):
    unaddressed = [b"", b"\xff\xfe", b"clear 2R", b"[]", b"null", b'{"id": 5}', b"[" * 4000, b" " * 9_000_000]
    unaddressed += [b'{"id": "\\ud800", "control": "cancel 2R"}', b'{"id": "a", "control": "\xff"}'[:-3]]
    async with station(url=broker.url) as service, office(broker) as desk:
        await accepted(service, "clear 2R")
        for payload in unaddressed:
            await desk.publish(payload)
        for control in (None, 5, [], "", "cancel", "cancel 2R now", "\x1b[2J\0", "x" * 3000, "local on"):
            reply = await desk.control(control)
            assert not reply["accepted"] and reply["reason"]
        assert caplog.text.count("ctc/siding/control: ignored") == len(unaddressed)
        assert "ctc/siding/control: ignored: the message is empty" in caplog.text
        assert "the limit is 4,096" in caplog.text
        assert aspect(service) != "stop" and desk.state["mode"] == "office"


async def test_a_cancel_gets_through_a_flood_of_good_bad_and_repeated_controls(broker):
    async with station(url=broker.url) as service, office(broker) as desk:
        await accepted(service, "clear 2R")
        token = desk.state["token"]
        flood = [
            json.dumps({"id": f"{text}{n}", "token": token, "control": text})
            for n in range(CONTROL_BURST * 3)
            for text in ("clear 2R", "cancel 2LA", "junk")
        ]
        flood.append(json.dumps({"id": "last", "control": "cancel 2R"}))
        pour(broker, flood)
        await until(lambda: any(r["id"] == "last" and r["accepted"] for r in desk.heard["reply"][::-1]))
        assert aspect(service) == "stop"
        assert any("too many controls" in reply["reason"] for reply in desk.heard["reply"])
        assert len(desk.heard["reply"]) < len(flood)


async def test_it_starts_with_no_broker_and_republishes_everything_after_each_restart(broker):
    broker.stop()
    async with station(url=broker.url) as service:
        await accepted(service, "clear 2R")
        await until(lambda: service.connection.fault)
        for _ in range(2):
            broker.start()
            await until(lambda: service.connection.connected)
            async with office(broker) as desk:  # comes late, so it has only what was retained
                assert desk.state["signals"]["2R"] != "stop" and desk.heard["plan"]
                seq = desk.state["seq"]
                await until(lambda seq=seq: desk.state["seq"] > seq, "a heartbeat with nothing changed")
                assert (await desk.control("call"))["accepted"]
            broker.stop()
            await until(lambda: not service.connection.connected)
        assert aspect(service) != "stop"


async def test_a_frozen_broker_holds_up_nothing_and_is_noticed(broker, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    async with station(url=broker.url) as service:
        await until(lambda: service.connection.connected)
        await accepted(service, "clear 2R")
        broker.freeze()
        service.do("occupy 1T")
        await until(lambda: service.field.output("2R.red"))
        await until(lambda: not service.connection.connected)
        broker.thaw()
        await until(lambda: service.connection.connected)
        async with office(broker) as desk:
            await desk.shows("tracks", "1T", "occupied")


async def test_a_station_stops_cleanly_at_any_point_of_its_connecting(broker, caplog):
    file = parse_station(SIDING, "siding.toml")
    for turns in range(0, 60, 2):
        async with asyncio.timeout(PATIENCE_S), Service(file, MqttSettings().overridden(broker.url), None, mock=True):
            for _ in range(turns):
                await asyncio.sleep(0.0001 * (turns % 4))
    async with office(broker, status=None) as desk:
        await until(lambda: desk.heard["status"][-1:] != ["online"])
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


async def test_passings_seen_with_the_link_down_come_afterwards_and_can_be_recalled(broker):
    broker.stop()
    async with station(url=broker.url) as service:
        await accepted(service, "clear 2R")
        service.do("occupy 1T")
        await until(lambda: aspect(service) == "stop")
        await asyncio.sleep(0.1)
        sent, publish = [], service.connection.publish
        service.connection.publish = lambda topic, *a, **k: (sent.append(topic), publish(topic, *a, **k))[1]
        broker.start()
        async with office(broker) as desk:
            assert "ctc/siding/passing" in sent and desk.state["passings"] == 1
            desk.heard["passing"].clear()
            assert (await desk.request({"id": "r", "run": "another", "passings_after": 9}, "ask"))["accepted"]
            passing = desk.heard["passing"][-1]
            assert passing.pop("age_ms") >= 100
            assert passing == {"format": 1, "run": desk.state["run"], "n": 1, "name": "1T", "heading": "east"}
            desk.heard["passing"].clear()
            await desk.request({"id": "r", "run": desk.state["run"], "passings_after": 1}, "ask")
            assert not desk.heard["passing"]


async def test_explain_is_answered_under_the_files_own_prefix(broker):
    text = SIDING + f'[mqtt]\nbroker = "{broker.url}"\nprefix = "park/rail"\n'
    async with station(text) as service, office(broker, "park/rail/siding/") as desk:
        service.do("occupy 1T")
        await desk.shows("tracks", "1T", "occupied")
        assert "1T is occupied" in (await desk.request({"id": "1", "explain": "2r"}, "ask"))["lines"][0]
        assert "Did you mean 2LA?" in (await desk.request({"id": "2", "explain": "2LAA"}, "ask"))["reason"]
        assert "asks nothing" in (await desk.request({"id": "3"}, "ask"))["reason"]


async def test_a_mock_stays_off_a_broker_on_another_machine_that_only_the_file_names(caplog, monkeypatch):
    attempts = []
    monkeypatch.setattr(connection.Connection, "_attempt", attempts.append)
    async with station(SIDING + '[mqtt]\nbroker = "mqtt://office.invalid"\n') as service:
        assert service.connection.settings.broker is None and not attempts
    assert "stays off the file's broker" in caplog.text


async def test_watch_says_when_it_has_never_heard_of_a_station(broker, monkeypatch):
    monkeypatch.setattr(watcher, "UNHEARD_S", 1)
    told = []
    async with station(url=broker.url), Remote(MqttSettings().overridden(broker.url)).running() as remote:
        await remote.reach("siding")
        watching = asyncio.create_task(watcher.Watcher(remote, {"Siding", "sidng"}, lambda *t: told.append(t)).run())
        await until(lambda: ("sidng", "has not been heard of under ctc/. Did you mean siding?") in told)
        watching.cancel()
    assert sum("heard of" in line for _, line in told) == 1


def test_the_manual_names_every_field_of_the_state_and_every_control():
    root = Path(__file__).parents[3]
    manual, reference = (
        (root / "docs/reference/mqtt.md").read_text(),
        (root / "docs/reference/station-file.md").read_text(),
    )
    controls = reference.partition("## Controls")[2].partition("\n## ")[0]
    words, verbs = set(), set()
    for path in [*root.glob("config/wayside/*.toml"), root / "config/period/manito.toml", root / "config/aden.toml"]:
        for file in load_stations(path):
            state = Interlocking(file.logic).state()
            things = [thing for kind in ("switches", "crossings", "blocks") for thing in state[kind].values()]
            words |= {f"`{key}`" for key in (*state, *(key for thing in things for key in thing))}
            verbs |= {f"`{control.verb}" for control in file.logic.sheet.levers}
    assert {word for word in words if word not in manual} == set() and "`arms`" in words
    assert {verb for verb in verbs if verb not in controls} == set() and "`unlock" in verbs


async def test_send_and_watch(broker, monkeypatch):
    monkeypatch.setattr("logging.disable", lambda level: None)
    at = ("--broker", broker.url)
    async with station(url=broker.url):
        assert await run("send", "SIDING", "clear", "2R", *at) == (0, "accepted\n")
        refusal = "refused: switch 1 is locked: 2R is cleared\n"
        assert await run("send", "siding", "throw 1 reverse", *at) == (1, refusal)
        status, printed = await run("watch", "siding", "--once", *at)
        assert status == 0 and "switch 1: normal, locked" in printed
    async with office(broker, status="offline"):
        monkeypatch.setattr("station.link.mqtt.client.ANSWER_S", 0.7)
        assert "siding is offline" in (await run("send", "siding", "stop", *at))[1]
        assert "Did you mean siding?" in (await run("send", "sidng", "stop", *at))[1]
    assert "no broker is named" in (await run("send", "siding", "stop"))[1]
