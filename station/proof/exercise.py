"""Shows that a plant is not safe merely by being dead: runs a train over every route and crossing."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

from station.core import Logic
from station.plan.graph import BACK, End
from station.plan.model import Crossing
from station.plant.model import Plant
from station.plant.routes import Route
from station.proof.engine.induction import Progress
from station.proof.engine.solver import Deadline
from station.relays.expr import TRUE
from station.sim.scenario.run import Failure, run_scenario
from station.text import format_duration

_MOST_TRIES = 64  # settings of the hand-written inputs, for a route that they may be holding


def describe(route: Route) -> str:
    return f"the route from {route.signal} over {' '.join(map(str, route.ways))}"


def against_the_current(plant: Plant, route: Route) -> bool:
    """Such a route is meant never to clear."""
    return any(plant.blocks[name].one_way == BACK[heading] for name, heading in plant.blocks_on(route).items())


def has_conditions(plant: Plant, route: Route) -> bool:
    conditions = [plant.signals[route.signal].only_when, *(plant.switches[name].only_when for name in route.switches)]
    return any(condition != TRUE for condition in conditions)


def dead_route(logic: Logic, deadline: Deadline, progress: Progress) -> tuple[Route, str, Failure] | None:
    """The first route that could not be cleared and released, with the scenario that tried."""
    plant = logic.plant
    routes = [route for route in plant.routes if not against_the_current(plant, route)]
    done = 0
    for batch in _batches(plant, routes):
        deadline.check()
        if len(batch) == 1 or run_scenario(logic, _script(plant, batch)):
            for route in batch:
                if failed := _alone(logic, route):
                    return route, *failed
        done += len(batch)
        progress("running the routes", done, len(routes))
    return None


def dead_crossing(logic: Logic) -> tuple[Crossing, str, Failure] | None:
    """The first crossing that keeps the road closed after a train, with the scenario that tried."""
    for name, crossing in logic.plant.crossings.items():
        tracks = (*crossing.approaches, *crossing.islands)
        lines = [*(_onto(logic.plant, track) for track in tracks), _wait(crossing.gates_down_ms)]
        lines += [f"vacate {track}" for track in tracks if not logic.plant.counted(track)]
        lines += ["reset all"] * any(map(logic.plant.counted, tracks))
        lines += [_wait(logic.plant.timing.loss_of_shunt_ms + crossing.gates_down_ms), f"expect {name} idle", ""]
        if failures := run_scenario(logic, text := "\n".join(lines)):
            return crossing, text, failures[0]
    return None


def _alone(logic: Logic, route: Route) -> tuple[str, Failure] | None:
    plant = logic.plant
    inputs = plant.inputs if has_conditions(plant, route) else ()
    settings = chain([(), inputs], *(combinations(inputs, size) for size in range(1, len(inputs))))
    longest_ms = sum(relay.pick_ms + relay.drop_ms for relay in plant.relays)
    first = None
    for setting in dict.fromkeys(islice(settings, _MOST_TRIES)):
        prelude = [f"set {name} on" for name in setting]
        prelude += [_wait(longest_ms)] if longest_ms and has_conditions(plant, route) else []
        text = "".join(f"{line}\n" for line in prelude) + _script(plant, [route])
        if not (failures := run_scenario(logic, text)):
            return None
        first = first or (text, failures[0])
    return first


def _batches(plant: Plant, routes: list[Route]) -> Iterator[list[Route]]:
    """Routes that have nothing in common are run together, since every step costs a scan of the whole plant."""
    batches: list[tuple[list[Route], set[tuple[str, str]]]] = []
    for route in routes:
        if has_conditions(plant, route):
            yield [route]
            continue
        tracks = {
            *route.tracks,
            *(track for name in (*route.switches, *plant.settings(route)) for track in plant.switches[name].tracks),
        }
        tracks.update(other.track for way in route.ways for other in plant.fouled_by.get(way, ()))
        tracks.update(section.track for section in plant.overlaps.get(route.exit or "", ()))
        uses = {("track", track) for track in tracks}
        uses |= {("block", name) for name, block in plant.blocks.items() if tracks.intersection(block.tracks)}
        batch = next((batch for batch in batches if uses.isdisjoint(batch[1])), None)
        if batch is None:
            batches.append(batch := ([], set()))
        batch[0].append(route)
        batch[1].update(uses)
    yield from (batch for batch, _ in batches)


def _onto(plant: Plant, track: str, by: End | None = None) -> str:
    if not plant.counted(track):
        return f"occupy {track}"
    return f"pass {((by and plant.sensor_at(by, None)) or plant.sensors_on[track][0]).name} into {track}"


def _wait(ms: int) -> str:
    return f"wait {format_duration(min(ms + 1000, 86_400_000))}"


def _script(plant: Plant, routes: Sequence[Route]) -> str:
    # A switch that a neighbour's signal reads over is thrown only once that neighbour has been heard from.
    neighbours = [plant.blocks[name] for name in plant.inroads]
    lines = [f"set {block.name}.rx-empty on" for block in neighbours]
    lines += [line for route in routes for line in _take_traffic(plant, route)]
    powered = {name: lie for route in routes for name, lie in plant.settings(route).items()}
    # One that lacks a contact is unknown until it is thrown, and may be holding up a supply that others share.
    throws = {name: "normal" for name, switch in plant.switches.items() if "normal" in switch.unproved}
    throws |= {name: position for name, position in powered.items() if position == "reverse"}
    if throws:
        lines += ["; ".join(f"throw {name} {position}" for name, position in throws.items())]
        lines += [_wait(plant.strokes_ms(throws) + 3 * max((b.stale_ms for b in neighbours), default=0))]
    signals = [route.signal for route in routes]
    lines += [f"clear {name}" for name in plant.controlled(signals)]
    lines += [f"expect {name} proceed" for name in signals]

    # Each train is one track long, and spans each joint as it passes.
    for step in range(max(len(route.ways) for route in routes) + 1):
        ahead = [_onto(plant, r.ends[step].track, r.ends[step].other) for r in routes if step < len(r.ends)]
        left = [route.ways[step - 1].track for route in routes if 0 < step <= len(route.ways)]
        behind = [f"vacate {track}" for track in left if not plant.counted(track)]
        lines += ahead if plant.sensors else ["; ".join(ahead)]  # two routes may begin at one sensor
        lines += ["; ".join(behind)]
    unseen = [route.signal for route in routes if all(map(plant.undetected, route.tracks))]
    lines += [f"cancel {name}" for name in plant.controlled(unseen)]
    # These trains come from nowhere and go nowhere, which no count can agree with.
    lines += ["reset all"] * any(map(plant.counted, plant.tracks))
    lines.append(_wait(2 * plant.start_up_ms + plant.timing.loss_of_shunt_ms))
    lines += [f"expect {track}.LK down" for route in routes for track in route.tracks]
    lines += [f"expect {name} free" for name in powered]
    return "\n".join(lines) + "\n"


def _take_traffic(plant: Plant, route: Route) -> Iterator[str]:
    """Plays a willing neighbour."""
    for name, heading in plant.blocks_on(route).items():
        block = plant.blocks[name]
        if block.toward:
            bits = ("empty", "grant", "clear") if block.toward == heading else ("empty", "out")
            yield "; ".join(f"set {name}.rx-{bit} on" for bit in bits)
        if not block.one_way and block.toward in (None, heading):
            yield f"traffic {name} {heading}"
        yield _wait(2 * block.stale_ms)
