"""Manual block signal 46L: nothing but a fresh answer from a running scan reads as "at stop"."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.link.line.stop import CODE_PERIOD_MS, MAX_OFFICES, PROOF_LASTS_MS, StopReceiver, StopTransmitter

KEY = bytes(32)


def answer(office, now, aspect="stop", station="Farrington", key=None):
    field = StopTransmitter(station, ["46L"], key)
    field.receive(office.challenge(now))
    (payload,) = field.send({"46L": aspect, "46R": "stop"})
    assert field.send({"46L": aspect}) == []
    return payload


@pytest.fixture
def office():
    return StopReceiver("farrington")


def test_the_code_holds_the_lamp_and_silence_puts_it_out(office):
    assert not office.at_stop(0, "46L")
    for now in range(0, 10_000, CODE_PERIOD_MS):
        office.receive(now + 50, answer(office, now))
        assert office.at_stop(now + CODE_PERIOD_MS + 50, "46L")
    assert not office.at_stop(now, "46R")
    assert office.at_stop(now + PROOF_LASTS_MS - 1, "46L")
    assert not office.at_stop(now + PROOF_LASTS_MS, "46L")


@pytest.mark.parametrize("aspect", ["clear", "restricting", "stop-and-proceed", "dark"])
def test_another_aspect_puts_it_out_and_a_replay_does_not_relight_it(office, aspect):
    recording = answer(office, 0)
    office.receive(1, recording)
    office.receive(334, answer(office, 333, aspect))
    office.receive(335, recording)
    assert not office.at_stop(335, "46L")


def test_two_answers_to_one_challenge_give_the_worse(office):
    for aspect in ("stop", "clear", "stop"):
        office.receive(1, answer(office, 0, aspect))
    assert not office.at_stop(1, "46L")


def test_a_station_that_thaws_and_answers_an_old_challenge_proves_nothing(office):
    office.receive(PROOF_LASTS_MS, answer(office, 0))
    assert not office.at_stop(PROOF_LASTS_MS, "46L")


def test_an_answer_retained_from_an_earlier_office_proves_nothing(office):
    office.receive(1, answer(StopReceiver("farrington"), 0))
    assert not office.at_stop(1, "46L")


def test_an_answer_to_a_challenge_not_yet_sent_proves_nothing(office):
    office.receive(0, answer(office, 60_000))
    assert not office.at_stop(60_000, "46L")


def test_another_stations_answer_proves_nothing(office):
    office.receive(1, answer(office, 0, station="aden"))
    assert not office.at_stop(1, "46L")


def test_an_office_with_the_key_wants_the_answer_signed():
    office = StopReceiver("farrington", KEY)
    altered = json.loads(answer(office, 0, "clear", key=KEY)) | {"at_stop": ["46L"]}
    for payload in (answer(office, 0), answer(office, 0, key=b"1" * 32), json.dumps(altered).encode()):
        office.receive(1, payload)
        assert not office.at_stop(1, "46L")
    office.receive(1, answer(office, 0, key=KEY))
    assert office.at_stop(1, "46L")


def test_a_flood_of_challenges_is_bounded():
    field = StopTransmitter("farrington", ["46L"])
    for _ in range(100):
        field.receive(StopReceiver("farrington").challenge(0))
    assert len(field.send({})) == MAX_OFFICES


@given(st.binary() | st.sampled_from([b"{}", b'{"x":' + b"[" * 9000, b'{"format":2,"run":"0000000000000000","ms":0}']))
def test_junk_harms_neither_end(junk):
    office, field = StopReceiver("farrington"), StopTransmitter("farrington", ["46L"])
    office.receive(0, junk)
    field.receive(junk)
    assert not office.at_stop(0, "46L") and not field.waiting
