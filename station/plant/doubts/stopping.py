"""Holds the file's times and lengths against what its `[trains]` need to stop in.

The proof knows neither time nor distance: it takes it that a driver who is given these can stop.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush

from station.plan.graph import End
from station.plan.table import Table
from station.plant.doubts.doubt import Doubt
from station.plant.model import Plant
from station.text import format_duration

_SLACK_M = 1e-6  # lengths are exact to a micrometre, and their sums are not


def doubts(plant: Plant, root: Table) -> Iterator[Doubt]:
    if braking_m := plant.trains.braking_m:
        if speed_m_s := plant.trains.speed_m_s:
            # Braking evenly, a train covers its braking distance at half its speed.
            yield from _releases(plant, root, math.ceil(2000 * braking_m / speed_m_s - 1e-6))
        yield from _approaches(plant, root, braking_m)
        yield from _spacings(plant, braking_m)
        yield from _distants(plant, braking_m)
        yield from _unannounced(plant)


def unmeasured(plant: Plant) -> list[str]:
    """The tracks whose lengths these checks need, and do not have."""
    needed: set[str] = set()
    if plant.trains.braking_m:
        needed.update(track for tracks in plant.approaches.values() for track in tracks)
        needed.update(track for route in plant.routes if route.exit for track in route.tracks)
        needed.update(track for sights in plant.sights.values() for sight in sights for track in sight.run.tracks)
    if plant.trains.speed_m_s:
        needed.update(track for crossing in plant.crossings.values() for track in crossing.approaches)
    return [name for name, track in plant.tracks.items() if name in needed and track.length_m is None]


def _releases(plant: Plant, root: Table, stopping_ms: int) -> Iterator[Doubt]:
    told = set()
    for name, signal in plant.signals.items():
        # An automatic signal locks nothing, but the electric locks in its route wait for its time.
        switches = (switch for route in plant.routes_from[name] for switch in route.switches)
        if signal.release_ms >= stopping_ms or (signal.automatic and not any(plant.switches[s].lock for s in switches)):
            continue
        own = root.table("signals").table(name)
        table, waiver = (own, f"release of {name}") if "release" in own else (root.table("timing"), "release")
        if waiver not in told:
            told.add(waiver)
            need = format_duration(-(-stopping_ms // 1000) * 1000)
            what = (
                f"{table.title('release')}: {format_duration(signal.release_ms)} is too short to stop in,"
                f" so a route could be freed in front of a train that is still braking"
            )
            line = table.line("release") if "release" in table else root.table("trains").line("braking")
            yield Doubt(line, what, f'Write release = "{need}" or more, and allow for the driver too.', waiver)


def _approaches(plant: Plant, root: Table, braking_m: float) -> Iterator[Doubt]:
    for name, tracks in plant.approaches.items():
        if tracks and not plant.signals[name].automatic and (short := _short_approach(plant, name, braking_m)):
            length_m, last = short
            what = (
                f"the approach to signal {name} from {last.track} is {_metres(length_m)} long,"
                f" too short to stop in: trains need {_metres(braking_m)}"
            )
            further = [end.track for end in plant.graph.ahead(last) if end.track not in tracks]
            cure = f"Add {further[0]} to approach" if further else "Add a track behind it, to the plan and to approach"
            remedy = f"{cure}, or remove approach so that release always runs."
            yield Doubt(root.table("signals").table(name).line("approach"), what, remedy, f"approach of {name}")


def _short_approach(plant: Plant, signal: str, braking_m: float) -> tuple[float, End] | None:
    """The nearest place behind a signal where a train at speed is not yet seen, if it is too near to stop from."""
    graph, tracks = plant.graph, plant.approaches[signal]
    pending, seen = [(0.0, post.other) for post in graph.posts[signal]], set()
    while pending:
        behind_m, end = heappop(pending)
        length_m = plant.tracks[end.track].length_m
        by_hand = any(lie == "reverse" and plant.switches[name].kind == "hand" for name, lie in end.way.switches)
        if end in seen or by_hand or length_m is None or behind_m + length_m >= braking_m - _SLACK_M:
            continue
        seen.add(end)
        further = graph.ahead(end)
        if not further or any(beyond.track not in tracks for beyond in further):
            return behind_m + length_m, end
        for beyond in further:
            heappush(pending, (behind_m + length_m, beyond))
    return None


def _spacings(plant: Plant, braking_m: float) -> Iterator[Doubt]:
    """A driver learns of a signal at stop from the one before it."""
    shortest: dict[tuple[str, str], float] = {}
    for route in plant.routes:
        lengths = [plant.tracks[end.track].length_m for end in route.ends]
        if route.exit and None not in lengths:
            pair = route.signal, route.exit
            shortest[pair] = min(shortest.get(pair, math.inf), sum(filter(None, lengths)))
    for (signal, exit_), length_m in shortest.items():
        if length_m < braking_m - _SLACK_M:
            what = (
                f"signals {signal} and {exit_} are {_metres(length_m)} apart,"
                f" too short to stop in: trains need {_metres(braking_m)}"
            )
            remedy = "Move them further apart, or lower the speed there."
            yield Doubt(plant.graph.signal_lines[exit_], what, remedy, f"spacing of {signal} and {exit_}")


def _distants(plant: Plant, braking_m: float) -> Iterator[Doubt]:
    """A repeater may stand as near as it likes, so only the furthest of a signal's distants is measured."""
    runs = [sight.run for sights in plant.sights.values() for sight in sights if sight.run.exit]
    for run in dict.fromkeys(runs):
        lengths = [plant.tracks[end.track].length_m for end in run.ends]
        repeater = any(other.ends[1:][-len(run.ends) :] == run.ends for other in runs)
        if not repeater and None not in lengths and (length_m := sum(filter(None, lengths))) < braking_m - _SLACK_M:
            what = (
                f"distant {run.signal} is {_metres(length_m)} from signal {run.exit},"
                f" too short to stop in: trains need {_metres(braking_m)}"
            )
            remedy = "Move it further out, or lower the speed there."
            yield Doubt(plant.graph.distant_lines[run.signal], what, remedy, f"spacing of {run.signal} and {run.exit}")


def _unannounced(plant: Plant) -> Iterator[Doubt]:
    sights = [sight for each in plant.sights.values() for sight in each]
    announced = {name for sight in sights for name in (sight.run.exit, *(route.signal for route in sight.beyond))}
    for route in plant.routes:
        mast = plant.masts[route.signal]
        if (
            route.exit
            and route.exit not in announced
            and not mast.warns
            and mast.runs_over(plant.speed_over(route.ways))
        ):
            announced.add(route.exit)
            what = f"nothing warns a driver that signal {route.exit} is at stop, since {route.signal} cannot"
            remedy = "Give it a distant, at least the braking distance before it."
            yield Doubt(plant.graph.signal_lines[route.exit], what, remedy, f"no distant for {route.exit}")


def _metres(length_m: float) -> str:
    feet = length_m / 0.3048
    return f"{length_m:g} m ({round(feet, 1 if feet < 100 else None):g} ft)"
