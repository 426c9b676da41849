"""What an office believes, on virtual time, with the test in the broker's place."""

import hashlib
import hmac
import json
from contextlib import suppress

import pytest

from station.link.mqtt.client import ANSWER_S, LONG_ANSWER_S
from station.link.mqtt.guards import BRIEF_TOKEN, TOKEN, Tokens
from station.link.mqtt.heard import MAX_RUNS, Disbelieved, Heard
from station.link.security.seals import BrokenSeal, Seal, read_seal, seal

KEY = bytes(range(32))
STATE = seal(KEY, "Aden", "state", b'{"tracks":{"1T":"occupied"}}', Seal("a1", 7))


def test_the_seal_is_as_the_manual_describes_it():
    digest = hashlib.sha256(b'{"tracks":{"1T":"occupied"}').hexdigest()
    signature = hmac.new(KEY, f'["state","aden","a1",7,"{digest}"]'.encode(), hashlib.sha256).hexdigest()
    assert json.loads(STATE) == {"tracks": {"1T": "occupied"}, "seal": f"a1 7 {signature}"}
    assert read_seal(KEY, "aden", "state", STATE) == ("a1", 7)


def test_a_seal_fits_no_other_bytes_key_station_or_topic():
    altered = [STATE[:n] + bytes([STATE[n] ^ 1]) + STATE[n + 1 :] for n in range(len(STATE))]
    for payload in (*altered, STATE[:-1] + b',"tracks":{}}', b'{"tracks":{"a":"clear","seal":"clear"}}'):
        with suppress(BrokenSeal):
            assert read_seal(KEY, "aden", "state", payload) is None
    for other in ((bytes(32), "aden", "state"), (KEY, "casey", "state"), (KEY, "aden", "reply")):
        with pytest.raises(BrokenSeal):
            read_seal(*other, STATE)


@pytest.mark.parametrize(("lifetime", "patience_s"), [(BRIEF_TOKEN, ANSWER_S), (TOKEN, LONG_ANSWER_S)])
def test_a_token_is_dead_before_whoever_first_saw_it_gives_up(lifetime, patience_s):
    tokens = Tokens(lifetime)
    first = tokens.issue(0)
    for ms in range(0, 2_000, 7):  # a busy station publishes it again and again
        tokens.issue(ms / 1000)
    assert tokens.is_fresh(first, 3.9) and not tokens.is_fresh(first, patience_s - 0.5)


def say(heard, now_s, run, made_s=None, spelling="aden"):
    """A state; with `made_s`, a sealed one. Gives the roll call that it brings."""
    mark = None if made_s is None else Seal(run, round(made_s * 1000))
    return heard.take_state(now_s, spelling, {"run": run, "made": made_s}, mark)


def proved():
    """The station's clock read 0 at 100 by the office's."""
    heard = Heard("aden", KEY)
    heard.vouch(100, "state", STATE)
    call = say(heard, 110, "a1", 10)
    assert heard.live(110) is None
    assert not heard.take_answer(110, "another office's", Seal("a1", 10_000)) and heard.live(110) is None
    assert heard.take_answer(110.1, call, Seal("a1", 10_050)) and heard.live(110.1)["made"] == 10
    return heard


def test_states_that_are_played_slowly_or_again_are_not_shown():
    heard = proved()
    say(heard, 112, "a1", 12)
    say(heard, 113, "a1", 11)
    assert heard.live(113)["made"] == 12
    for now_s in range(114, 130):  # each is genuine and newer than the last, but they fall behind
        say(heard, now_s, "a1", 12 + (now_s - 113) / 10)
        assert (heard.live(now_s) is not None) == (now_s <= 117)


def test_yesterdays_run_is_not_shown_and_is_no_namesake():
    heard = proved()
    for now_s in range(111, 120):
        say(heard, now_s, "a1", now_s - 100)
        assert say(heard, now_s, "ff", 5_000 + now_s)
        assert heard.live(now_s)["run"] == "a1" and not heard.doubts(now_s)


def test_a_reading_of_the_clock_is_taken_again_and_does_not_last_for_ever():
    heard = proved()
    assert say(heard, 150, "a1", 50) is None
    assert say(heard, 200, "a1", 100) and heard.live(200)
    assert say(heard, 500, "a1", 400) and heard.live(500) is None


def test_once_it_has_sealed_nothing_without_a_seal_is_believed():
    heard = Heard("aden", KEY)
    assert heard.vouch(0, "state", b"{}") is None and say(heard, 0, "old") is None
    assert heard.live(0) and list(heard.doubts(0)) == ["unsealed"]
    heard.vouch(1, "state", STATE)
    assert heard.live(1) is None
    for payload, doubt in ((b"{}", "seal-missing"), (STATE.replace(b"occupied", b"clear"), "broken-seal")):
        with pytest.raises(Disbelieved):
            heard.vouch(2, "state", payload)
        assert doubt in heard.doubts(2)
    assert not heard.doubts(8)


def test_a_station_is_believed_when_it_says_that_its_name_is_taken():
    heard = proved()
    heard.take_state(111, "aden", {"alarms": {"name taken": "..."}}, Seal("a1", 11_000))
    assert heard.live(111) is None and list(heard.doubts(111)) == ["name-taken"]
    say(heard, 112, "a1", 12)
    assert heard.live(112) and not heard.doubts(112)


def test_a_restart_is_no_namesake_but_a_run_that_is_heard_again_is():
    heard = Heard("aden", None)
    for now_s, run in enumerate("aabb"):
        say(heard, now_s, run)
        assert heard.live(now_s)["run"] == run
    say(heard, 4, "a", spelling="Aden")
    assert heard.live(4) is None and list(heard.doubts(4)) == ["name-taken"]
    assert heard.spellings(4) == {"aden", "Aden"}
    say(heard, 10, "a", spelling="Aden")
    assert heard.live(10) and heard.spellings(10) == {"Aden"}
    for n in range(100):
        say(heard, 11, str(n), spelling=str(n))
    assert len(heard.spellings(11)) == MAX_RUNS
