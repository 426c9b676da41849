"""Reading a client's secrets, the `[line]` table, and signatures on controls."""

import hashlib
import hmac
from pathlib import Path

import pytest

from station.errors import FileError, UserError
from station.link.line.lines import Lines
from station.link.line.settings import LineSettings, line_keys, throwaway_keys
from station.link.security.secrets import Credentials, format_keys, load_credentials, read_keys
from station.stationfile import load_station, load_stations
from tests.link.railway import write_territory

KEY = bytes(range(32))
SIGNER = Credentials(control_keys={"aden": KEY, "casey": KEY})
CONTROL = ("Aden", "7", "token", "clear 2R")


def test_the_signature_is_as_the_manual_describes_it():
    text = b'["control","aden","7","token","clear 2R"]'
    assert SIGNER.sign(*CONTROL) == hmac.new(KEY, text, hashlib.sha256).hexdigest()
    assert SIGNER.verify(*CONTROL, SIGNER.sign(*CONTROL)) is None


@pytest.mark.parametrize(
    "altered",
    [
        ("casey", "7", "token", "clear 2R"),
        ("aden", "8", "token", "clear 2R"),
        ("aden", "7", "newer", "clear 2R"),
        ("aden", "7", "token", "clear 2L"),
        ("aden", "7t", "oken", "clear 2R"),
    ],
)
def test_a_signature_fits_no_other_control(altered):
    assert "signature is wrong" in SIGNER.verify(*altered, SIGNER.sign(*CONTROL))


def test_a_station_with_keys_never_falls_back_to_unsigned():
    assert "only signed controls" in SIGNER.verify(*CONTROL, "")
    assert "signature is wrong" in SIGNER.verify(*CONTROL, "é\ud800")
    assert "no key for marshall" in SIGNER.verify("marshall", *CONTROL[1:], "")
    assert Credentials().verify(*CONTROL, "") is None


@pytest.mark.parametrize(
    ("files", "tls", "message"),
    [
        ({"password": "hunter2"}, False, "no username file"),
        ({"username": "a", "password": "hunter2\nhunter2"}, False, "one short line"),
        ({"ca.crt": "hunter2"}, False, "Use mqtts://"),
        ({"ca.crt": "hunter2"}, True, "not a readable PEM certificate"),
        ({"client.key": "hunter2"}, True, "not a readable pair"),
        ({"control.keys": 'format = 1\n[keys]\naden = "hunter2"'}, False, "control.keys:3: keys.aden: a key is 64"),
        ({"control.keys": "format = 1\n[keys]\naden = hunter2"}, False, "control.keys:3: this is not valid"),
        ({"control.keys": "format = 2"}, False, "format 1"),
        ({"control.keys": "format = 1"}, False, "there are no keys"),
        ({"stations": "", "broker": ""}, False, "every client's secrets"),
    ],
)
def test_a_bad_folder_is_explained_without_showing_a_secret(tmp_path, files, tls, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=message) as caught:
        load_credentials(tmp_path).client_options(tls)
    assert "hunter2" not in str(caught.value).replace(str(tmp_path), "")


def test_missing_secrets_are_an_error_if_they_were_asked_for(tmp_path):
    with pytest.raises(UserError, match="not a folder of secrets"):
        load_credentials(tmp_path / "absent")
    for folder in (None, tmp_path):
        with pytest.raises(UserError, match="signed_controls is on"):
            load_credentials(folder, signed_controls=True)


def test_secrets_saved_by_notepad_are_read_and_never_printed(tmp_path):
    (tmp_path / "username").write_bytes(b"\xef\xbb\xbfoffice\r\n")
    (tmp_path / "password").write_text("hunter2\r\n", "utf-16")
    (tmp_path / "control.keys").write_text(format_keys({"Aden": KEY}).upper().replace("\n", "\r\n"))
    credentials = load_credentials(tmp_path)
    assert credentials == Credentials(tmp_path, "office", "hunter2", {"aden": KEY})
    assert "hunter2" not in repr(credentials) and repr(KEY) not in repr(credentials)


def test_a_file_is_checked_without_its_keys_and_runs_with_the_line_dead(tmp_path):
    write_territory(tmp_path)
    path = tmp_path / "aden.toml"
    path.write_text(path.read_text().replace('["4R"]', '["4r"]\nkeys = "private/aden.keys"'))
    aden = load_station(path)
    assert aden.line == LineSettings(tmp_path / "private/aden.keys", ("4R",))
    lines = Lines(aden.plant, line_keys(aden.line, None))
    assert lines.send(0, dict.fromkeys(aden.logic.outputs, True), dict) == []
    assert not any(lines.inputs(0).values())
    assert "no key" in lines.alarms(0)["single.line"]
    assert lines.alarms(1) == {}


def test_the_named_key_file_comes_before_the_folders(tmp_path):
    (tmp_path / "line.keys").write_text(format_keys({"marshall": KEY}))
    (tmp_path / "other").write_text(format_keys({"marshall": bytes(32)}))
    assert line_keys(LineSettings(), tmp_path) == {"marshall": KEY}
    assert line_keys(LineSettings(tmp_path / "other"), tmp_path) == read_keys(tmp_path / "other")
    assert line_keys(LineSettings(Path("absent")), tmp_path) == {}


def test_a_misspelt_signal_is_reported_with_its_line(tmp_path):
    write_territory(tmp_path)
    path = tmp_path / "aden.toml"
    path.write_text(path.read_text().replace('["4R"]', '["46L"]'))
    with pytest.raises(FileError, match=r'aden.toml:21: line.proved_stop: there is no signal "46L"'):
        load_station(path)


def test_throwaway_keys_pair_the_neighbours_and_are_never_the_same_twice(tmp_path):
    plants = [each.plant for each in load_stations(write_territory(tmp_path))]
    keys = throwaway_keys(plants)
    assert keys["Aden"]["marshall"] == keys["marshall"]["aden"] != throwaway_keys(plants)["Aden"]["marshall"]
