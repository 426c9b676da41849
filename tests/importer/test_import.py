"""A panel's track comes through as it is joined, its addresses come with it, and whatever is guessed is said."""

import tomllib

import pytest

from station.cli.import_ import import_
from station.errors import UserError
from station.importer import document
from station.importer.convert import convert
from station.importer.document import Document
from station.office.diagram.sheet import draw_sheet
from station.plan.sizes import SIZES
from station.plant.published.describe import plan_of
from station.proof.prover import prove
from station.sim.scenario import run_scenario
from tests.importer.panels import Panel, bean, element, tangle


@pytest.fixture
def imported(tmp_path):
    def imported(panel, *others, name=None, propose=True):
        (path := tmp_path / "panel.xml").write_text(panel.xml(*others), "utf-8")
        return convert(Document(path), name, "t", SIZES["model"].timing, propose)

    return imported


def routes(done, signal):
    return {" ".join(map(str, route.ways)) for route in done.file.plant.routes_from[signal]}


def ways(done):
    """Each way over pointwork, by the tracks at its two ends."""
    graph = done.file.plant.graph
    inner = (end for end in graph.joints if end.side == "east" and graph.joints[end] and graph.behind(end))
    return {(graph.behind(e)[0].track, graph.joints[e][0].track): dict(e.way.switches) for e in inner}


def said(done, words):
    (note,) = (note for note in done.notes if words in note)
    assert words in " ".join(done.text.replace("\n#", " ").split())
    return note.rpartition(": ")[2].removesuffix(".").split(", ")


def junction(old=False, blocks=("West", "Points", "Main", "Güter Gleis"), **keys):
    panel = Panel(old=old)
    panel.point("W", 0, kind="EDGE_CONNECTOR")
    panel.point("A1", 280, eastboundsignalmast="Home")
    panel.turnout("TO1", 300, **{"turnoutname": "1", "blockname": blocks[1]} | keys)
    panel.point("E", 600, kind="EDGE_CONNECTOR")
    panel.point("B", 600, 10, "END_BUMPER")
    panel.line("A1", "W", blocks[0])
    panel.line("A1", "TO1.A", blocks[1])
    panel.line("TO1.B", "E", blocks[2])
    panel.line("B", "TO1.C", blocks[3])
    return panel


def four_ways(panel, ident, corners):
    for letter, (x, y) in zip("ABCD", corners, strict=True):
        panel.point(letter, x, y, "END_BUMPER")
        panel.line(letter, f"{ident}.{letter}", letter)
    return panel


@pytest.mark.parametrize("old", [False, True])
def test_a_junction_is_proved_and_worked(imported, old):
    done = imported(junction(old))
    assert routes(done, "Home") == {"Points[1N] Main", "Points[1R] Guter-Gleis"}
    assert [end.track for end in done.file.plant.graph.buffers] == ["Guter-Gleis"]
    assert tomllib.loads(done.text)["tracks"] == {"Guter-Gleis": {"label": "Güter Gleis"}}
    assert said(done, "are proposed") == ["2LA", "2LB"] and not done.file.warnings
    assert not run_scenario(done.file.logic, "throw 1 reverse; wait 3 s\nclear Home\nexpect Home proceed")
    assert old or prove(done.file.logic).status == "proved"
    assert list(imported(junction(old), propose=False).file.plant.signals) == ["Home"]


def test_closed_is_normal_even_where_it_is_the_branch(imported):
    assert routes(imported(junction(continuing=4)), "Home") == {"Points[1R] Main", "Points[1N] Guter-Gleis"}


@pytest.mark.parametrize(
    ("x", "y", "rear"), [(-99, 0, "P"), (99, 0, "Q"), (10, -99, "P"), (-10, 99, "Q"), (60, -99, "Q")]
)
def test_eastbound_is_rightward_or_steeply_downward(imported, x, y, rear):
    panel = Panel()
    panel.point("A", 0, 0, eastboundsignal="East", westboundsignal="West")
    panel.point("P", x, y, "END_BUMPER")
    panel.point("Q", -x, -y, "END_BUMPER")
    panel.line("A", "Q", "Q")
    panel.line("P", "A", "P")
    signals = imported(panel).file.plant.signals
    assert signals["East"].rear == rear != signals["West"].rear


@pytest.mark.parametrize(
    ("kind", "across"), [("RH_XOVER", ["AC"]), ("LH_XOVER", ["DB"]), ("DOUBLE_XOVER", ["AC", "DB"])]
)
def test_a_crossover_in_one_block(imported, kind, across):
    panel = Panel()
    panel.turnout("X", 300, kind=kind, turnoutname="5", blockname="OS")
    done = imported(four_ways(panel, "X", [(0, -10), (600, -10), (600, 10), (0, 10)]))
    lies = dict.fromkeys(["AB", "DC"], "normal") | dict.fromkeys(across, "reverse")
    assert ways(done) == {tuple(way): {"5": lie} for way, lie in lies.items()}


def test_the_diagonals_of_a_crossover_in_four_blocks_foul(imported):
    panel, blocks = Panel(), {f"block{c}name": f"OS{c}" for c in "bcd"}
    panel.turnout("X", 300, kind="DOUBLE_XOVER", turnoutname="5", blockname="OSa", **blocks)
    plant = imported(four_ways(panel, "X", [(0, -10), (600, -10), (600, 10), (0, 10)])).file.plant
    assert {"OSa[5R]", "OSb[5R]"} in [set(map(str, pair)) for pair in plant.fouls]


@pytest.mark.parametrize("kind", ["SINGLE_SLIP", "DOUBLE_SLIP"])
def test_a_slip_lies_as_its_states_say(imported, kind):
    states = {"A-C": "42", "A-D": "44", "B-D": "24"} | ({"B-C": "22"} if kind == "DOUBLE_SLIP" else {})
    inside = "".join(element(way, f"<turnout>{a}</turnout><turnoutB>{b}</turnoutB>") for way, (a, b) in states.items())
    panel, lie = Panel(), {"2": "normal", "4": "reverse"}
    panel.slip("S", 300, kind, f"<turnout>1</turnout><turnoutB>3</turnoutB><states>{inside}</states>")
    done = imported(four_ways(panel, "S", [(0, 0), (0, 10), (600, 0), (600, -10)]))
    assert ways(done) == {(way[0], way[2]): {"1": lie[a], "3": lie[b]} for way, (a, b) in states.items()}


@pytest.mark.parametrize("second", ["X", "Y", ""])
def test_the_lines_over_a_diamond_conflict_whatever_their_blocks(imported, second):
    panel = Panel()
    panel.diamond("D1", 300, blocknameac="X", blocknamebd=second)
    done = imported(four_ways(panel, "D1", [(0, 0), (0, 10), (600, 0), (600, -10)]))
    signals = {signal.rear: name for name, signal in done.file.plant.signals.items()}
    assert ways(done).keys() == {("A", "C"), ("B", "D")}
    steps = f"clear {signals['A']}\nexpect accepted\nclear {signals['D']}\nexpect refused"
    assert not run_scenario(done.file.logic, steps)


def test_a_reversing_loop_in_one_block_with_nothing_named(imported):
    panel = Panel()
    panel.turnout("TO1", 300, blockname="All of it")
    panel.point("A", 600)
    panel.line("TO1.B", "A", "All of it")
    panel.line("A", "TO1.C", "All of it")
    done = imported(panel)
    assert "~" in done.text and prove(done.file.logic).status == "proved"
    assert said(done, "had no name") == ["TO1"] and said(done, "led nowhere") == ["TO1 A"]
    assert said(done, "became several tracks") == ["All of it"]


def test_a_block_with_a_sensor_is_kept_whole_unless_it_holds_a_passing_loop(imported):
    panel = junction(blocks=("West", "Main", "Main", "Spur"))
    assert set(imported(panel).file.plant.tracks) == {"West", "1T", "Main", "Spur"}
    panel.sensed(Main="IS1")
    assert routes(imported(panel), "Home") == {"Main[1N] T7-edge", "Main[1R] Spur"}

    panel = Panel()
    panel.sensed(Main="IS1")
    panel.turnout("TO1", 100, blockname="Main")
    panel.turnout("TO2", 500, facing=-1, blockname="Main")
    panel.line("TO1.B", "TO2.B", "Main")
    panel.line("TO1.C", "TO2.C", "Loop")
    assert ways(imported(panel))["TO1T", "TO2T"] == {} and len(imported(panel).file.plant.signals) == 6


def wired(system, sensor, turnout, sensor_keys=(), **keys):
    panel = junction()
    panel.sensed(West="Sensor", Main="Sensor")
    panel.table("sensors", bean("sensor", sensor, "Sensor", **dict(sensor_keys)), system=system)
    panel.table("turnouts", bean("turnout", turnout, "1", **keys), system=system)
    return panel


@pytest.mark.parametrize(
    ("panel", "pins"),
    [
        (
            wired("cmri.serial", "CS2003", "CT2B9"),
            {"West": ("node2.input2", False), "1.motor": ("node2.output8", True)},
        ),
        (
            wired("cmri.serial", "CS1", "CT5", {"inverted": "true"}, numBits=2, controlType=1),
            {
                "West": ("node0.input0", True),
                "1.motor-normal": ("node0.output4", True),
                "1.motor-reverse": ("node0.output5", True),
            },
        ),
        (
            wired("dccpp", "DS12", "DT5", inverted="true"),
            {
                "West": ("dcc.sensor12", True),
                "1.motor-normal": ("dcc.accessory5", False),
                "1.motor-reverse": ("dcc.accessory5", False),
            },
        ),
        (
            wired("cmri.serial", "CS0", "CT5", numBits=2, controlType=1, inverted="true"),
            {"1.motor-normal": ("node0.output4", False), "1.motor-reverse": ("node0.output5", False)},
        ),
        (
            wired("cmri.serial", "CS0", "CT5", numBits=2),
            {"1.motor-normal": ("node0.output5", True), "1.motor-reverse": ("node0.output4", True)},
        ),
        (wired("mqtt", "MS7", "MT7"), {"West": ("mqtt.7", False), "1.motor": ("mqtt.7-out", True)}),
        (wired("nce", "NS1", "NT1"), {}),
        (wired("cmri.serial", "CS999001", "CT0"), {}),
    ],
)
def test_addresses_become_pins(imported, panel, pins):
    """A track is on when it is clear."""
    wiring = imported(panel).file.wiring
    assert {wire.name: (wiring.pin_name(wire), wire.active_high) for wire in wiring.wires} == pins


def test_a_mast_is_wired_through_its_head_and_a_switch_has_its_feedback(imported):
    panel = junction()
    lamps = "".join(element("turnoutname", f"CT{n}", defines=c) for n, c in enumerate(("green", "yellow", "red"), 30))
    points = bean("turnout", "CT60", "1", feedback="ONESENSOR", sensor1="CS4")
    panel.table("turnouts", points, *(bean("turnout", f"CT{n}") for n in (30, 31, 32)), system="cmri.serial")
    panel.table("sensors", bean("sensor", "CS4"), system="cmri.serial")
    panel.table("signalheads", bean("signalhead", "IH1", "H", lamps))
    panel.table("signalmasts", bean("signalmast", "IF$shsm:basic:one-low(H)", "Home"))
    file = imported(panel).file
    pins = {wire.name: wire.pin for wire in file.wiring.wires}
    assert pins == {"1.motor": 59, "1.reverse": 3, "Home.green": 29, "Home.yellow": 30, "Home.red": 31}
    assert file.plant.switches["1"].contacts == ("reverse",) and file.wiring.devices["node0"].node == "susic"


def test_names_stay_text(imported):
    odd = 'x"]\n[never]\n# \\ \u2028<b>' + "y" * 99
    panel = junction(blocks=(odd, "駅", "a b", "A_B"), turnoutname=odd + "1")
    panel.name = odd
    done = imported(panel, Panel(odd + "2"))
    assert len(done.file.plant.tracks) == 4 and "never" not in tomllib.loads(done.text)
    assert tomllib.loads(done.text)["tracks"]["Block"] == {"label": "駅"}


@pytest.mark.parametrize("seed", [*range(12), 13, 155, 252, 421])
def test_any_tangle_gives_a_file_that_checks_and_draws(imported, seed):
    plant = imported(tangle(seed)).file.plant
    drawing = draw_sheet("t", [plan_of(plant)], 2400, False)
    assert all(name in drawing for name in plant.signals)


def test_the_command_takes_the_largest_panel_and_overwrites_nothing(tmp_path, capsys):
    small, path, out = Panel("Small"), tmp_path / "in.xml", tmp_path / "my line.toml"
    small.line("nowhere", "nor here", "Only")
    path.write_text('<!DOCTYPE layout-config SYSTEM "layout-config.dtd">' + small.xml(junction()), "utf-8")
    import_(path, out)
    assert 'name = "my-line"' in (text := out.read_text("utf-8")) and "--panel: Small." in capsys.readouterr().out
    with pytest.raises(UserError, match="already exists"):
        import_(path, out, "small")
    assert out.read_text("utf-8") == text
    import_(path, other := tmp_path / "b.toml", "small", "park")
    assert tomllib.loads(other.read_text())["plan"] == ["Only"]
    with pytest.raises(UserError, match="Did you mean Small"):
        import_(path, tmp_path / "c.toml", "Smal")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not sound XML"),
        ("<layout-config>\n<a>\n</layout-config>", ":3: this is not sound XML: mismatched tag"),
        ('<?xml version="1.0" encoding="rot13"?><layout-config/>', "encoding"),
        ("<svg/>", "not a JMRI panel file"),
        ("<layout-config><paneleditor/></layout-config>", "no Layout Editor panel"),
        (Panel().xml(), "has no track"),
        ('<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><layout-config>&b;</layout-config>', "entities"),
        ('<!DOCTYPE a [<!ENTITY a SYSTEM "in.xml">]><layout-config>&a;</layout-config>', "entities"),
        ("<layout-config>" + "<a>" * 99, "50 deep"),
        ("<layout-config>" + " " * 2000, "over the limit of 1,000 bytes"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_and_nothing_is_written(tmp_path, monkeypatch, text, words):
    monkeypatch.setattr(document, "MAX_BYTES", 1000)
    (path := tmp_path / "in.xml").write_text(text)
    with pytest.raises(UserError, match=words):
        import_(path, tmp_path / "out.toml")
    assert list(tmp_path.iterdir()) == [path]
