import pytest

from station.errors import UserError
from station.office.alarms import Alarms
from station.office.journal import Journal, Passed, passings_csv


def test_an_alarm_stays_until_it_has_cleared_and_been_acknowledged():
    alarms = Alarms(lambda *_: None)

    def listed():
        return [(alarm.text, alarm.active, alarm.acknowledged) for alarm in alarms.listed()]

    alarms.report("aden", "field", {"power": "a.c. off"})
    seen = [alarm.id for alarm in alarms.listed()]
    alarms.report("aden", "field", {"power": "a.c. off", "1": "overload"})
    alarms.acknowledge(seen, "dispatcher")
    assert listed() == [("overload", True, False), ("a.c. off", True, True)]
    alarms.report("aden", "field", {})
    assert listed() == [("overload", False, False)]
    alarms.acknowledge([alarm.id for alarm in alarms.listed()], "dispatcher")
    assert listed() == []


async def test_events_are_bounded_and_searched_as_plain_words(tmp_path, monkeypatch):
    monkeypatch.setattr("station.office.journal.KEPT_EVENTS", 3)
    journal = Journal(tmp_path / "office.sqlite")
    for text in "forgotten", "1T clear", "100% 'sure'", "1T occupied":
        journal.event("Aden", "track", text)
    for search, found in ("aden 1t", 2), ("%", 1), ("'", 1), ("_", 0), ("forgotten", 0):
        assert len(await journal.events(search)) == found
    await journal.close()


async def test_records_wait_while_the_disk_refuses_them(tmp_path):
    journal = Journal(tmp_path / "office.sqlite")
    journal._db.execute("PRAGMA query_only = ON")
    journal.passing(Passed(5, "aden", "1T", "east", "run", 1))
    assert await journal.passings(0, 10) == [] and "readonly" in journal.fault
    journal._db.execute("PRAGMA query_only = OFF")
    assert len(await journal.passings(0, 10)) == 1 and not journal.fault
    await journal.close()


def test_a_spoilt_file_is_named(tmp_path):
    (tmp_path / "office.sqlite").write_text("not a database, though it is long enough to be taken for one")
    with pytest.raises(UserError, match=r"office\.sqlite cannot be used"):
        Journal(tmp_path / "office.sqlite")


def test_a_name_is_not_a_formula_in_a_spreadsheet():
    row = passings_csv([Passed(86_400, "-A1", "=1+1", "", "run", 1)]).splitlines()[1]
    assert row.endswith(",'-A1,'=1+1,")
