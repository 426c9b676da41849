"""What the emergency panel's levers ask for when the code button is pressed."""

from collections.abc import Callable, Iterator

from station.circuits.names import called
from station.circuits.panel import signal_lever
from station.circuits.sheet import Control
from station.core.logic import Logic
from station.plan.graph import POSITIONS
from station.plant.model import Plant


def coded_controls(logic: Logic, is_up: Callable[[str], bool]) -> Iterator[Control]:
    """Signals to stop, then switches, then signals to clear. Each is judged before the next is read."""
    plant = logic.plant
    levers = {name: is_up(signal_lever(logic.sheet, name)) for name in plant.controlled(list(plant.signals))}
    for name, reversed_ in levers.items():
        if not reversed_ and (is_up(f"{name}.HR") or is_up(f"{name}.FS")):
            yield Control("cancel", name)
    for name in plant.switches:
        if Control("throw", name, "normal") in logic.sheet.levers:
            position = POSITIONS[is_up(f"{name}.lever")]
            if not is_up(called(name, position).name):
                yield Control("throw", name, position)
    for name, reversed_ in levers.items():
        if reversed_ and not is_up(f"{name}.HR"):
            yield from _traffic_for(logic.plant, name, is_up)
            yield Control("clear", name)


def _traffic_for(plant: Plant, signal: str, is_up: Callable[[str], bool]) -> Iterator[Control]:
    """The panel has no traffic levers: a signal's lever asks for the direction that its route needs."""
    for route in plant.routes_from[signal]:
        if all(is_up(called(*lie).name) for way in route.ways for lie in plant.powered(way)):
            for name, heading in plant.blocks_on(route).items():
                if not plant.blocks[name].one_way and not is_up(f"{name}.{heading}"):
                    yield Control("traffic", name, heading)
