"""Moments on the simulated railway, as the page draws them."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import msgspec

from station.core import Logic
from station.office.indications import State
from station.office.lamps import lit_lamps, readings
from station.plant.published.describe import plan_of
from station.plant.published.faces import Face
from station.sim.scenario.run import Run
from station.sim.scenario.script import read_script
from station.sim.world import World

MAX_FRAMES = 1_000  # of a longer story, it is the end that matters

Frame = dict[str, Any]


def _as_shown(faces: Mapping[str, Face], state: dict[str, Any]) -> dict[str, Any]:
    """As the office would have it, since the page paints it with the office's code."""
    shown = msgspec.convert(state, State)
    shown.reads = readings(faces, shown.signals)
    shown.lamps = lit_lamps(faces, shown.signals, shown.variants, shown.indicators)
    return state | msgspec.structs.asdict(shown)


def frame_of(world: World, faces: Mapping[str, Face], state: dict[str, Any]) -> Frame:
    trains = [
        {"name": train.name, "track": train.tracks[-1][1], "heading": train.heading, "moving": train.moving}
        for train in world.railway.trains.values()
        if train.ends
    ]
    return {"state": msgspec.to_builtins(_as_shown(faces, state)), "trains": trains}


def play(logic: Logic, scenario: str) -> list[Frame]:
    """Each frame's state has its time `t`, and the `line` of the scenario that was under way."""
    frames, faces = deque[Frame](maxlen=MAX_FRAMES), plan_of(logic.plant).faces
    run = Run([logic], "scenario", lambda state: frames.append(frame_of(run.world, faces, state)))
    run.play(read_script([logic], scenario, "scenario"))
    return list(frames)
