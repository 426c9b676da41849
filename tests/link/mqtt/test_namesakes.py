"""Two stations of one name, on a real broker."""

import asyncio

import pytest

from station.cli.broker_config import broker_config
from station.link.mqtt.client import Remote
from station.link.mqtt.settings import MqttSettings
from station.stationfile import load_station
from tests.conftest import free_port
from tests.link.railway import SecuredBroker, pour, write_territory
from tests.service.support import SIDING, accepted, aspect, office, railway, station, until


def alarm(service):
    return service.il.state()["alarms"].get("name taken", "")


@pytest.mark.parametrize("spelling", ["siding", "Siding"])
async def test_both_alarm_and_stay_on_the_broker_and_only_a_stop_reaches_them(broker, monkeypatch, spelling):
    other = SIDING.replace('"siding"', f'"{spelling}"')
    async with station(url=broker.url) as one, Remote(MqttSettings().overridden(broker.url)).running() as remote:
        await remote.live_state("siding")
        lost = []
        one.connection.on_disconnect.append(lambda: lost.append(True))
        async with station(other, url=broker.url) as two, office(broker) as released:
            await until(lambda: "is taken" in alarm(one) and "is taken" in alarm(two) and not remote.state("siding"))
            assert "name is taken" in (await remote.control("siding", "clear 2R")).reason
            assert "is taken" in (await released.control("clear 2R"))["reason"]  # and only from the token's owner
            assert len(released.heard["reply"]) == 1 and aspect(one) == aspect(two) == "stop"
            for service in (one, two):
                await accepted(service, "clear 2R")
            assert (await remote.control("siding", "stop")).accepted
            await until(lambda: aspect(one) == aspect(two) == "stop")
        monkeypatch.setattr("station.link.mqtt.presence.SILENT_S", 0)
        await until(lambda: not alarm(one))
        async with office(broker):  # the other's will has been put right
            assert not lost


async def test_a_neighbour_hears_neither_of_them(broker, tmp_path):
    write_territory(tmp_path, 'stale = "1 s"')
    aden, marshall = (load_station(tmp_path / f"{name}.toml") for name in ("aden", "marshall"))
    async with railway([aden, marshall], broker.url) as mock:

        def hears_aden():
            return mock.services["marshall"].il.state()["blocks"]["single"]["line"]

        await until(hears_aden)
        async with railway([aden], broker.url):
            await until(lambda: alarm(mock.services["Aden"]) and not hears_aden())


async def test_the_will_of_an_earlier_run_is_put_right_with_the_plan(broker):
    async with station(url=broker.url), office(broker) as desk:
        plans = len(desk.heard["plan"])
        pour(broker, ["offline"], "ctc/siding/status", retain=True)
        await until(lambda: desk.heard["status"][-2:] == ["offline", "online"] and len(desk.heard["plan"]) > plans)


@pytest.mark.parametrize("access_list", ["today's", "released"])
async def test_on_a_secured_broker_a_stop_reaches_both_and_the_one_that_is_left_is_online(tmp_path, access_list):
    port, out = free_port(), tmp_path / "secrets"
    broker_config(write_territory(tmp_path), out, port=port, listen="127.0.0.1", signed_controls=True)
    if access_list == "released":
        lines = (out / "broker/acl").read_text().splitlines()
        new = [line for line in lines if line.endswith("/claim") or line.startswith("topic read ctc/Aden/stat")]
        (out / "broker/acl").write_text("\n".join([line for line in lines if line not in new] + [""]))
    files, secrets = [load_station(tmp_path / "aden.toml")], out / "stations/Aden"
    with SecuredBroker(out, port) as broker:
        async with (
            railway(files, broker.url, secrets=secrets) as first,
            Remote(broker.settings("office")).running() as remote,
        ):
            await until(lambda: remote.state("aden"))
            async with railway(files, broker.url, secrets=secrets) as second:
                both, heard = [mock.services["Aden"] for mock in (first, second)], remote.stations["aden"]
                await until(lambda: "name-taken" in heard.doubts(asyncio.get_running_loop().time()))
                await until(lambda: all(bool(alarm(service)) == (access_list == "today's") for service in both))
                assert (await remote.control("aden", "stop")).accepted
                await until(lambda: all('control "stop"' in str(service.recent) for service in both))
                said = []
                remote.on_change.append(lambda _: said.append(heard.online))
            await until(lambda: False in said and heard.online)
