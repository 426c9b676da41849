"""A record holds its own relays, so it replays and explains whatever a later release would draw."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from station import __version__, circuits
from station.core import interlocking, logic
from station.errors import FileError
from station.recorder import replay
from station.recorder.reader import Record
from tests.recorder.day import LOGIC, SOURCE, Day
from tests.service.support import command

PINNED = Path(__file__).with_name("schematic-1")


def sql(folder, script, *values):
    with closing(sqlite3.connect(folder / "record.sqlite")) as db, db:
        return db.execute(script, values).fetchall()


def as_the_first_release_left_it(folder):
    for statement in "TRIGGER run_dropped", "TABLE schematics", "TABLE run_schematics":
        sql(folder, f"DROP {statement}")
    sql(folder, "UPDATE runs SET release = '0.1.0'")


@pytest.fixture
def recorded(tmp_path):
    """A day's record, and what the station itself said of switch 1 after one of its steps."""
    day = Day(tmp_path, size_bytes=200_000)
    for _ in range(8):
        day.train()
    day.control("clear 2R")
    day.set({"WA": False})
    day.control("CANCEL  2r")
    day.control("points 1 over")
    said = day.recorded.il.explain("1")
    day.wander(50, seed=1)
    day.close()
    (refusal,) = Record(tmp_path).entries(names=["points"])
    assert "2R was taken away" in said[0] and Record(tmp_path).checkpoint_before(refusal.step) > 1

    def explains():
        return command("explain", "1", "--relays", "--at", refusal.step, "--data", tmp_path)[1].splitlines()[1:] == said

    return explains


def redraw(monkeypatch):
    """A later release whose slow relays are slower."""

    def draw(plant):
        sheet = circuits.draw_circuits(plant)
        sheet.relays[:] = [replace(relay, pick_ms=2 * relay.pick_ms) for relay in sheet.relays]
        return sheet

    monkeypatch.setattr(logic, "draw_circuits", draw)
    assert logic.Logic(LOGIC.plant).checksum != LOGIC.checksum


def test_it_replays_and_explains_after_the_circuits_have_changed(tmp_path, recorded, monkeypatch):
    before = command("replay", "--data", tmp_path)
    redraw(monkeypatch)
    assert before[0] == 0 and command("replay", "--data", tmp_path) == before and recorded()


def test_it_needs_neither_the_station_file_nor_the_reading_of_controls(tmp_path, recorded, monkeypatch):
    def refuse(*_):
        raise FileError([])

    monkeypatch.setattr(replay, "plant_from", refuse)
    monkeypatch.setattr(interlocking, "parse_control", refuse)
    status, printed = command("replay", "--data", tmp_path)
    assert status == 0 and "not replayed" not in printed and recorded()
    status, printed = command("replay", "--data", tmp_path, "--scenario", tmp_path / "cut.txt")
    assert status == 2 and f"Make the cut with fieldstation {__version__}" in printed


def test_a_record_with_no_schematic_replays_only_while_the_same_circuits_are_drawn(tmp_path, recorded, monkeypatch):
    as_the_first_release_left_it(tmp_path)
    assert command("replay", "--data", tmp_path)[0] == 0 and recorded()
    redraw(monkeypatch)
    status, printed = command("replay", "--data", tmp_path)
    assert status == 3 and "Use fieldstation 0.1.0." in printed
    assert "Use fieldstation 0.1.0." in command("explain", "1", "--relays", "--at", 5, "--data", tmp_path)[1]


@pytest.mark.parametrize("change", [{"format": 2}, {"slip_coaches": []}])
def test_a_later_schematic_is_never_guessed_at(tmp_path, change):
    Day(tmp_path).close()
    ((packed,),) = sql(tmp_path, "SELECT schematic FROM schematics")
    later = json.dumps(json.loads(zlib.decompress(packed)) | change)
    sql(tmp_path, "UPDATE schematics SET schematic = ?", zlib.compress(later.encode()))
    sql(tmp_path, "UPDATE runs SET release = '9.0'")
    status, printed = command("replay", "--data", tmp_path)
    assert status == 3 and "fieldstation 9.0" in printed
    assert command("log", "--data", tmp_path)[0] == 0


def test_runs_share_a_schematic_and_it_goes_with_the_last_of_them(tmp_path):
    for source in SOURCE, SOURCE, SOURCE.replace("14 s", "15 s"):
        Day(tmp_path, source=source).close()
    assert sql(tmp_path, "SELECT count(*) FROM schematics") == [(2,)]
    assert "not replayed" not in command("replay", "--data", tmp_path)[1]
    # After a rollback, these are what 0.1.0 does to the record.
    assert sql(tmp_path, "PRAGMA user_version") == [(1,)]
    sql(tmp_path, "INSERT INTO runs VALUES (NULL, 'siding', '', '0.1.0', '')")
    for first_kept, left in (2, 2), (3, 1), (4, 0):
        sql(tmp_path, "DELETE FROM runs WHERE id < ?", first_kept)
        assert sql(tmp_path, "SELECT count(*) FROM schematics") == [(left,)]


def test_a_stored_record_of_the_first_schematic_format_replays_and_explains(tmp_path):
    """If this fails, users' records would too. Never make the record again: see station/core/schematic.py."""
    shutil.copy(PINNED / "record.sqlite", tmp_path)
    status, printed = command("replay", "--data", tmp_path)
    assert status == 0 and "not replayed" not in printed, printed
    for asked, said in json.loads((PINNED / "explained.json").read_text()).items():
        name, step = asked.split(" at ")
        assert command("explain", name, "--relays", "--at", step, "--data", tmp_path)[1].splitlines()[1:] == said
