"""What `station check` says of a file."""

from pathlib import Path

import pytest

from station.cli.check import check
from station.errors import FileError
from station.stationfile import check_stations, load_stations

CONFIG = Path(__file__).parents[2] / "config"
HEAD = 'format = 1\nname = "t"\n'
SIDING = HEAD + 'plan = ["WA 2R> 1T[1N] <2L MT", "WA 1T[1R] ST"]\n'


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (HEAD + 'plan = ["A 2R> 1T[1N] B", "A 1T[1R]"]', "west of A; east of B, 1T[1R]"),
        (HEAD + 'plan = ["A S1> B S2> A"]', "none"),
        (HEAD + 'plan = ["A <2L B"]\n[blocks.b]\ntracks = ["B"]\nneighbour = "elm"', "west of A; east of B (to elm)"),
    ],
)
def test_the_edges_are_listed(tmp_path, capsys, text, edges):
    (file := tmp_path / "t.toml").write_text(text)
    check(file)
    good, listed = capsys.readouterr().out.splitlines()
    assert good.startswith("t is good: ") and listed == f"  Edges, where the plan stops: {edges}"


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ("", "no signal stops a train"),
        ("[wirring]", "Did you mean wiring?"),
        ("[wiring]\nWB = 17", "there is no terminal"),
        ("[wiring]\nWA = 17", "there is no pin for"),
        ("[hardware]\nchatter = 1", "a whole number"),
        ("[mqtt]\nbroker = 1", "mqtt.broker"),
    ],
)
def test_checking_finds_all_that_loading_does(tmp_path, tables, said):
    def problems(read):
        try:
            return read()
        except FileError as error:
            return error.problems

    (file := tmp_path / "t.toml").write_text(SIDING + tables)
    checked = problems(lambda: check_stations(file)[0][1])
    assert checked == problems(lambda: load_stations(file)[0].warnings)
    assert said in "\n".join(map(str, checked))


def test_each_station_of_a_territory_is_checked(capsys):
    check(CONFIG / "aden.toml")
    said = capsys.readouterr().out
    assert "west-aden is good" in said and "east-aden is good" in said and said.count("Edges") == 2
