"""`station local` and its socket."""

import asyncio
import json
import os
import pty
import select
import socket
import subprocess

import pytest

from station.errors import UserError
from station.service.folder import socket_address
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
        assert await run("local", *at, "Explain", "2r") == await run("explain", "2r", *at)
        assert [(await run("local", *at, words))[0] for words in ("explain", "explain 9X")] == [2, 2]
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
            os.write(ours, b"on\nclear 2R\nthrow 1 reverse\n")
            await until(lambda: shows(b"is locked: 2R is cleared"))
            os.write(ours, b"help\n")
            await until(lambda: shows(b"normal|reverse"))
            os.write(ours, b"explain 1\n")
            await until(lambda: shows(b"Take 2R away"))
            os.write(ours, b"relays 2R\ncancel 2R")  # and the line drops before Enter
            await until(lambda: shows(b"2R.HR"))
            os.close(ours)
            await until(lambda: panel.poll() is not None)
        finally:
            panel.kill()
        assert "Traceback" not in panel.communicate()[1]
        assert service.il.state()["mode"] == "local" and aspect(service) != "stop"


async def test_help_lists_the_stations_own_controls(tmp_path):
    async with station(data=tmp_path):
        status, printed = await run("local", "--data", tmp_path, "help")
    assert status == 0
    assert {"clear 2R|2LA|2LB [fleet|call-on]", "throw 1 normal|reverse", "stop"} <= set(printed.splitlines())


async def test_a_control_whose_terminal_gave_up_acts_only_if_it_is_restrictive(tmp_path):
    def send_and_give_up(text):  # with no await, so the station stands still meanwhile
        with socket.socket(socket.AF_UNIX) as line, socket_address(tmp_path / "local.sock") as address:
            line.connect(address)
            line.sendall(json.dumps({"format": 1, "do": "control", "text": text}).encode() + b"\n")

    async with station(data=tmp_path) as service:
        await accepted(service, "local on", "local")
        send_and_give_up("clear 2R")
        await until(lambda: any("had stopped waiting" in line for line in service.recent))
        assert aspect(service) == "stop"
        await accepted(service, "clear 2R", "local")
        send_and_give_up("cancel 2R")
        await until(lambda: aspect(service) == "stop")


async def test_the_key_levers_button_and_lamps_work_through_their_pins(tmp_path):
    async with station(SIDING.replace("[timing]", "panel = true\n[timing]"), data=tmp_path) as service:
        lit = service.field.output

        async def set_(*steps):
            for name, _, word in (step.partition(" ") for step in steps):
                service.do(f"set {name} {word}")
                relay = service.il.logic.sheet.input_relays[name]
                await until(lambda relay=relay, word=word: service.il.is_up(relay) == (word == "on"), name)

        await set_("1.lever on", "panel.key on")
        assert lit("panel.local") and lit("1.lamp-normal") and not lit("1.motor-reverse")
        assert "key is turned" in (await run("local", "--data", tmp_path, "off"))[1]
        await set_("panel.code on", "panel.code off")
        await until(lambda: lit("1.lamp-reverse") and not lit("1.lamp-normal"))
        await set_("2R.lever on", "panel.code on")
        await until(lambda: lit("2R.lamp") and not lit("2R.red"))
        await set_("panel.stop on")
        await until(lambda: lit("2R.red") and not lit("2R.lamp"))
        await set_("power off", "panel.key off")
        assert lit("alarm") and not lit("panel.local")
        assert "A.C. POWER OFF" in (await run("local", "--data", tmp_path, "status"))[1]
    assert 'control "throw 1 reverse" from local' in (await run("log", "--data", tmp_path))[1]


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
