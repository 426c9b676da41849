"""The record: its bounds, its faults, and replaying, explaining and cutting from it."""

import csv
import io
import os
import sqlite3
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from station.recorder import store, writer
from station.recorder.reader import Record
from station.recorder.replay import Replay
from station.sim.scenario import run_scenario
from tests.recorder.day import LOGIC, Day, wait_for
from tests.service.support import accepted, aspect, command, run, station, until


def test_a_bounded_record_drops_its_oldest_and_the_rest_still_replays_explains_and_cuts(tmp_path):
    day = Day(tmp_path, size_bytes=200_000)
    for _ in range(250):
        day.train()
    day.close()
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 220_000
    record = Record(tmp_path)
    first, last = record.span()
    assert first > 1_000 and not list(record.entries(names=["station"]))
    replay = Replay(record)
    assert [each.difference for each in replay.steps()] == [None] * (last - first + 1) and not replay.skipped
    refusal = list(record.entries(kinds=["refusal"]))[-1]
    assert "1T is occupied" in command("explain", "1", "--at", refusal.step, "--data", tmp_path)[1]
    assert "not in the record" in command("explain", "1", "--at", 5, "--data", tmp_path)[1]

    out = tmp_path / "incident.txt"
    assert command("replay", "--data", tmp_path, "--since", refusal.step, "--scenario", out)[0] == 0
    text = out.read_text()
    assert text.count("clear 2R") == 1 and "expect refused" in text and "only near" not in text
    assert run_scenario(LOGIC, text) == []
    assert run_scenario(LOGIC, text.replace("occupy 1T  #", "vacate 1T  #"))  # its expectations can fail


@pytest.mark.parametrize("seed", range(4))
def test_any_stretch_of_a_wild_day_with_a_restart_cuts_to_a_scenario_that_passes(tmp_path, seed):
    for part in range(2):
        day = Day(tmp_path, size_bytes=200_000)
        day.wander(100, seed * 2 + part)
        day.close()
    out, since = tmp_path / "incident.txt", 40 + 50 * seed
    status, printed = command("replay", "--data", tmp_path, "--since", since, "--scenario", out)
    assert status == 0, printed
    assert out.read_text().count("expect") > 10


def test_replay_finds_an_output_that_the_logic_does_not_give(tmp_path):
    day = Day(tmp_path)
    day.train()
    day.close()
    assert command("replay", "--data", tmp_path)[0] == 0
    with sqlite3.connect(tmp_path / "record.sqlite") as db:
        db.execute("UPDATE events SET name = '2R.green' WHERE name = '2R.yellow' AND value = 'on'")
    db.close()
    status, printed = command("replay", "--data", tmp_path)
    assert status == 1 and "has [output 2R.green on], but the logic gives [output 2R.yellow on]" in printed


def test_a_long_outage_leaves_a_marked_gap_and_replay_resumes_after_it(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_WAITING_BYTES", 20_000)
    (tmp_path / "data").write_text("a file where the folder should be")
    day = Day(tmp_path / "data")
    for _ in range(30):
        day.train()
    wait_for(lambda: day.recorder.fault)
    (tmp_path / "data").unlink()
    wait_for(lambda: day.recorder.wants_checkpoint and not day.recorder.fault)
    day.train()
    day.close()
    assert "events were lost" in command("log", "--data", tmp_path / "data", "--name", "recorder")[1]
    replayed = list(Replay(Record(tmp_path / "data")).steps())
    assert sum(each.resumed for each in replayed) == 2 and not any(each.difference for each in replayed)


async def test_a_full_disk_alarms_stops_nothing_and_loses_nothing_if_it_is_brief(tmp_path, monkeypatch):
    full, real_open = True, store.Store._open

    def open_on_a_full_disk(self):
        db = real_open(self)
        db.execute(f"PRAGMA max_page_count = {1 if full else 10**6}")  # SQLite's own "disk is full"
        return db

    monkeypatch.setattr(store.Store, "_open", open_on_a_full_disk)
    async with station(data=tmp_path) as service:
        for n in range(100):
            service.control(f"junk {n}")
        alarm = await until(lambda: service.il.state()["alarms"].get("recorder"))
        assert "disk is full" in alarm and service.field.output("alarm")
        await accepted(service, "clear 2R")
        service.do("occupy 1T")
        await until(lambda: aspect(service) == "stop")
        full = False
        await until(lambda: not service.il.state()["alarms"])
    assert len(list(Record(tmp_path).entries(names=["junk"]))) == 100
    assert (await run("replay", "--data", tmp_path))[0] == 0


async def test_a_folder_that_cannot_be_made_alarms_and_stops_nothing(tmp_path):
    (tmp_path / "card").touch()
    async with station(data=tmp_path / "card/data") as service:
        await until(lambda: set(service.il.state()["alarms"]) == {"recorder", "local-control"})
        await accepted(service, "clear 2R")


def test_a_fault_that_is_not_the_disks_alarms_too_and_is_outlived(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "_prune", lambda *_: 1 / 0)
        day = Day(tmp_path)
        wait_for(lambda: day.recorder.fault)
    day.train()
    day.close()
    assert not day.recorder.fault and Record(tmp_path).span()[0] == 1
    assert command("replay", "--data", tmp_path)[0] == 0


def test_a_disk_that_turns_read_only_under_an_open_record_alarms(tmp_path, monkeypatch):
    day = Day(tmp_path)
    wait_for(lambda: "started" in command("log", "--data", tmp_path)[1])
    with monkeypatch.context() as patch:
        patch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
        day.train()
        wait_for(lambda: "Read-only" in (day.recorder.fault or ""))
    day.close()
    assert "clear 2R" in command("log", "--data", tmp_path)[1]


def test_a_disk_that_hangs_alarms_and_holds_up_no_scan(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "STUCK_S", 0.05)
    answers = threading.Event()
    monkeypatch.setattr(store.Store, "_prune", lambda *_: answers.wait())
    day = Day(tmp_path)
    wait_for(lambda: "does not answer" in (day.recorder.fault or ""))
    day.train()
    answers.set()
    day.close()
    assert "clear 2R" in command("log", "--data", tmp_path)[1]


def test_a_record_of_another_format_is_refused_and_kept(tmp_path):
    Day(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "record.sqlite")) as db:
        db.execute("PRAGMA user_version = 2")
    status, printed = command("log", "--data", tmp_path)
    assert status == 2 and "of format 2" in printed
    day = Day(tmp_path)
    wait_for(lambda: (tmp_path / "record.unusable").exists())
    day.close()
    assert command("replay", "--data", tmp_path)[0] == 0


def test_a_damaged_record_is_refused_by_readers_and_set_aside_by_the_station(tmp_path):
    (tmp_path / "record.sqlite").write_bytes(b"not a database" * 100)
    status, printed = command("log", "--data", tmp_path)
    assert status == 2 and "cannot be read" in printed
    day = Day(tmp_path)
    wait_for(lambda: (tmp_path / "record.unusable").exists())
    day.close()
    assert (tmp_path / "record.unusable").read_bytes().startswith(b"not a database")
    assert command("replay", "--data", tmp_path)[0] == 0


def test_an_empty_record_is_called_empty_and_the_station_fills_it(tmp_path):
    (tmp_path / "record.sqlite").touch()
    status, printed = command("log", "--data", tmp_path)
    assert status == 2 and "is empty" in printed and "pgrade" not in printed
    Day(tmp_path).close()
    assert command("replay", "--data", tmp_path)[0] == 0


def test_log_filters_and_keeps_a_senders_text_as_text(tmp_path):
    day = Day(tmp_path)
    day.train()
    day.control("=cmd|'\x1b[2J\n\"; DROP TABLE events")
    day.close()

    def log(*words):
        status, printed = command("log", "--data", tmp_path, *words)
        assert status == 0
        return printed

    def rows(*words):
        return list(csv.DictReader(io.StringIO(log("--csv", *words))))

    assert [row["value"] for row in rows("--kind", "signal", "--name", "2r")] == ["approach", "stop"]
    assert {row["kind"] for row in rows("--name", "2R")} == {"control", "output", "signal"}
    assert rows("--last", 3) == rows()[-3:]
    middle = rows()[len(rows()) // 2]["step"]
    assert rows("--until", middle) + rows("--since", int(middle) + 1) == rows("--since", "1 h ago")
    assert rows("--last", 1)[0]["name"] == "'=cmd|'\\x1b[2J\\n\"; DROP TABLE events"
    assert log("--last", 1).removesuffix("\n").isprintable()
    assert "Its kinds are: control, input" in log("--kind", "nonsense")
