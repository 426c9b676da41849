import sqlite3
from contextlib import closing

import pytest

from station.office.records.alarms import Alarms
from station.office.records.journal import Journal, Passed, passings_csv


def test_an_alarm_stays_until_it_has_cleared_and_been_acknowledged(tmp_path):
    alarms = Alarms(Journal(tmp_path / "office.sqlite"))

    def listed():
        return [(alarm.text, alarm.active, alarm.acknowledged) for alarm in alarms.listed()]

    alarms.report("aden", "field", {"power": "a.c. off"})
    seen = [alarm.id for alarm in alarms.listed()]
    alarms.report("aden", "field", {"power": "a.c. off", "1": "overload"})
    alarms.acknowledge(seen, "dispatcher", {"aden"})
    assert listed() == [("overload", True, False), ("a.c. off", True, True)]
    alarms.report("aden", "field", {})
    assert listed() == [("overload", False, False)]
    alarms.acknowledge([alarm.id for alarm in alarms.listed()], "dispatcher", {"aden"})
    assert listed() == []


async def test_events_are_bounded_and_searched_as_plain_words(tmp_path, monkeypatch):
    monkeypatch.setattr("station.office.records.journal.KEPT_EVENTS", 3)
    journal = Journal(tmp_path / "office.sqlite")
    for text in "forgotten", "1T clear", "100% 'sure'", "1T occupied":
        journal.event("Aden", "track", text)
    for search, found in ("aden 1t", 2), ("%", 1), ("'", 1), ("_", 0), ("forgotten", 0):
        assert len(await journal.events(search)) == found
    await journal.close()


async def test_an_alarm_that_nobody_has_seen_outlasts_a_restart(tmp_path):
    journal = Journal(tmp_path / "office.sqlite")
    alarms = Alarms(journal)
    alarms.report("Aden", "field", {"seen": "overload", "gone": "a.c. off", "standing": "lamp out"})
    alarms.report("renamed", "link", {"silent": "no indications"})
    alarms.acknowledge([alarm.id for alarm in alarms.listed() if alarm.text == "overload"], "pat", {"aden"})
    alarms.report("Aden", "field", {"seen": "overload", "standing": "lamp out"})
    unseen = [alarm for alarm in alarms.listed() if not alarm.acknowledged]
    journal.note("alarm", "not a place", "not an alarm")
    await journal.close()

    alarms = Alarms(journal := Journal(tmp_path / "office.sqlite"))
    assert alarms.listed() == unseen and [alarm.active for alarm in unseen] == [True, True, False]
    alarms.report("aden", "field", {"standing": "lamp out", "new": "fuse"})
    assert alarms.listed()[0].text == "fuse" and alarms.listed()[1:] == unseen
    alarms.acknowledge([alarm.id for alarm in alarms.listed()], "pat", {"aden"})
    assert [alarm.text for alarm in alarms.listed()] == ["fuse", "lamp out"]  # nothing could clear the third's
    await journal.close()
    assert Alarms(Journal(tmp_path / "office.sqlite")).listed() == []


async def test_records_are_shown_from_memory_while_the_disk_refuses_them_and_then_written(tmp_path):
    (tmp_path / "data").write_text("a file, where the folder should be")
    journal = Journal(tmp_path / "data/office.sqlite")
    assert "data/office.sqlite" in journal.fault
    journal.note("forgotten", "aden", "")
    journal.event("aden", "track", "1T occupied")
    for _ in range(2):
        journal.passing(Passed(5, "aden", "1T", "east", "run", 1))
    for mended in (False, True):
        assert len(await journal.passings(0, 10)) == len(await journal.events("1t")) == 1
        assert await journal.events("2t") == [] and bool(journal.fault) != mended
        if not mended:
            (tmp_path / "data").unlink()
    await journal.close()
    assert Journal(tmp_path / "data/office.sqlite").notes("forgotten") == {"aden": ""}


def sql(statement):
    def spoil(path):
        with closing(sqlite3.connect(path)) as db:
            db.execute(statement)

    return spoil


DAMAGE = {
    "not a database": lambda path: path.write_text("words, and enough of them to be taken for a header" * 9),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:5_000]),
    "a page of events lost": lambda path: path.write_bytes((b := path.read_bytes())[:4096] + bytes(4096) + b[8192:]),
    "a table lost": sql("DROP TABLE events"),
    "newer": sql("PRAGMA user_version = 2"),
}


@pytest.mark.parametrize("spoil", DAMAGE.values(), ids=DAMAGE)
async def test_a_spoilt_file_is_kept_beside_any_earlier_one_and_the_records_go_on(tmp_path, spoil):
    path = tmp_path / "office.sqlite"
    await Journal(path).close()
    for aside in ("office.unusable", "office.2.unusable"):
        spoil(path)
        spoilt, journal = path.read_bytes(), Journal(path)
        journal.note("seals", "aden", "")
        journal.event("aden", "track", aside)
        await journal.flush()
        (loss,) = journal.take_losses()
        assert aside in loss and (tmp_path / aside).read_bytes() == spoilt
        assert [event[3] for event in await journal.events()] == [aside] and not journal.fault
        await journal.close()
        again = Journal(path)
        assert again.notes("seals") == {"aden": ""}
        await again.close()


def test_a_name_is_not_a_formula_in_a_spreadsheet():
    row = passings_csv([Passed(86_400, "-A1", "=1+1", "", "run", 1)]).splitlines()[1]
    assert row.endswith(",'-A1,'=1+1,")
