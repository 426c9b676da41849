"""The editor's guards, its saving, and its command."""

import asyncio
import json
import os

import aiohttp
import pytest

from station.editor.document import ChangedElsewhere, Document
from station.editor.trials.jobs import run_trial
from station.errors import UserError
from station.stationfile import load_station
from tests.editor.clicks import station
from tests.editor.page import serving
from tests.office.rig import address_of, command

TEXT = station("A 2> B")


async def test_only_its_own_page_is_answered(tmp_path, caplog):
    async with serving(path := tmp_path / "a.toml", TEXT) as address, aiohttp.ClientSession(address) as session:
        own, save = address.rstrip("/"), {"text": "spoilt", "stamp": Document(path).stamp()}
        assert address.startswith("http://127.0.0.1:")
        renamed = {"Host": "railway.example", "Origin": "http://railway.example"}
        for headers in {}, {"Origin": "http://railway.example"}, {"Origin": "null"}, renamed:
            assert (await session.post("/ask/save", json=save, headers=headers)).status == 403
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect("/trial/prove", headers=headers)
        assert path.read_text() == TEXT
        assert "default-src 'self'" in (await session.get("/")).headers["Content-Security-Policy"]
        for other in "/static/..%2Fweb.py", "/office/..%2Faccess.py", "/a.toml":
            assert (await session.get(other)).status == 404
        for question, body in ("act", b"{"), ("card", b'{"kind": 3}'), ("card", b"{}"), ("wiring", b'{"text": "="}'):
            assert (await (await session.post(f"/ask/{question}", data=body, headers={"Origin": own})).json())[
                "refused"
            ]
    assert not caplog.records  # each was understood to be wrong, and none made the editor itself fail


def test_a_scenario_goes_only_beside_the_file_and_over_nothing(tmp_path):
    document = Document(tmp_path / "a.toml")
    assert document.save_scenario("first try", "clear 2\n") == tmp_path / "a.first-try.txt"
    for name in "first-try", "../b", "/b", "x/y", "":
        with pytest.raises(UserError):
            document.save_scenario(name, "spoilt")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.first-try.txt": "clear 2\n"}


def test_saving_keeps_the_line_ends_and_never_loses_a_change(tmp_path):
    (path := tmp_path / "a.toml").write_bytes(old := b"\xef\xbb\xbf" + TEXT.replace("\n", "\r\n").encode())
    text, stamp = (document := Document(path)).read()
    assert text == TEXT
    document.save(f"{text}# é\n", stamp)
    assert path.read_bytes() == (new := old + "# é\r\n".encode())
    with pytest.raises(ChangedElsewhere):
        document.save(text, stamp)
    assert path.read_bytes() == new and list(tmp_path.iterdir()) == [path]


def test_a_new_file_is_named_for_its_path_and_a_territory_is_refused(tmp_path):
    assert Document(path := tmp_path / "St Mary's Halt.toml").start()
    assert load_station(path).plant.labels == {"station": {"St-Marys-Halt": "St Mary's Halt"}}
    (path := tmp_path / "empty.toml").touch()
    assert Document(path).start() and load_station(path).plant.name == "empty"
    (path := tmp_path / "line.toml").write_text('format = 1\nname = "line"\nstations = ["a.toml"]\n')
    with pytest.raises(UserError, match="is a territory"):
        Document(path).start()
    with pytest.raises(UserError, match=r"Did you mean .*line\.toml"):
        Document(tmp_path / "line").start()


async def test_a_hunt_tells_its_progress_and_cancelling_ends_its_process(monkeypatch):
    started, news, start = [], asyncio.Queue(), asyncio.create_subprocess_exec

    async def noted(*words, **options):
        started.append(await start(*words, **options))
        return started[0]

    monkeypatch.setattr(asyncio, "create_subprocess_exec", noted)
    job = asyncio.create_task(run_trial("hunt", station("A 2> 1T[1N] <4 B", "A 1T[1R] <6 C"), "a.toml", news.put))
    assert json.loads(await asyncio.wait_for(news.get(), 60))["stage"] == "hunting"
    job.cancel()
    await asyncio.wait([job])
    assert started[0].returncode == -9
    with pytest.raises(ProcessLookupError):
        os.killpg(started[0].pid, 0)


async def test_the_command_starts_a_file_and_serves_it(tmp_path):
    async with command("edit", tmp_path / "new.toml", "--port", 0, "--no-browser") as editor:
        async with aiohttp.ClientSession() as session:
            assert "Plan editor" in await (await session.get(await address_of(editor))).text()
        editor.terminate()
        assert await editor.wait() == 0
    assert list(load_station(tmp_path / "new.toml").plant.tracks) == ["A"]
