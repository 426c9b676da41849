"""Random plans and random events find no breach. A failure prints the plan and a scenario that repeats it."""

import re
from collections import Counter
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from station.core import Logic
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script
from tests.circuits.rules.oracle import Oracle
from tests.random_plans import plant_of, random_station, seeded

SEEDED = seeded(25)
SEEDS = st.integers(0, 2**32)
WAITS = ("1 ms", "900 ms", "1 s", "4 s", "5 s", "6 s", "15 s", "39 s", "61 s", "95 s")


def set_route(random, route):
    yield from (f"throw {name} {lie}" for name, lie in route.switches.items())
    yield "wait 15 s"
    yield f"clear {route.signal} {random.choice(('', '', '', 'fleet', 'call-on'))}"


def control(random, plant):
    signal = random.choice(list(plant.signals))
    throws = [f"throw {name} {lie}" for name in plant.switches for lie in ("normal", "reverse")]
    return random.choice(
        [f"clear {signal}", f"clear {signal} call-on", f"cancel {signal}", *random.sample(throws, 2 * bool(throws))]
    )


def fault(random, plant):
    track = random.choice(list(plant.tracks))
    steps = [f"occupy {track}", f"vacate {track}", f"vacate {track}", f"occupy {track}; wait 5 ms\nvacate {track}"]
    if plant.switches:
        switch = random.choice(list(plant.switches))
        steps += [f"{random.choice(('jam', 'disturb'))} {switch}\nwait 3 s\nmend {switch}"]
    return "restart" if random.random() < 0.05 else random.choice(steps)


def hostile_steps(random, plant):
    """Shunts that move like trains, which may stop short or vanish, among faults and idle controls."""
    for _ in range(12):
        route = random.choice(plant.routes)
        tracks = [plant.signals[route.signal].rear, *route.tracks][: random.randint(1, len(route.tracks) + 2)]
        steps = [*set_route(random, route), f"occupy {tracks[0]}"]
        for behind, track in pairwise(tracks):
            steps += [f"occupy {track}", f"vacate {behind}"]
        for step in [*steps, f"cancel {route.signal}", f"vacate {tracks[-1]}"]:
            yield step
            while (luck := random.random()) < 0.55:
                yield (
                    fault(random, plant)
                    if luck < 0.06
                    else control(random, plant)
                    if luck < 0.35
                    else f"wait {random.choice(WAITS)}"
                )
        yield from (f"vacate {track}" for track in plant.tracks if random.random() < 0.5)


def watched(plant, logic, steps):
    """Runs the steps with the oracle looking on, and returns what it saw."""
    text = "\n".join(steps)
    written, oracle, line = text.split("\n"), Oracle(plant), 0

    def trace(state):
        nonlocal line
        now_ms = round(state["t"] * 1000)
        if state["line"] != line and written[state["line"] - 1] == "restart":
            oracle.restarted(oracle.now_ms if line else 0)
        line = state["line"]
        try:
            oracle.look(now_ms, state)
        except AssertionError as error:
            raise AssertionError(f"{error}, after:\n" + "\n".join(written[:line])) from None

    failures = Run([logic], "random", trace).play(read_script([logic], text, "random"))
    assert not failures, f"{failures[0]}, after:\n" + "\n".join(written[: failures[0].line])
    return oracle.seen


@SEEDED
@given(SEEDS, SEEDS)
def test_hostile_events_find_no_breach(plan_seed, event_seed):
    note(text := random_station(plan_seed))
    plant = plant_of(text)
    watched(plant, Logic(plant), hostile_steps(Random(event_seed), plant))


@SEEDED
@given(SEEDS, SEEDS)
def test_real_trains_come_to_no_harm_whatever_the_controls(plan_seed, event_seed):
    note(text := random_station(plan_seed))
    plant, random = plant_of(text), Random(event_seed)
    # Each train starts alone on a plain track, at a signal, before any route is set.
    berths = {s.rear: s.heading for s in plant.signals.values() if len(plant.graph.ways[s.rear]) == 1}
    starts = random.sample(sorted(berths), min(3, len(berths)))
    steps = [f"train {track} {berths[track]} at {track} length 40 m speed 60 mph braking 300 m" for track in starts]
    for _ in range(25):
        steps += set_route(random, random.choice(plant.routes))
        for _ in range(4):
            steps += [control(random, plant), f"wait {random.choice(WAITS)}"]
        steps += ["restart"] * (random.random() < 0.08)
    watched(plant, Logic(plant), steps)


def test_the_plans_and_events_reach_what_they_should():
    texts, seen = [random_station(seed) for seed in range(12)], Counter()
    for seed, plant in enumerate(map(plant_of, texts)):
        seen += watched(plant, Logic(plant), hostile_steps(Random(seed), plant))
        seen["crossover"] += any(len(switch.tracks) == 2 for switch in plant.switches.values())
        seen["diamond"] += "/a" in texts[seed]
        seen["oval"] += "# oval" in texts[seed]
    wanted = ("crossover", "diamond", "oval", "approach", "restricting", "stroke", "approach locking", "route locking")
    assert [name for name in wanted if not seen[name]] == []


@pytest.mark.parametrize(
    ("setting", "weakened"),
    [(r'loss_of_shunt = ".*"', 'loss_of_shunt = "0 s"'), (r'release = ".*"', 'release = "2 s"')],
)
def test_the_oracle_catches_weakened_locking(setting, weakened):
    with pytest.raises(AssertionError, match=r"not clear|the route of"):
        for seed in range(20):
            text = random_station(seed)
            plant = plant_of(text)
            steps = [step for step in hostile_steps(Random(seed), plant) if step != "restart"]
            watched(plant, Logic(plant_of(re.sub(setting, weakened, text))), steps)
