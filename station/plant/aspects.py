"""Which aspects each signal can ever show, where it stands (rule 38).

It errs toward more. A lamp that is wrongly thought to light costs a pin, and the other mistake would darken a signal.
"""

from collections.abc import Iterator

from station.plan.signalling.mast import Mast
from station.plan.signalling.system import ROADS, ROUTE_SPEEDS, Road
from station.plant.model import Plant
from station.plant.routes import Route


def unlit_lamps(plant: Plant, mast: Mast) -> list[str]:
    """Its head's lamps that can never light."""
    shown = {mast.rest.name, *_aspects(plant, mast)}
    lit = {lamp.name for name in shown for lamp in mast.lamps[name]}
    return [lamp for lamp in (*mast.lamp_names, *mast.spare_lamps) if lamp not in lit]


def roads(plant: Plant, mast: Mast, route: Route) -> list[Road]:
    """All that the signal can find ahead of it on this route."""
    speed = "full" if mast.distant else plant.speed_over(route.ways)
    if plant.block_past(route.ends[-1]):
        speeds = {speed, "medium"} if speed == "full" and mast.vouches_for_speed and not mast.distant else {speed}
        return [road for road in ROADS if road.speed in speeds]
    found = {Road(speed): None}
    for onward in plant.routes_from[route.exit] if route.exit else ():
        next_, own = plant.masts[onward.signal], plant.speed_over(onward.ways)
        abroad = plant.block_past(onward.ends[-1])
        speeds = {own, "medium"} if own == "full" and abroad and next_.vouches_for_speed else {own}
        cautions = {next_.warns, next_.warns and not (next_.promising and (onward.exit or abroad))}
        found |= {Road(speed, each, caution): None for each in speeds if next_.runs_over(each) for caution in cautions}
    return list(found)


def _aspects(plant: Plant, mast: Mast) -> Iterator[str]:
    name = mast.name
    routes = [sight.run for sight in plant.sights[name]] if mast.distant else plant.routes_from[name]
    for route in routes:
        for road in roads(plant, mast, route):
            choices = mast.choices(road)
            yield from (aspect.name for aspect in (choices if mast.proved_lamps else choices[:1]))
    if mast.on_sight and (not plant.signals[name].automatic or any(_creeps(plant, mast, route) for route in routes)):
        yield mast.on_sight.name


def _creeps(plant: Plant, mast: Mast, route: Route) -> bool:
    """With no call-on, it shows its aspect for running on sight only when it cannot show better."""
    seen = [mast, *plant.masts_seen_on(route)]
    speeds = ROUTE_SPEEDS if plant.block_past(route.ends[-1]) and mast.vouches_for_speed else ()
    hindered = not all(map(mast.runs_over, (plant.speed_over(route.ways), *speeds)))
    return hindered or any(each.proved_lamps or each.arm_ms for each in seen)
