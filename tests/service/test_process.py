"""`station run` as a real process: signals, systemd's socket, its data folder, and being killed."""

import asyncio
import json
import signal
import socket

import pytest

from station.recorder.reader import Record
from tests.service.support import SIDING, command, office, run, spawn, until


@pytest.fixture
def file(tmp_path):
    (tmp_path / "siding.toml").write_text(SIDING)
    return tmp_path / "siding.toml"


@pytest.fixture
def start():
    started = []
    yield lambda *words, **options: started.append(spawn(*words, **options)) or started[-1]
    for process in started:
        process.kill()
        process.communicate()


async def test_a_killed_station_goes_offline_and_comes_back_by_itself_with_its_record_whole(
    broker, file, tmp_path, start
):
    data = tmp_path / ("deep" * 40) / "data"  # far too long for a socket's address
    words = ("run", file, "--mock", "--warm", "--broker", broker.url, "--data", data)
    first, watch = start(*words), start("watch", "--broker", broker.url)
    async with office(broker) as desk:
        assert "siding online" in await asyncio.to_thread(watch.stdout.readline)
        assert (await desk.control("clear 2R"))["accepted"]
        old = desk.state
        status, printed = await asyncio.to_thread(lambda: (p := start(*words)) and (p.wait(), p.stderr.read()))
        assert status == 2 and "already running" in printed
        await until(lambda: "clear 2R" in command("log", "--data", data)[1])
        first.kill()
        await desk.sees("offline")
        assert list(Record(data).entries(kinds=["control"]))[-1].name == "clear 2R"

        second = start(*words, stdin=-3)  # nothing to answer a question with
        await desk.sees("online")
        assert desk.state["run"] != old["run"] and desk.state["signals"]["2R"] == "stop"
        assert "no such token" in (await desk.control("clear 2R", token=old["token"]))["reason"]
        assert json.loads((await run("local", "--data", data, "--json"))[1])["healthy"]
        second.terminate()
        await desk.sees("offline")
    assert second.wait(30) == 0
    assert old["checksum"] in second.stderr.read()
    assert command("replay", "--data", data)[0] == 0
    told = ""
    while "offline" not in told:
        told += watch.stdout.readline() or pytest.fail("watch ended")
    assert "siding signal 2R: approach" in told


async def test_it_tells_systemd_when_it_is_ready_alive_and_stopping(file, tmp_path, start):
    address = f"\0fieldstation-test-{tmp_path.name}-{id(file)}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(40)
        env = {"NOTIFY_SOCKET": f"@{address[1:]}", "WATCHDOG_USEC": "200000", "XDG_STATE_HOME": str(tmp_path)}
        process = start("run", file, "--mock", env=env)
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        assert (tmp_path / "fieldstation/siding.mock/local.sock").stat().st_mode & 0o777 == 0o660
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGINT)
        assert b"STOPPING=1" in iter(lambda: systemd.recv(99), None)
    assert process.wait(30) == 0
    assert "stopped, with the outputs safe" in process.stderr.read()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ((), "there is no wiring"),
        (("--warm",), "for --mock only"),
        (("--mock", "--broker", "localhost:1883"), "is not a broker's address"),
        (("--mock", "--data", __file__), "is not a folder"),
    ],
)
def test_a_bad_call_is_refused(file, words, complaint):
    status, printed = command("run", file, *words)
    assert status == 2 and complaint in printed
