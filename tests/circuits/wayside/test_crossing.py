"""What scenarios cannot see of a crossing: the flashers' times, the records, and the safe state."""

import json
from itertools import pairwise
from random import Random

import pytest

from station.core import Interlocking, Logic
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script
from tests.circuits.wayside.equipped import bare_plan, toml, within
from tests.random_plans import plant_of

ROAD = 'format = 1\nname = "x"\nplan = ["1T 2T 3T"]\n[crossings.road]\nislands = ["2T"]\napproaches = ["1T", "3T"]\n'
AT_REST_MS = 200_000


def at_rest(settings=""):
    il = Interlocking(Logic(plant_of(ROAD + settings)))
    il.scan(0, {name: terminal.rest for name, terminal in il.logic.inputs.items()})
    run(il, 0, AT_REST_MS)
    il.take_events()
    return il


def run(il, now_ms, until_ms, changes=None):
    while (now_ms := il.next_due_ms(now_ms, flashers=False)) is not None and now_ms <= until_ms:
        il.scan(now_ms)
    il.scan(until_ms, changes or {})


@pytest.mark.parametrize(("setting", "flashes"), [("", 50), ("flashes = 35", 35), ("flashes = 65", 65)])
def test_lamps_alternate_at_their_rate_however_late_the_scans(setting, flashes):
    il, now_ms, lateness, left = at_rest(setting), AT_REST_MS, Random(1), []
    il.scan(now_ms, {"1T": False})
    while now_ms < AT_REST_MS + 3_600_000:
        il.scan(now_ms)
        outputs = il.outputs(now_ms)
        assert outputs["road.left"] != outputs["road.right"]
        left.append(outputs["road.left"])
        now_ms = il.next_due_ms(now_ms) + lateness.randrange(200)
    a_minute = sum(now and not before for before, now in pairwise(left)) / 60
    assert 35 <= round(a_minute, 1) <= 65 and a_minute == pytest.approx(flashes, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "warning_ms", "value", "detail", "alarms"),
    [
        ("", 20_000, "20.0", "train on 2T", []),
        ("", 19_999, "19.9", "train on 2T", ["road.short-warning"]),
        ('least_warning = "3 s"', 3_000, "3.0", "train on 2T", []),
        ("gates = true", 25_000, "25.0", "train on 2T, gates down 11.0 s before it", []),
        ("gates = 4", 23_900, "23.9", "train on 2T, gates down 4.9 s before it", ["road.late-gates"]),
        ('gates = 4\nleast_gates_down = "1 s"', 20_000, "20.0", "train on 2T, gates down 1.0 s before it", []),
        ("gates = true", 9_000, "9.0", "train on 2T, gates not down", ["road.short-warning", "road.late-gates"]),
    ],
)
def test_each_train_is_timed_once(settings, warning_ms, value, detail, alarms):
    il, arrival_ms = at_rest(settings), AT_REST_MS + warning_ms
    il.scan(AT_REST_MS, {"1T": False})
    il = Interlocking.restore(il.logic, json.loads(json.dumps(il.snapshot())))  # as a replay would
    for later_ms, clear in ((0, False), (1_000, True), (2_000, False)):
        run(il, AT_REST_MS, arrival_ms + later_ms, {"2T": clear})
    records = [event[1:] for event in il.take_events() if event.kind == "warning-time"]
    assert records == [("warning-time", "road", value, detail)]
    assert list(il.state()["alarms"]) == alarms
    assert il.state()["crossings"]["road"]["last_warning_s"] == float(value)


def test_a_train_found_on_the_road_at_a_start_is_not_timed():
    il = Interlocking(Logic(plant_of(ROAD)))
    il.scan(0, {"1T": True, "2T": False, "3T": True})
    run(il, 0, 60_000)
    assert il.state()["crossings"]["road"] == {"warning": True, "gates": "up", "last_warning_s": None}


def test_the_road_is_warned_before_the_first_scan_and_after_a_breach():
    never = 'gates = 4\n[never]\n"tested" = "1T.TP and 2T.TP and 3T.TP and road.XR"'
    broken = at_rest(never)
    assert broken.breach == "tested"
    assert broken.state()["crossings"]["road"]["warning"]
    for il in (Interlocking(broken.logic), broken):
        outputs = il.outputs(AT_REST_MS)
        assert [outputs[f"road.{name}"] for name in ("left", "right", "gate", "exit-gate")] == [1, 1, 0, 0]


def journeys(seed):
    """A random plan without its signals, and a train over each of its paths, with a road over one track."""
    text = " ".join(word for word in bare_plan(seed).split(" ") if not word.startswith("<") and not word.endswith(">"))
    plant, random = plant_of(text), Random(seed)
    for edge in sorted(plant.graph.edges, key=lambda edge: edge.side == "east"):
        move, path = edge.other, [edge.way]
        while moves := [m for m in plant.graph.ahead(move) if not any(m.way.against(p) for p in path)]:
            if (move := random.choice(moves)).track in [p.track for p in path]:
                break
            path.append(move.way)
        if len(path) > 2 and "# oval" not in text:
            yield text, plant, path, random.randrange(1, len(path) - 1)


@pytest.mark.parametrize("seed", range(12))
def test_over_any_switches_a_lone_train_is_warned_of_until_it_has_passed_and_no_longer(seed):
    for text, plant, path, road in journeys(seed):
        island = path[road].track
        approaches = within(plant, [island], 2)
        logic = Logic(plant_of(text + toml("crossings.road", islands=[island], approaches=approaches)))
        steps = [f"throw {name} {lie}" for way in path for name, lie in way.switches] + ["wait 15 s"]
        for number, way in enumerate(path):
            coming = number == road or (number < road and way.track in approaches)
            steps += [f"occupy {way.track}", *[f"vacate {path[number - 1].track}"] * (number > 0), "wait 6 s"]
            steps += [f"expect road {'warning' if coming else 'idle'}"]
        script = "\n".join(steps)
        failures = Run([logic], "random").play(read_script([logic], script, "random"))
        assert not failures, f"{failures[0]}\n{text}\n{script}"


def test_the_random_plans_give_journeys_through_turnouts():
    paths = [path for seed in range(12) for _, _, path, _ in journeys(seed)]
    assert sum(any(lie == "reverse" for way in path for _, lie in way.switches) for path in paths) > 10
