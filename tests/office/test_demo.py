import os
import re
import signal
import socket

import pytest

from station.demo import broker
from station.demo.show import showing
from station.errors import UserError
from tests.office.plans import SHAPES, SIDING_END, write_station
from tests.office.rig import command, said, until


async def broker_port(demo):
    return int(re.search(r"mqtt://127.0.0.1:(\d+)", await said(demo, "The broker is"))[1])


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


# A terminal sends Ctrl-C to the whole group.
@pytest.mark.parametrize("send, stop", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
async def test_a_train_goes_through_a_users_plan_and_nothing_is_left_running(send, stop, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END, '[mqtt]\nprefix = "park"\nsecrets = "missing"\n')
    (temporary := tmp_path / "tmp").mkdir()
    words = "demo", file, "--port", 0, "--no-browser", "--speed", 100
    async with command(*words, env={"TMPDIR": str(temporary)}) as demo:
        port = await broker_port(demo)
        assert listens(port)
        await said(demo, "has gone through")
        send(demo.pid, stop)
        assert b"Traceback" not in await demo.stdout.read()
        assert await demo.wait() == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(demo.pid, 0)
        assert not listens(port) and not list(temporary.iterdir())


async def test_the_broker_goes_even_if_the_demo_is_killed(tmp_path):
    words = "demo", write_station(tmp_path, "end", SIDING_END), "--port", 0, "--no-browser"
    async with command(*words, env={"TMPDIR": str(tmp_path)}) as demo:
        port = await broker_port(demo)
        assert listens(port)
        demo.kill()
        await until(lambda: not listens(port))


@pytest.mark.parametrize("line", ["broker", "wires"])
async def test_a_station_is_shown_without_its_neighbour(line, tmp_path):
    more = f'[blocks.single]\ntracks = ["WA"]\nneighbour = "casey"\nline = "{line}"\n'
    more += '[wiring]\n"single.tx-ask" = 17\n"single.rx-ask" = 5\n' * (line == "wires")
    async with showing(write_station(tmp_path, "end", SIDING_END, more), 0, speed=100) as show:
        assert show.absent == ["casey"]
        await until(lambda: ("end", "WA") in getattr(show.mock.railway.trains.get("31"), "tracks", ()))


async def test_a_broker_that_will_not_start_is_quoted(tmp_path, monkeypatch):
    (tmp_path / "mosquitto").write_text("#!/bin/sh\necho out of order\n")
    (tmp_path / "mosquitto").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match=r"did not start. It said:\sout of order"):
        async with broker.running_broker(tmp_path):
            pass


async def test_with_no_mosquitto_a_train_goes_round_an_oval_on_the_wheels_broker(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(broker, "SYSTEM_FOLDERS", ())
    async with showing(write_station(tmp_path, "oval", SHAPES["oval"]), 0, speed=100) as show:
        assert "jetstream" in (show.folder / "broker.conf").read_text()
        trains = show.mock.railway.traffic.trains
        for track in "DAD":
            await until(lambda: ("oval", track) in getattr(trains.get("30"), "tracks", ()))  # noqa: B023


async def test_a_port_in_use_is_a_plain_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        file = write_station(tmp_path, "end", SIDING_END)
        async with command("demo", file, "--port", taken.getsockname()[1], "--no-browser") as demo:
            assert "already in use" in await said(demo, "cannot listen")
            assert await demo.wait() == 2
