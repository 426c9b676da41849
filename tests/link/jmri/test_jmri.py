"""The bridge, between real stations and a client that publishes as JMRI does: retained, at QoS 2."""

import asyncio
import logging
import sys
from contextlib import asynccontextmanager

import aiomqtt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.cli.broker_config import broker_config
from station.errors import FileError
from station.link.jmri.bridge import Bridge
from station.link.jmri.names import items
from station.link.mqtt.settings import MqttSettings
from station.link.security.secrets import load_credentials
from station.service.mock import MockRailway
from station.stationfile import load_station, load_stations
from tests.conftest import free_port
from tests.link.railway import SecuredBroker, pour, running, station, until, write_territory
from tests.service.support import railway

STOP, UNKNOWN = "Stop; Lit; Unheld", "Stop; Unlit; Unheld"


class Jmri:
    def __init__(self, client, channel):
        self.client, self.channel, self.panel = client, channel, {}

    async def listen(self):
        await self.client.subscribe(f"{self.channel}track/+/+")
        async for message in self.client.messages:
            self.panel[message.topic.value.removeprefix(f"{self.channel}track/")] = message.payload.decode()

    async def send(self, name, payload):
        self.panel[name] = payload  # JMRI shows its own command as done
        await self.client.publish(f"{self.channel}track/command/{name}", payload, qos=2, retain=True)

    async def shows(self, name, payload):
        await until(lambda: self.panel.get(name) == payload, lambda: f"{name} is {self.panel.get(name)}")


@asynccontextmanager
async def jmri_on(broker, channel=""):
    async with aiomqtt.Client(broker.host, broker.port) as client:
        jmri = Jmri(client, channel)
        async with running(jmri.listen()):
            yield jmri


@pytest.fixture
def files(tmp_path):
    return load_stations(write_territory(tmp_path, 'stale = "1 s"'))


@pytest.fixture
async def mock(files, broker):
    mock = MockRailway(files, broker_for=lambda _: broker.url, warm=True, keep=False)
    async with running(mock.run()):
        await until(mock.started.is_set)
        yield mock


def bridge(files, broker, **options):
    return Bridge([(f.plant, f.jmri) for f in files], MqttSettings().overridden(broker.url), **options).run()


async def test_jmri_works_a_station_through_the_interlocking(files, broker, mock, caplog):
    caplog.set_level(logging.INFO)
    async with jmri_on(broker, "/trains/") as jmri, running(bridge(files, broker, channel="/trains/")):
        await jmri.shows("turnout/Aden.1", "CLOSED")
        await jmri.send("turnout/Aden.1", "THROWN")
        await until(lambda: mock.services["Aden"].il.state()["switches"]["1"]["position"] == "reverse")
        await jmri.shows("turnout/Aden.1", "THROWN")

        await jmri.send("sensor/Aden.4R.clear", "ACTIVE")
        await jmri.shows("sensor/Aden.4R.clear", "INACTIVE")
        assert "MSAden.4R.clear: clear 4R: refused: " in caplog.text

        await until(lambda: mock.services["Aden"].il.is_up("single.rx-empty"))
        await jmri.send("sensor/Aden.single.east", "ACTIVE")
        await jmri.shows("sensor/marshall.single.east", "ACTIVE")
        await jmri.shows("sensor/Aden.single.east", "ACTIVE")
        await jmri.send("sensor/Aden.4R.clear", "ACTIVE")
        await until(lambda: jmri.panel["signalmast/Aden.4R"] not in (STOP, UNKNOWN), lambda: caplog.text)

        await jmri.send("turnout/Aden.1", "CLOSED")
        await jmri.shows("turnout/Aden.1", "THROWN")
        assert "MTAden.1: throw 1 normal: refused: switch 1 is locked" in caplog.text

        await jmri.send("sensor/Aden.4R.clear", "INACTIVE")
        await jmri.shows("signalmast/Aden.4R", STOP)

        mock.do("occupy MT")
        await jmri.shows("sensor/Aden.MT", "ACTIVE")
        await jmri.send("sensor/Aden.MT", "INACTIVE")  # a click on a track changes nothing
        await jmri.shows("sensor/Aden.MT", "ACTIVE")

        await mock.stop("Aden")
        await jmri.shows("signalmast/Aden.4R", UNKNOWN)
        await jmri.shows("turnout/Aden.1", "UNKNOWN")
        await jmri.shows("sensor/Aden.ST", "ACTIVE")
        await jmri.shows("sensor/Aden.link.online", "INACTIVE")
        assert jmri.panel["sensor/marshall.YT"] == "INACTIVE"


async def test_a_retained_command_moves_nothing_and_junk_is_named(files, broker, mock, caplog):
    caplog.set_level(logging.INFO)
    async with jmri_on(broker) as jmri:
        await jmri.send("turnout/Aden.1", "THROWN")
        async with running(bridge(files, broker)):
            await jmri.shows("turnout/Aden.1", "CLOSED")
            for name, junk in (("turnout/Aden.9", "THROWN"), ("turnout/aden.1", b"\xff\x1b"), ("turnout/Aden.1", "")):
                await jmri.send(name, junk)
            await until(lambda: 'MTAden.1: "" does nothing: it takes CLOSED or THROWN' in caplog.text)
            assert '"track/command/turnout/Aden.9": there is no such object' in caplog.text
            assert "throw 1" not in caplog.text and "\x1b[" not in "".join(caplog.messages)
    assert mock.services["Aden"].il.state()["switches"]["1"]["position"] == "normal"


async def test_a_read_only_bridge_refuses_and_corrects_jmri(files, broker, mock, caplog):
    async with jmri_on(broker) as jmri, running(bridge(files, broker, read_only=True)):
        await jmri.shows("turnout/Aden.1", "CLOSED")
        await jmri.send("turnout/Aden.1", "THROWN")
        await jmri.shows("turnout/Aden.1", "CLOSED")
        assert "the bridge is read-only" in caplog.text

        await jmri.shows("signalmast/Aden.2R", STOP)
        jmri.panel.pop("signalmast/Aden.2R")
        await jmri.client.publish("track/signalmast/Aden.2R", "Clear; Lit; Unheld", qos=2, retain=True)
        await jmri.shows("signalmast/Aden.2R", STOP)


async def retained(broker):
    """What a broker with persistence would hand out after a power cut."""
    async with aiomqtt.Client(broker.host, broker.port) as client:
        await client.subscribe("track/+/+")
        await client.unsubscribe("track/+/+")  # its answer comes after them
        messages = [await anext(client.messages) for _ in range(len(client.messages))]
    return {m.topic.value.removeprefix("track/"): m.payload.decode() for m in messages if m.retain}


async def test_the_broker_is_never_left_holding_anything_permissive(files, broker, mock):
    pour(broker, ["INACTIVE"], "track/sensor/Aden.MT", retain=True)  # as an earlier release left it
    async with jmri_on(broker) as jmri, running(bridge(files, broker)):
        await jmri.shows("signalmast/Aden.2R", STOP)
        await jmri.client.publish("track/signalmast/Aden.2R", "Clear; Lit; Unheld", qos=2, retain=True)
        jmri.panel.clear()
        await jmri.shows("signalmast/Aden.2R", STOP)
        await jmri.shows("sensor/Aden.MT", "INACTIVE")
        await jmri.shows("sensor/bridge", "ACTIVE")
        async with asyncio.timeout(60):
            while (held := await retained(broker))["signalmast/Aden.2R"] != UNKNOWN:
                await asyncio.sleep(0.1)
    assert [held[f"sensor/{name}"] for name in ("bridge", "Aden.link.online", "Aden.2R.clear")] == ["INACTIVE"] * 3
    assert {held[f"sensor/Aden.{track}"] for track in ("MT", "1T", "AT", "ST")} == {"ACTIVE"}
    assert held["turnout/Aden.1"] == "UNKNOWN"


async def test_on_a_secured_broker_a_mast_that_was_set_by_hand_is_put_right(files, tmp_path):
    port, plain, out = free_port(), free_port(), tmp_path / "secrets"
    options = {"listen": "127.0.0.1", "jmri": f"127.0.0.1:{plain}", "signed_controls": True}
    broker_config(tmp_path / "line.toml", out, port=port, **options)
    login = load_credentials(out / "jmri").client_options(tls=False)
    with SecuredBroker(out, port) as broker:
        bridging = Bridge([(f.plant, f.jmri) for f in files], broker.settings("jmri-bridge")).run()
        async with (
            railway(files[:1], broker.url, secrets=out / "stations/Aden"),
            aiomqtt.Client("127.0.0.1", plain, **login) as client,
            running(bridging, (jmri := Jmri(client, "")).listen()),
        ):
            await jmri.shows("signalmast/Aden.2R", STOP)  # and so the bridge has verified the station
            for mast, true in (("signalmast/Aden.2R", STOP), ("signalmast/marshall.6R", UNKNOWN)):
                jmri.panel[mast] = "Clear; Lit; Unheld"
                await client.publish(f"track/{mast}", jmri.panel[mast], qos=1, retain=True)  # the broker drops it
                await jmri.shows(mast, true)


async def test_the_panel_is_filled_again_after_a_broker_restart(files, broker, mock):
    async with running(bridge(files, broker)):
        for _ in range(2):
            async with jmri_on(broker) as jmri:
                await jmri.shows("sensor/bridge", "ACTIVE")
                await jmri.shows("sensor/Aden.MT", "INACTIVE")
            broker.restart()


@pytest.mark.parametrize("end", ["terminate", "kill"])
async def test_jmri_is_told_when_the_command_ends(tmp_path, broker, mock, end):
    words = ("-m", "station", "jmri", tmp_path / "line.toml", "--broker", broker.url)
    process = await asyncio.create_subprocess_exec(sys.executable, *words)
    async with jmri_on(broker) as jmri:
        try:
            await jmri.shows("signalmast/Aden.2R", STOP)
        finally:
            getattr(process, end)()
            await process.wait()
        await jmri.shows("sensor/bridge", "INACTIVE")
        if end == "terminate":
            await jmri.shows("signalmast/Aden.2R", UNKNOWN)
            assert process.returncode == 0


def test_the_list_gives_jmris_system_names(tmp_path):
    names = station("jmri", write_territory(tmp_path), "--list").stdout.split()
    assert {"MSAden.1T", "MTAden.1", "MSAden.2R.fleet", "IF$mqm:PRR-1956:PL-2-high($marshall.6R)"} <= {*names}


def shown(file, state):
    return {item.id: item.show(state) for item in items(file.plant, file.jmri)}


def test_aspects_take_the_names_of_the_users_signal_system(tmp_path, files):
    path = tmp_path / "aden.toml"
    path.write_text(path.read_text() + '[jmri.aspects]\nstop = "Danger"\n')
    state = {
        "signals": {"2R": "stop", "4R": "medium-clear", "2L": "dark"},
        "switches": {"1": {"position": "unknown", "motor": "reverse"}},
    }
    assert [shown(load_station(path), state)[f"Aden.{name}"] for name in ("2R", "4R", "2L", "1")] == [
        "Danger; Lit; Unheld",
        "Medium Clear; Lit; Unheld",
        "Danger; Unlit; Unheld",
        "INCONSISTENT",
    ]
    path.write_text(path.read_text() + 'clear = "Clear; Held"\naproach = "Caution"\n')
    with pytest.raises(FileError, match=r"(?s)not a JMRI aspect.*Did you mean approach"):
        load_station(path)


def test_a_state_of_any_shape_shows_nothing_permissive(files):
    keys = st.sampled_from(["tracks", "signals", "switches", "routes", "1", "2R", "MT", "position", "state"])
    junk = st.recursive(st.integers() | st.none(), lambda x: st.lists(x) | st.dictionaries(keys, x))

    @settings(max_examples=50, deadline=None)
    @given(st.dictionaries(keys, junk))
    def check(state):
        assert shown(files[0], state) == shown(files[0], None) | {"Aden.link.online": "ACTIVE"}

    check()
