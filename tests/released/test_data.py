"""What the release kept on disk opens whole: records, kept state, the office's database, logins and keys."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from station.hardware.safe import recall
from station.office.access import Access
from station.office.records.journal import Journal
from station.stationfile import load_station
from tests.released.stored import RELEASED, SECRETS, VERSION
from tests.service.support import command, railway, spawn

LOG = (RELEASED / "answers/log.csv").read_text().splitlines()
LAST_STEP = 148
pytestmark = pytest.mark.usefixtures("in_london")


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(RELEASED / "data/west", tmp_path / "west")


def test_the_record_logs_whole(data):
    status, printed = command("log", "--data", data, "--csv")
    assert (status, printed.splitlines()) == (0, LOG)


def test_the_record_replays_and_explains_as_it_did_or_names_the_release_that_can(data):
    status, printed = command("replay", "--data", data)
    explained, answer = command("explain", "2R", "--relays", "--at", 13, "--data", data)
    if status == 0:
        assert printed.startswith("Replayed 125 steps: the same 63 output changes")
        assert answer == (RELEASED / "answers/explain-2R-at-13.txt").read_text()
    else:
        assert (status, explained) == (3, 2)
        assert VERSION in printed and VERSION in answer


async def test_an_upgraded_station_keeps_what_was_out_of_service_and_adds_to_the_record(data):
    async with railway([load_station(RELEASED / "west.toml")], data=data) as mock:
        state = mock.services["west"].il.state()
    assert (state["out_of_service"], state["detectors"]) == (["ST"], {"DE1": "tripped"})
    logged = command("log", "--data", data, "--csv")[1].splitlines()
    assert logged[: len(LOG)] == LOG and "started" in logged[len(LOG)]
    status, printed = command("replay", "--data", data, "--since", LAST_STEP + 1)
    assert status == 0 and "not replayed" not in printed


def test_the_note_of_the_outputs_still_names_every_one():
    def outputs(wiring):
        return {(w.name, w.device, w.pin, w.safe_level) for w in wiring.all_wires if not w.is_input}

    noted = outputs(recall(RELEASED / "data/west-aden"))
    assert len(noted) == 21
    assert {("36R.red", "", 18, True), ("36R.green", "", 20, False), ("panel.local", "panel", 8, False)} <= noted


async def test_the_office_has_every_event_and_passing_and_adds_to_them(tmp_path):
    path = shutil.copy(RELEASED / "office/office.sqlite", tmp_path / "office.sqlite")
    with closing(sqlite3.connect(path)) as db:
        events = db.execute("SELECT * FROM events ORDER BY rowid DESC").fetchall()
    journal = Journal(path)
    try:
        journal.event("west", "control", "after the upgrade")
        newest, *found = await journal.events()
        passings = await journal.passings(0, 2**40)
    finally:
        await journal.close()
    assert len(events) == 53 and [tuple(event) for event in found] == events and "after the upgrade" in newest
    assert [(p.station, p.point, p.heading) for p in passings] == [("west", "1T", "east"), ("east", "4T", "east")]


async def test_users_log_in_with_their_roles():
    access = Access(users=RELEASED / "users")
    for name, role in ("pat", "dispatcher"), ("sam", "viewer"):
        assert access.user(await access.log_in(name, "throwaway password", "127.0.0.1")) == (name, role)


def test_broker_config_keeps_every_secret_and_choice(tmp_path):
    secrets = shutil.copytree(SECRETS, tmp_path / "secrets")
    with spawn("broker-config", RELEASED / "pair.toml", secrets) as process:
        printed, complaint = process.communicate()
    assert process.returncode == 0 and "controls are signed" in printed, complaint
    derived = ("mosquitto.conf", "acl", "choices.json")  # a later release may have more to say in these
    for path in SECRETS.rglob("*"):
        if path.is_file() and path.name not in derived:
            assert (secrets / path.relative_to(SECRETS)).read_bytes() == path.read_bytes(), path
