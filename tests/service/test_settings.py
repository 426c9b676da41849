"""The service's tables in the station file, and the guards on controls, on virtual time."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import FileError, WordingError
from station.link.mqtt.gate import CONTROL_BURST, CONTROLS_PER_S, REMEMBERED_IDS, Gate
from station.link.mqtt.guards import TOKEN, Tokens
from station.link.mqtt.messages import ControlRequest, Junk, Question, decode
from station.link.mqtt.settings import Broker, parse_broker
from station.link.security.secrets import Credentials
from station.stationfile import load_stations, parse_station
from tests.service.support import SIDING


@pytest.mark.parametrize(
    ("url", "broker"),
    [
        ("mqtt://office", Broker("office", 1883)),
        (" MQTTS://Office.Local/ ", Broker("office.local", 8883, tls=True)),
        ("mqtt://[::1]:99", Broker("::1", 99)),
    ],
)
def test_broker_addresses(url, broker):
    assert parse_broker(url) == broker == parse_broker(str(broker))


@pytest.mark.parametrize(
    "url",
    [
        "",
        "office",
        "http://a",
        "mqtt://",
        "mqtt://a:0",
        "mqtt://a:99999",
        "mqtt://a/b",
        "mqtt://a..b",
        "mqtt://[",
        "mqtt://u:secret@a",
    ],
)
def test_bad_broker_addresses(url):
    with pytest.raises(WordingError) as error:
        parse_broker(url)
    assert "secret" not in str(error.value)


def test_every_table_reports_its_errors_at_once():
    text = SIDING + '[mqtt]\nbroker = "x"\nprefix = "a/#"\nport = 1\n[recorder]\nsize = 5\n[wiring]\n9T = 5\n'
    with pytest.raises(FileError) as error:
        parse_station(text, "s.toml")
    lines = text.split("\n")
    faulty = [lines[problem.line - 1] for problem in error.value.problems if not problem.warning]
    assert faulty == ['broker = "x"', 'prefix = "a/#"', "port = 1", "size = 5", "9T = 5"]


def test_a_territory_reports_the_service_tables_of_a_station_whose_plan_is_faulty_too(tmp_path):
    (tmp_path / "t.toml").write_text('format = 1\nname = "t"\nstations = ["a.toml", "gone.toml"]\n')
    (tmp_path / "a.toml").write_text(SIDING.replace('["WA"]', '["XX"]') + '[recorder]\nsize = "1 kB"\n')
    with pytest.raises(FileError) as error:
        load_stations(tmp_path / "t.toml")
    assert all(words in str(error.value) for words in ("gone.toml", '"XX"', "too small"))


def test_a_token_lasts_ten_seconds_from_when_it_was_last_published():
    tokens = Tokens(TOKEN)
    token = tokens.issue(100)
    assert tokens.issue(100.5) == token and tokens.issue(101) != token
    assert tokens.is_fresh(token, 110.5) and not tokens.is_fresh(token, 110.6)
    assert not Tokens(TOKEN).is_fresh(token, 101) and not tokens.is_fresh("", 101)


def test_the_rate_limit_spares_cancel_and_a_flood_of_cancels_washes_out_no_other_id():
    gate = Gate("s", Credentials(), lambda text: text.startswith("cancel"))
    token = gate.issue(0)["token"]

    def passes(id, text, now_s):
        return gate.refusal(ControlRequest(id, text, token), now_s) is None

    assert sum(passes(f"a{n}", "clear 2R", 0) for n in range(2000)) == CONTROL_BURST
    assert all(passes(f"b{n}", "cancel 2R", 0) for n in range(REMEMBERED_IDS + 1))
    assert sum(passes(f"c{n}", "clear 2R", 1) for n in range(2000)) == CONTROLS_PER_S
    assert not passes("a0", "clear 2R", 5) and passes("new", "clear 2R", 5)


_JSON_PIECES = ['{"id":', '"a"', ",", '"control":', '"token":', '"explain":', "1e999", "[", "]", "}", '"\\ud800"']


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.binary() | st.lists(st.sampled_from(_JSON_PIECES)).map(lambda parts: "".join(parts).encode()))
def test_any_message_is_read_or_is_junk_with_a_reason(payload):
    for shape in (ControlRequest, Question):
        try:
            assert isinstance(decode(payload, shape).id, str)
        except Junk as junk:
            assert junk.why
