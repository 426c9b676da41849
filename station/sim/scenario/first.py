"""A first scenario for any plan, for its owner to read and to add to."""

from collections.abc import Iterator
from itertools import chain, islice

from station.core import Logic
from station.errors import FileError
from station.plan.graph import HEADINGS, OTHER
from station.plant.model import Plant
from station.plant.routes import Route
from station.sim.scenario.run import run_scenario
from station.text import format_duration

_WAITS = ("5 s", "15 s", "30 s", "1 min", "2 min", "5 min")  # how long a train takes is found by trying
_MOST_ROUTES = 12


def first_scenario(logic: Logic) -> str | None:
    """The first story that comes true here. A route may need a neighbour, or an input that only its owner knows."""
    plant = logic.plant
    routes = sorted(plant.routes, key=lambda route: "reverse" not in plant.settings(route).values())
    stories = chain(
        *(_over(plant, route) for route in islice(routes, _MOST_ROUTES)), _to_a_road(plant), _at_rest(logic)
    )
    for story in stories:
        text = "".join(f"{line}\n" for line in (f"# A first scenario for {plant.name}.", *story))
        try:
            if not run_scenario(logic, text):
                return text
        except FileError:  # such as a step that this kind of track does not take
            continue
    return None


def _over(plant: Plant, route: Route) -> Iterator[list[str]]:
    name, lies = route.signal, plant.settings(route)
    signal = plant.signals[name]
    lines = ["", f"# Set the route from {name} to {route.tracks[-1]}."]
    lines += [f"traffic {n} {way}" for n, way in plant.blocks_on(route).items() if not plant.blocks[n].one_way]
    lines += [f"throw {switch} {lie}" for switch, lie in lies.items()]
    if lies:
        lines.append(f"wait {format_duration(sum(plant.strokes_ms([switch]) + 1000 for switch in lies))}")
    lines += [f"clear {name}"] * (not signal.automatic) + [f"expect {name} proceed"]
    for switch, lie in islice(lies.items(), 1):
        lines += ["", "# The route locks its switches.", f"throw {switch} {OTHER[lie]}", "expect refused"]
    lines += ["", "# A train puts the signal back to stop."]
    lines.append(f"train first {plant.graph.posts[name][0].side} at {signal.rear}")
    for wait in _WAITS:
        yield [*lines, f"wait {wait}", f"expect {name} red", "expect no alarm"]


def _to_a_road(plant: Plant) -> Iterator[list[str]]:
    for name, crossing in plant.crossings.items():
        lines = ["", "# A train starts the warning.", f"expect {name} idle"]
        for track in (*crossing.approaches, *crossing.islands):
            for heading in HEADINGS:
                yield [*lines, f"train first {heading} at {track}", "wait 1 s", f"expect {name} warning"]


def _at_rest(logic: Logic) -> Iterator[list[str]]:
    for track in logic.plant.tracks:
        yield ["", f"expect {track} clear", f"occupy {track}", f"expect {track} occupied"]
    for name in logic.plant.inputs:
        yield ["", f"set {name} on", f"expect {name} on"]
