import os
import signal
import socket

import pytest

from station.demo import broker
from station.demo.show import showing
from tests.office.plans import SHAPES, SIDING_END, write_station
from tests.office.rig import address_of, command, said, until


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
async def test_a_train_goes_through_a_users_plan_and_nothing_is_left_running(stop, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END, '[mqtt]\nprefix = "park"\nsecrets = "missing"\n')
    (temporary := tmp_path / "tmp").mkdir()
    words = "demo", file, "--port", 0, "--no-browser", "--speed", 100
    async with command(*words, env={"TMPDIR": str(temporary)}) as demo:
        await address_of(demo)
        await said(demo, "has gone through")
        demo.send_signal(stop)
        assert b"Traceback" not in await demo.stdout.read()
        assert await demo.wait() == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(demo.pid, 0)
        assert not list(temporary.iterdir())


async def test_with_no_mosquitto_a_train_goes_round_an_oval_on_the_wheels_broker(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(broker, "SYSTEM_FOLDERS", ())
    async with showing(write_station(tmp_path, "oval", SHAPES["oval"]), 0, speed=100) as show:
        assert "jetstream" in (show.folder / "broker.conf").read_text()
        for track in "BDAB":
            await until(lambda: ("oval", track) in getattr(show.mock.railway.trains.get("1"), "tracks", ()))  # noqa: B023


async def test_a_port_in_use_is_a_plain_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        file = write_station(tmp_path, "end", SIDING_END)
        async with command("demo", file, "--port", taken.getsockname()[1], "--no-browser") as demo:
            assert "already in use" in await said(demo, "cannot listen")
            assert await demo.wait() == 2
