"""The office's work with real stations on a real broker, without the page."""

import asyncio
import json
import time

import aiohttp
import aiomqtt
import pytest

from station.link.mqtt.messages import encode
from station.office.lining import Refused
from tests.office.plans import SIDING_END, described, write_station
from tests.office.rig import office, railway, two_stations, until


def line(desk, station, signal, last_track):
    plan = desk.posts[station].plan
    (route,) = (r for r in plan.routes if r.signal == signal and plan.ways[r.ways[-1]].track == last_track)
    return desk.line(station, signal, route.ways, "", "test")


async def controls(desk):
    return [text for _, _, kind, text in reversed(await desk.journal.events()) if kind == "control"]


def as_released(desk):
    """The office then works them as it would a release that has no `route`."""
    for post in desk.posts.values():
        post.plan.takes_route = False


@pytest.mark.parametrize("control", ["CANCEL 2r", "stop"])
async def test_a_signal_taken_away_while_its_switch_moves_never_clears(control, broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=1) as rig:
        lining = asyncio.create_task(line(rig.desk, "end", "2R", "ST"))
        await until(lambda: rig.desk.posts["end"].state.switches["1"].motor == "reverse")
        await rig.desk.control("end", control, "test")
        with pytest.raises(Refused, match="2R was cancelled"):
            await lining
        assert not [text for text in await controls(rig.desk) if text.startswith("clear")]


@pytest.mark.parametrize("sent", ["route 2R ST", "throw 1 reverse"])
async def test_a_jammed_switch_ends_the_route(sent, broker, tmp_path, monkeypatch):
    monkeypatch.setattr("station.office.lining.PATIENCE_S", 0.3)
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=100) as rig:
        if sent.startswith("throw"):
            as_released(rig.desk)
        rig.mock.do("jam 1")
        with pytest.raises(Refused, match="switch 1 did not go reverse, so 2R stays at stop"):
            await line(rig.desk, "end", "2R", "ST")
        assert await controls(rig.desk) == [f"{sent} (test)"]


async def test_a_route_that_is_refused_leaves_no_switch_thrown(broker, tmp_path):
    async with railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=100) as rig:
        rig.mock.do("occupy ST")
        await until(lambda: rig.desk.posts["end"].state.tracks["ST"] == "occupied")
        with pytest.raises(Refused, match="ST is occupied"):
            await line(rig.desk, "end", "2R", "ST")
        assert rig.mock.services["end"].il.is_up("1.NWP")


async def test_a_route_that_cannot_have_its_traffic_moves_no_switch(broker, tmp_path):
    async with railway(broker, tmp_path, two_stations(tmp_path)) as rig:
        # A block that has never had a direction may be given one though it is occupied.
        marshall, aden = rig.mock.services["marshall"], rig.desk.posts["aden"]
        await until(lambda: marshall.control("traffic single west").accepted and aden.state.blocks["single"].direction)
        rig.mock.do("occupy aden:EA")
        await until(lambda: rig.desk.posts["aden"].state.tracks["EA"] == "occupied")
        with pytest.raises(Refused):
            await line(rig.desk, "aden", "4RB", "EA")
        assert await controls(rig.desk) == []


async def test_passings_seen_with_the_line_down_or_the_office_shut_arrive_once(broker, tmp_path):
    async def passings(desk, count):
        found = await desk.journal.passings(0, time.time() + 1)
        return len(found) >= count and found

    file = write_station(tmp_path, "end", SIDING_END)
    async with railway(broker, tmp_path / "first", [file]) as rig:
        rig.line.cut()
        await until(lambda: rig.desk.posts["end"].state is None)
        before_s = time.time()
        rig.mock.do("occupy 1T")
        await until(lambda: rig.mock.services["end"].il.state()["tracks"]["1T"] == "occupied")
        await asyncio.sleep(0.5)
        mended_s = time.time()
        rig.line.mend()
        (passed,) = await until(lambda: passings(rig.desk, 1))
        assert passed.point == "1T" and before_s - 0.01 < passed.at_s < time.time() - (mended_s - before_s) / 2
        for _ in range(2):  # the second start recalls what the first has already recorded
            async with office(broker, tmp_path / "late") as late:
                await until(lambda: (post := late.desk.posts.get("end")) and post._have == 1)
                assert len(await passings(late.desk, 1)) == 1


async def test_a_lost_broker_is_one_alarm_and_the_office_comes_back(broker, tmp_path):
    async with railway(broker, tmp_path, two_stations(tmp_path)) as rig:
        broker.stop()
        await until(lambda: [alarm for alarm in rig.desk.alarms.listed() if "no link" in alarm.text])
        assert [post.state for post in rig.desk.posts.values()] == [None, None]
        assert not [alarm for alarm in rig.desk.alarms.listed() if "no indications" in alarm.text]
        broker.start()
        await until(lambda: all(post.state for post in rig.desk.posts.values()))


async def test_what_is_malformed_or_only_retained_is_never_shown(broker, tmp_path):
    plan = json.loads(encode(described(tmp_path, "end", SIDING_END)))
    state = {"tracks": {"1T": "clear"}, "signals": {}, "switches": {}}
    bad_plans = [
        b"\xff",
        json.dumps(plan | {"format": 2}),
        json.dumps(plan | {"name": "<b>"}),
        json.dumps(plan | {"name": "other"}),
        json.dumps(plan | {"ways": plan["ways"][:1]}),
        json.dumps(plan | {"switches": {}}),
    ]
    async with aiomqtt.Client(broker.host, broker.port) as client:
        await client.publish("ctc/end/state", json.dumps(state), retain=True, qos=1)
        async with office(broker, tmp_path) as rig:
            desk = rig.desk

            async def ignored():
                return len(await desk.journal.events("ignored")) == len(bad_plans)

            for bad in bad_plans:
                await client.publish("ctc/end/plan", bad)
            await until(ignored)
            assert not desk.posts
            await client.publish("ctc/end/plan", json.dumps(plan))
            await until(lambda: desk.panels)
            assert desk.posts["end"].state is None
            await client.publish("ctc/end/state", json.dumps(state))
            await until(lambda: desk.posts["end"].state)
            await client.publish("ctc/end/state", json.dumps(state | {"switches": ["1"]}))
            await until(lambda: desk.posts["end"].state is None)
            await client.publish("ctc/end/plan", b"")
            await until(lambda: not desk.panels)


async def test_a_page_that_has_stopped_listening_can_only_put_signals_to_stop(broker, tmp_path):
    async def ask(**request):
        await page.send_json({"id": "1", "station": "end"} | request)
        while "id" not in (answer := await page.receive_json()):
            pass
        return answer.get("refused")

    async with (
        railway(broker, tmp_path, [write_station(tmp_path, "end", SIDING_END)], speed=2) as rig,
        aiohttp.ClientSession() as session,
        session.ws_connect(f"{rig.address}feed", origin=rig.address.rstrip("/")) as page,
    ):
        old, plan = (await page.receive_json())["stamp"] - 2_000, rig.desk.posts["end"].plan
        (ways,) = (r.ways for r in plan.routes if r.signal == "2R" and plan.ways[r.ways[-1]].track == "ST")
        assert "too slow" in await ask(do="control", text="clear 2R", stamp=old)
        assert "too slow" in await ask(do="route", text="2R", numbers=ways, stamp=old)
        assert await ask(do="control", text="cancel 2R", stamp=old) is None
        as_released(rig.desk)
        rig.mock.do("jam 1")  # so that the route is still being lined when the page falls behind
        lining = asyncio.create_task(ask(do="route", text="2R", numbers=ways))
        await until(lambda: rig.desk.posts["end"].state.switches["1"].motor == "reverse")
        await page.send_json({"id": "", "do": "echo", "stamp": old})
        rig.mock.do("mend 1")
        assert "too slow" in await lining
        assert await controls(rig.desk) == ["cancel 2R (dispatcher)", "throw 1 reverse (dispatcher)"]
