"""A released station under today's office, and today's station under a released office, from stored messages.

Both hold the keys for signed controls. The broker is a real one, with no TLS.
"""

import asyncio
import json
import shutil
from contextlib import asynccontextmanager

import aiomqtt

from station.link.mqtt.settings import MqttSettings
from station.office.desk import Desk
from station.office.records.journal import Journal
from station.stationfile import load_station
from tests.office.rig import running
from tests.released.stored import RELEASED, SECRETS, rows, signature
from tests.service.support import railway, until

MESSAGES = [row for row in rows("mqtt.jsonl") if row["topic"].startswith("ctc/west/") and "text" in row]


def stored(leaf):
    return [json.loads(row["text"]) for row in MESSAGES if row["topic"] == f"ctc/west/{leaf}"]


def signed(control):
    return signature("west", "control", "west", control["id"], control["token"], control["control"])


def keys_of(client, folder):
    (folder / "keys").mkdir()
    for path in (SECRETS / client).glob("*.keys"):
        shutil.copy(path, folder / "keys")
    return folder / "keys"


@asynccontextmanager
async def released_end(broker):
    """Gives a way to publish under ctc/west/, and a way to wait for a JSON message there."""
    heard = []

    async def listen():
        async for message in client.messages:
            if message.payload.startswith(b"{"):
                heard.append((message.topic.value.removeprefix("ctc/west/"), json.loads(message.payload)))

    async def say(leaf, message):
        await client.publish(f"ctc/west/{leaf}", message if isinstance(message, str) else json.dumps(message))

    async def hear(leaf, fits=lambda message: True):
        return await until(lambda: next((m for at, m in reversed(heard) if at == leaf and fits(m)), None), leaf)

    async with aiomqtt.Client(broker.host, broker.port) as client:
        await client.subscribe("ctc/west/#")
        async with running(listen()):
            yield say, hear


def lacks(today, released, place=""):
    """Where today's message has not got a field of the released one, or has it with another type."""
    if isinstance(today, dict) and isinstance(released, dict):
        for name, value in released.items():
            yield from lacks(today[name], value, f"{place}/{name}") if name in today else [f"{place}/{name}"]
    elif type(today) is not type(released):
        yield place


def test_the_signature_in_these_tests_is_the_released_one():
    assert [signed(control) == control["signature"] for control in stored("control")] == [True] * 6


async def test_todays_office_shows_and_works_a_released_station(broker, tmp_path):
    settings = MqttSettings().overridden(broker.url, None, keys_of("office", tmp_path))
    desk = Desk(settings, Journal(tmp_path / "office.sqlite"))
    async with released_end(broker) as (say, hear), running(desk.run()):
        await until(lambda: desk.remote.connection.connected)
        await say("plan", stored("plan")[0])
        await say("status", "online")
        await until(lambda: "west" in desk.panels and desk.panels["west"].layout)
        post = desk.posts["west"]

        def shows(state):
            now = post.state if (desk.remote.state("west") or {}).get("token") == state["token"] else None
            return now and (now.run, now.tracks, now.signals["2R"], now.alarms) == (
                state["run"], state["tracks"], state["signals"]["2R"], state["alarms"]
            )  # fmt: skip

        for state in stored("state"):
            await say("state", state)
            await until(lambda state=state: shows(state), f"state {state['seq']}")

        asking = asyncio.create_task(desk.control("west", "clear 2R", "pat"))
        control = await hear("control")
        assert (control["control"], control["token"]) == ("clear 2R", state["token"])
        assert control["signature"] == signed(control)
        await say("reply", stored("reply")[0] | {"id": control["id"]})
        await asking

        await say("passing", stored("passing")[0])
        answer = stored("at-stop")[0] | await hear("stop-check")
        answer["signature"] = signature("west", "at-stop", "west", answer["run"], answer["ms"], ["2L"])
        await say("at-stop", answer)
        await until(lambda: post.state and post.state.signals["2L"] == "stop", "the proved stop")
        assert [(p.point, p.heading) for p in await desk.journal.passings(0, 2**40)] == [("1T", "east")]
    await desk.journal.close()


async def test_a_released_office_reads_and_works_todays_station(broker, tmp_path):
    file, secrets = load_station(RELEASED / "west.toml"), keys_of("stations/west", tmp_path)
    async with released_end(broker) as (say, hear), railway([file], broker.url, secrets=secrets) as mock:
        plan, state = await hear("plan"), await hear("state")
        released = stored("plan")[0]
        known = [control for control in plan["controls"] if control in released["controls"]]  # more may be offered
        assert {name: plan[name] for name in released} | {"controls": known} == released
        assert list(lacks(state, stored("state")[0])) == [] and state["format"] == 1

        controls = {control["control"]: control for control in stored("control")}
        block = controls["block ST"] | {"token": (await hear("state"))["token"]}
        for control in (block | {"signature": signed(block)}, controls["cancel 2R"]):  # a cancel needs no fresh token
            await say("control", control)
            reply = await hear("reply", lambda reply, id=control["id"]: reply["id"] == id)
            assert reply["accepted"] is True and reply["reason"] == ""
        await hear("state", lambda state: state["out_of_service"] == ["ST"])

        await say("ask", question := stored("ask")[0])
        assert (await hear("reply", lambda reply: reply["id"] == question["id"]))["lines"][0] == "switch 1 is free"
        await say("stop-check", stored("stop-check")[0])
        assert stored("at-stop")[0].items() <= (await hear("at-stop")).items()
        mock.do("occupy 1T")
        assert list(lacks(await hear("passing"), stored("passing")[0])) == []
