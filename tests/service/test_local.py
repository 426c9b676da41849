"""`station local` and its socket."""

import asyncio
import json
import os
import pty
import select
import subprocess

import pytest

from station.errors import UserError
from station.service.kept import KeptFile
from station.service.local import MAX_TERMINALS
from tests.service.support import SIDING, accepted, aspect, run, spawn, station, until


async def test_one_shot_controls_take_and_give_back_the_station(tmp_path):
    at = ("--data", tmp_path)
    async with station(data=tmp_path) as service:
        status, printed = await run("local", *at, "clear", "2R")
        assert status == 1 and "the office has control" in printed
        assert await run("local", *at, "on") == (0, "accepted\n")
        assert "local control" in service.control("clear 2R").reason
        assert await run("local", "Siding", *at, "clear 2R") == (0, "accepted\n")
        status = json.loads((await run("local", *at, "--json"))[1])
        assert (status["healthy"], status["in_use"]) == (True, ["the route of 2R is cleared"])
        assert "LOCAL CONTROL" in (await run("local", *at, "status"))[1]
        assert (await run("local", *at, "off"))[0] == 0 and aspect(service) != "stop"
        assert (await run("local", *at, "occupy", "1T"))[0] == 0
        await until(lambda: aspect(service) == "stop")
        assert "2R is at stop: 1T is occupied" in (await run("explain", "2r", *at))[1]
        assert 'there is no track "9T"' in (await run("local", *at, "occupy", "9T"))[1]
        service.field_step = None  # as on real pins
        assert 'no control "vacate"' in (await run("local", *at, "vacate", "1T"))[1]
    status, printed = await run("local", *at, "--json")
    assert status == 2 and "no station answers" in printed


async def test_stations_are_found_by_name_or_file_without_data(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr("station.service.folder.SYSTEM_ROOT", tmp_path / "system")
    (tmp_path / "s.toml").write_text(SIDING + "spoilt = 1")
    async with station(data=None):
        assert (await run("local", "stop"))[0] == 0
        async with station(SIDING.replace("siding", "other"), data=None):
            assert "several stations here: other, siding" in (await run("local", "stop"))[1]
            assert (await run("local", "OTHER", "status"))[1].startswith("other")
            assert (await run("local", tmp_path / "s.toml", "status"))[1].startswith("siding")


async def test_the_live_panel_works_the_station_and_a_dropped_terminal_changes_nothing(tmp_path):
    async with station(data=tmp_path) as service:
        ours, theirs = pty.openpty()
        ends = {"stdin": theirs, "stdout": theirs, "stderr": subprocess.PIPE}
        panel, screen = spawn("local", "--data", tmp_path, env={"TERM": "vt100"}, **ends), bytearray()
        os.close(theirs)

        def shows(text):
            while select.select([ours], [], [], 0)[0]:
                screen.extend(os.read(ours, 9999))
            return text in screen

        try:
            await until(lambda: shows(b"office control"))
            os.write(ours, b"local on\nclear 2R\nthrow 1 reverse\n")
            await until(lambda: shows(b"is locked: 2R is cleared"))
            os.close(ours)
            await until(lambda: panel.poll() is not None)
        finally:
            panel.kill()
        assert "Traceback" not in panel.communicate()[1]
        assert service.il.state()["mode"] == "local" and aspect(service) != "stop"


async def test_junk_and_too_many_terminals_harm_nothing(tmp_path):
    async def connect():
        return await asyncio.open_unix_connection(str(tmp_path / "local.sock"))

    async with station(data=tmp_path) as service:
        await accepted(service, "clear 2R")
        for junk in (b"\n", b"\xff\n", b'{"format": 2, "do": "control", "text": "stop"}\n', b"x" * 9000 + b"\n"):
            reader, writer = await connect()
            writer.write(junk)
            assert not json.loads(await reader.readline())["accepted"]
            writer.close()
        _, writer = await connect()
        writer.write(b'{"format": 1, "do": "control", "text": "stop"}')  # the line drops before its end
        writer.close()
        crowd = [await connect() for _ in range(MAX_TERMINALS + 1)]
        assert b"close one" in await crowd[-1][0].readline()
        for _, writer in crowd:
            writer.close()
        assert aspect(service) != "stop"


async def test_what_is_kept_is_stored_whole_and_a_failing_disk_alarms_until_it_mends(tmp_path, monkeypatch):
    monkeypatch.setattr("station.service.kept.RETRY_S", 0.01)
    kept = KeptFile(tmp_path / "later", "Siding")
    storing = asyncio.create_task(kept.run())
    kept.want(frozenset({"1T.OS"}))
    await until(lambda: kept.fault)
    (tmp_path / "later").mkdir()
    await until(lambda: not kept.fault)
    storing.cancel()
    assert KeptFile(tmp_path / "later", "siding").stored == {"1T.OS"}
    assert [path.name for path in (tmp_path / "later").iterdir()] == ["kept-siding.json"]
    kept.path.write_text('{"format": 1, "kep')
    with pytest.raises(UserError, match="lists what is out of service"):
        KeptFile(tmp_path / "later", "siding")
