"""Holds each signal's head against the routes that it has (rule 38).

A file that names neither system nor head has said nothing of what stands on the ground. Its signals need only the
lamps that light, and their approach already means medium speed, so they are not doubted.
"""

from collections.abc import Iterator
from itertools import chain, count, permutations

from station.plan.model import SPEEDS
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import DEFAULT, Lamp
from station.plan.table import Table
from station.plant.aspects import roads, unlit_lamps
from station.plant.doubts.doubt import Doubt
from station.plant.model import Plant
from station.plant.routes import Route


def doubts(plant: Plant, root: Table) -> Iterator[Doubt]:
    if root.problems.failed:
        return
    for name, mast in plant.masts.items():
        line = plant.graph.mast_lines[name]
        if mast.distant:
            yield from _repeats_nothing(plant, mast, line)
            continue
        yield from _no_aspect(plant, mast, line)
        yield from _indicators(plant, mast, line)
        if mast.chosen or mast.indicators:
            yield from _alike(plant, mast, line)
        if plant.trains.braking_m and not mast.proved_lamps:
            yield from _unproved(plant, mast, line)
    yield from _unlit(plant, root)


def _repeats_nothing(plant: Plant, mast: Mast, line: int) -> Iterator[Doubt]:
    if not any(mast.choices(road) for sight in plant.sights[mast.name] for road in roads(plant, mast, sight.run)):
        what = f"distant {mast.name} will always show {mast.rest.called}: nothing ahead of it can clear it"
        yield Doubt(line, what, "Check which way it faces, and what it repeats.", f"fixed distant {mast.name}")


def _no_aspect(plant: Plant, mast: Mast, line: int) -> Iterator[Doubt]:
    for route in plant.routes_from[mast.name]:
        speed = plant.speed_over(route.ways)
        if not mast.runs_over(speed) and not mast.creeps_over(speed):
            what = f"signal {mast.name} has no aspect for its {speed} route to {_end(route)}, and will not clear for it"
            wanted = mast.system.table[speed]["stop"]
            cure = (
                "Give its system an aspect for that speed"
                if wanted == mast.system.stop.name
                else f"Give its head {wanted}"
            )
            remedy = f"{cure}, or change the speed of the switch."
            yield Doubt(line, what, remedy, f"no aspect at {mast.name}")
            return


def _indicators(plant: Plant, mast: Mast, line: int) -> Iterator[Doubt]:
    ends = dict.fromkeys(map(_end, plant.routes_from[mast.name]))
    for lamp, tracks in mast.indicators.items():
        if not tracks or not ends.keys() >= {*tracks}:
            stray = next((track for track in tracks if track not in ends), "any track")
            what = f"signal {mast.name}: its indicator {lamp} can never light for {stray}, since no route ends there"
            yield Doubt(line, what, f"Its routes end on {', '.join(ends)}.", f"indicator {lamp} of {mast.name}")


def _looks(plant: Plant, mast: Mast) -> Iterator[tuple[frozenset[Lamp], Route, str]]:
    """Each way that it can look for each speed, with one route that gives it and the aspect's name."""
    seen = set()
    for route in plant.routes_from[mast.name]:
        indicated = [Lamp(lamp) for lamp, tracks in mast.indicators.items() if _end(route) in tracks]
        for aspect in (aspect for road in roads(plant, mast, route) for aspect in mast.choices(road)[:1]):
            lamps = frozenset((*mast.lamps[aspect.name], *indicated))
            if (key := (lamps, plant.speed_over(route.ways))) not in seen:
                seen.add(key)
                yield lamps, route, aspect.called


def _alike(plant: Plant, mast: Mast, line: int) -> Iterator[Doubt]:
    firsts: dict[frozenset[Lamp], Route] = {}
    for lamps, route, called in _looks(plant, mast):
        if (other := firsts.setdefault(lamps, route)) is not route:
            one, two = (f"{_end(each)} at {plant.speed_over(each.ways)} speed" for each in (other, route))
            what = f"signal {mast.name} looks the same, {called}, for {one} and for {two}"
            better = 'system = "us-speed" and three heads' if mast.system.name == DEFAULT else "a fuller head"
            marks = chain(_end(route)[0].upper(), map(str, count(1)))
            shown = f'{next(m for m in marks if f"route-{m}" not in mast.indicators)} = "{_end(route)}"'
            remedy = (
                f"Give it an indicator, like route_indicator = {{ {shown} }} under [signals.{mast.name}], or {better}."
            )
            if _end(route) == _end(other):
                remedy = f"An indicator goes by the last track, so put a signal on each road, or give it {better}."
            yield Doubt(line, what, remedy, f"aspects of {mast.name}")
            return


def _unproved(plant: Plant, mast: Mast, line: int) -> Iterator[Doubt]:
    """Only where the file says that its trains take some stopping, since few models have lamp proving."""
    looks = list(_looks(plant, mast))
    for (lamps, route, _), (fewer, other, _) in permutations(looks, 2):
        faster = SPEEDS.index(plant.speed_over(other.ways)) < SPEEDS.index(plant.speed_over(route.ways))
        lost = [lamp.name for lamp in lamps - fewer]
        warned = mast.head.own and not mast.indicators.keys() & lost  # by the reader of heads
        if faster and fewer < lamps and len(lost) == 1 and not warned and lost[0] not in mast.head.arms:
            what = f"signal {mast.name}: with its {lost[0]} lamp out, the route to {_end(route)} reads as a faster one"
            yield Doubt(line, what, "Add lamp_proving = true.", f"no lamp proving at {mast.name}")
            return


def _unlit(plant: Plant, root: Table) -> Iterator[Doubt]:
    """A head that is named for the whole file is doubted only for a lamp that lights nowhere."""
    tables = root.table("signals")
    named = [name for name in plant.masts if "head" in tables.table(name)]
    groups = [(f"signal {name}", [plant.masts[name]], tables.table(name)) for name in named]
    usual = [mast for name, mast in plant.masts.items() if name not in named]
    if "head" in root and usual:
        groups.append(("every signal", usual, root))
    for owner, masts, table in groups:
        unlit = {mast.name: unlit_lamps(plant, mast) for mast in masts}
        lit = {lamp for mast in masts for lamp in mast.lamp_names if lamp not in unlit[mast.name]}
        dead = [lamp for mast in masts for lamp in unlit[mast.name] if lamp not in (*lit, *mast.head.optional)]
        if dead:
            what = f"the head of {owner} has {', '.join(dict.fromkeys(dead))}, which can never light"
            remedy = "Check its system and the signals ahead, or choose a simpler head. Such a lamp needs no pin."
            yield Doubt(table.line("head"), what, remedy, f"lamps of {owner.removeprefix('signal ')}")


def _end(route: Route) -> str:
    return route.ends[-1].track
