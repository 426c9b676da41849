import subprocess
import sys
from collections import Counter
from itertools import combinations, pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from station.link.mqtt.messages import encode
from station.office.diagram.drawing import Drawing
from station.office.diagram.layout import Layout
from station.office.diagram.meetings import ties
from station.office.diagram.sheet import draw_sheet, pins_from, west_to_east
from station.office.panels import build_panels, read_plan
from station.plant.published.describe import Plan, PlanBlock, PlanSwitch, PlanWay, plan_of
from station.plant.territory import load_territory
from tests.office.plans import SHAPES, SIDING_END, described, write_station

CONFIG = Path(__file__).parents[2] / "config"
TERRE_HAUTE = CONFIG / "terre-haute.toml"


def side(a, b, c):
    return round((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x), 3)


def crossings(layout):
    """The tracks of each pair of lines that cross. A slope counts as one line."""
    slopes = [(s.west, s.east, {part.track for part in s.segments}) for s in layout.strands.slopes]
    level = [(s.west, s.east, {s.track}) for s in layout.rails.segments if s not in layout.strands.slope_of]
    return [
        (one, other)
        for (a, b, one), (c, d, other) in combinations(slopes + level, 2)
        if side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
    ]


def check_readable(layout):
    plan, segments = layout.plan, layout.rails.segments
    ends = {}
    for n in range(len(plan.ways)):
        pieces = [segment for segment in segments if n in segment.ways]
        (west,) = {s.west for s in pieces} - {s.east for s in pieces}
        (east,) = {s.east for s in pieces} - {s.west for s in pieces}
        assert all(end.joint or end in layout.rails.bends for end in (west, east)), "each way is one unbroken line"
        passed = {node.switch for s in pieces for node in (s.west, s.east)} - {None}
        turnouts = {name for name in plan.ways[n].switches if plan.switches[name].form == "turnout"}
        assert passed == turnouts, "through its own switches"
        ends[n] = west, east
    for n, way in enumerate(plan.ways):
        for onto in way.east:
            assert ends[n][1] is ends[onto][0] or (ends[n][1], ends[onto][0]) in layout.returns
    assert all(0 <= s.west.x <= s.east.x <= layout.width for s in segments)
    level = [s for s in segments if s.west.y == s.east.y]
    for a, b in combinations(level, 2):
        assert a.west.y != b.west.y or a.east.x <= b.west.x + 0.01 or b.east.x <= a.west.x + 0.01
    drawn = {(e.get("data-kind"), e.get("data-name")) for e in Drawing(layout).root.iterfind("*[@data-kind]")}
    named = {"track": {way.track for way in plan.ways}, "switch": plan.switches, "signal": plan.signals}
    named |= {"crossing": plan.crossings, "block": plan.blocks, "detector": plan.detectors}
    assert drawn == {(kind, name) for kind, names in named.items() for name in names}, "all can be clicked"
    for crossing in plan.crossings.values():
        assert len({round(layout.lamps[t].west.x + layout.lamps[t].east.x) for t in crossing.islands}) == 1
    assert all(one & other for one, other in crossings(layout)), "lines cross only at diamonds"
    assert len(crossings(layout)) == len(layout.rails.diamonds)


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_is_drawn_as_it_is_built(name, tmp_path):
    layout = Layout(described(tmp_path, name, SHAPES[name]), {})
    check_readable(layout)
    assert len(crossings(layout)) == (name in ("diamond", "scissors", "double-junction", "crossover-over-a-track"))
    assert len(layout.strands.slips) == (name in ("double-slip", "ladder-in-one-track"))
    assert len(layout.returns) == {"oval": 1, "double-oval": 2}.get(name, 0)


@pytest.mark.parametrize("path", sorted(CONFIG.glob("wayside/*.toml")), ids=lambda path: path.stem)
def test_each_wayside_example_is_readable(path):
    (plant,) = load_territory(path).plants
    check_readable(Layout(plan_of(plant), {}))


def test_the_tiers_of_a_sheet_are_even(tmp_path):
    plans = [described(tmp_path, name, SIDING_END) for name in "abcd"]
    sheet = ElementTree.fromstring(draw_sheet("line", plans, width=round(3.5 * Layout(plans[0], {}).width) + 80))
    tiers = Counter(plant.get("transform").split()[1] for plant in sheet.iterfind("*[@class='plant']"))
    assert list(tiers.values()) == [2, 2]


def test_the_main_line_is_straight_and_the_first_line_of_the_plan_is_on_top(tmp_path):
    lamps = Layout(described(tmp_path, "end", SIDING_END), {}).lamps
    assert lamps["WA"].west.y == lamps["1T"].west.y == lamps["MT"].west.y < lamps["ST"].west.y
    assert lamps["WA"].west.x < lamps["1T"].west.x < lamps["MT"].west.x


def test_terre_haute_is_readable_and_its_lines_meet_at_every_border():
    layouts = []
    for plant in load_territory(TERRE_HAUTE).plants:
        plan = plan_of(plant)
        layouts.append(Layout(plan, pins_from(layouts[-1] if layouts else None, plan)))
        check_readable(layouts[-1])
        assert not list(ties(layouts[-1]))
    for west, east in pairwise(layouts):
        assert west.rows_at("east") == east.rows_at("west") != {}
    (knightsville,) = (layout.lamps for layout in layouts if layout.plan.name == "knightsville")
    assert knightsville["ST"].west.y == knightsville["YT"].west.y, "one spur begins where the other has ended"


def test_stations_are_ordered_by_their_blocks():
    def station(name, **sides):
        return Plan(1, name, [], blocks={far: PlanBlock(["T"], far, side) for side, far in sides.items()})

    plans = [station("a", west="m"), station("m", west="z", east="a"), station("z", east="m"), station("b")]
    by_name = {plan.name: plan for plan in plans}
    assert west_to_east(by_name) == ["b", "z", "m", "a"]
    assert west_to_east(by_name, first=["a"]) == ["a", "b", "z", "m"]
    ring = {"a": station("a", west="b", east="b"), "b": station("b", west="a", east="a")}
    assert west_to_east(ring) == ["a", "b"]


ways = st.builds(
    PlanWay,
    st.sampled_from("ABCD"),
    st.dictionaries(st.sampled_from("135"), st.sampled_from(["normal", "reverse"])),
    st.lists(st.integers(0, 7), max_size=3),
    st.dictionaries(st.sampled_from(["east", "west"]), st.sampled_from(["2R", "2L"])),
)


@settings(max_examples=20, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(ways, min_size=8, max_size=8))
def test_a_plan_that_is_no_railway_still_gives_a_panel(ways):
    plan = read_plan(encode(Plan(1, "odd", ways, switches=dict.fromkeys("135", PlanSwitch()))))
    assert build_panels(["odd"], {"odd": plan}, {})["odd"].layout is not None


def draw(*words):
    return subprocess.run([sys.executable, "-m", "station", "draw", *words], capture_output=True, text=True)


def test_draw_writes_a_sheet_with_every_signal_and_will_not_overwrite_the_plan(tmp_path):
    file = write_station(tmp_path, "end", SIDING_END)
    sheet = ElementTree.fromstring(draw(file).stdout)
    assert {e.get("data-name") for e in sheet.iterfind(".//*[@data-kind='signal']")} == {"2R", "2LA", "2LB"}
    refused = draw(file, "-o", file)
    assert refused.returncode == 2 and "would overwrite" in refused.stderr
    assert file.read_text().startswith("format")
