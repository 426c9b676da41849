"""Moments on the simulated railway, as the page draws them."""

from collections import deque
from typing import Any

from station.core import Logic
from station.office.lamps import lit_lamps, readings
from station.plant.faces import faces
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script
from station.sim.world import World

MAX_FRAMES = 1_000  # of a longer story, it is the end that matters

Frame = dict[str, Any]


def frame_of(world: World, state: dict[str, Any]) -> Frame:
    trains = [
        {"name": train.name, "track": train.tracks[-1][1], "heading": train.heading, "moving": train.moving}
        for train in world.railway.trains.values()
        if train.ends
    ]
    if drawn := {name: face for post in world.posts.values() for name, face in faces(post.logic.plant).items()}:
        lamps = lit_lamps(drawn, state["signals"], state.get("variants", {}), state.get("indicators", {}))
        state = state | {"reads": readings(drawn, state["signals"]), "lamps": lamps}
    return {"state": state, "trains": trains}


def play(logic: Logic, scenario: str) -> list[Frame]:
    """Each frame's state has its time `t`, and the `line` of the scenario that was under way."""
    frames = deque[Frame](maxlen=MAX_FRAMES)
    run = Run([logic], "scenario", lambda state: frames.append(frame_of(run.world, state)))
    run.play(read_script([logic], scenario, "scenario"))
    return list(frames)
