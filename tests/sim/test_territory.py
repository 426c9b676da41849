"""A territory file, and block ends that do not match."""

from pathlib import Path

import pytest

from station.errors import FileError
from station.plan.boundaries import joints
from station.plant.territory import load_territory

CONFIG = Path(__file__).parent.parent.parent / "config"
FILES = {
    "line.toml": 'format = 1\nname = "line"\nstations = [\n"a.toml",\n"b.toml",\n]\n',
    "a.toml": 'format = 1\nname = "a"\nplan = ["W 2R> 1T <2L X"]\n[blocks.ab]\ntracks = ["X"]\nneighbour = "b"\n',
    "b.toml": 'format = 1\nname = "B"\nplan = ["Y 4R> 3T <4L E"]\n[blocks.AB]\ntracks = ["Y"]\nneighbour = "a"\n',
}


def load(folder, file="", old="", new=""):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if name == file else text)
    return load_territory(folder / "line.toml")


def test_ends_join_by_name_in_any_case(tmp_path):
    ((west, east),) = joints(load(tmp_path).plants)
    assert (west.station, west.track, east.station, east.track) == ("a", "X", "B", "Y")


def test_a_station_file_is_a_territory_of_one(tmp_path):
    load(tmp_path)
    assert [plant.name for plant in load_territory(tmp_path / "a.toml").plants] == ["a"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("b.toml", "blocks.AB", "blocks.other", "a.toml:6: block ab: B has no block of this name"),
        ("b.toml", 'neighbour = "a"', "", "a.toml:6: block ab: B's end has no neighbour"),
        ("b.toml", 'neighbour = "a"', 'neighbour = "c"', "b.toml:6: block AB: c is not in this territory"),
        ("b.toml", '["Y"]', '["E"]', "a.toml:5: block ab: it leaves both a and B by the east edge"),
        ("a.toml", '"b"\n', '"b"\none_way = "east"', "a.toml:7: block ab: one_way is east here but not set at B"),
        ("a.toml", '"b"\n', '"b"\nline = "wires"', "a.toml:7: block ab: line is wires here but broker at B"),
        ("b.toml", '"a"\n', '"a"\nstale = "5 s"', "a.toml:4: block ab: stale is 3 s here but 5 s at B"),
        ("line.toml", '"a.toml",\n"b.toml"', '"b.toml",\n"a.toml"', "which the territory lists on the other side"),
        ("line.toml", '"b.toml"', '"a.toml"', "line.toml:5: there are two stations named a"),
        ("line.toml", '"b.toml"', '"c.toml"', 'line.toml:5: there is no file "c.toml"'),
        ("line.toml", '"b.toml"', '"b\\u0000"', "line.toml:5: there is no file"),
        ("line.toml", '"b.toml"', '"line.toml"', 'line.toml:5: "line.toml" is a territory'),
        ("line.toml", '"a.toml",\n"b.toml",', "", "line.toml:3: stations: there must be 1 to"),
        ("line.toml", "name =", "title =", "line.toml:2: title: unknown key"),
        ("b.toml", "4R>", "4R>>", "b.toml:3: "),
    ],
)
def test_a_fault_is_named_at_its_line(tmp_path, file, old, new, message):
    with pytest.raises(FileError) as caught:
        load(tmp_path, file, old, new)
    assert message in str(caught.value)
