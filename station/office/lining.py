"""Entrance-exit working. A station lines the route itself, all of it or none, on the one control `route`.

An earlier release has no such control. For that the office sends the controls that a dispatcher would, one after
another, and the station judges each. The office only waits, and never for long: no route is stored for later.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from functools import partial

from station.office.indications import State
from station.office.panels import route_switches, route_traffic, signal_places
from station.plan.graph import BACK, Position, Way
from station.plant.published.describe import Plan, PlanRoute

POLL_S = 0.05
PATIENCE_S = 3.0  # for an indication, with no motor running
LONGEST_S = 180.0


class Refused(Exception):
    """With the reason, in the station's words where it gave any."""


def settings(plan: Plan, route: PlanRoute, state: State) -> dict[str, Position]:
    """The power switches of the route, its flanks and its overlap. The overlap is lined with the least disturbance."""
    lies = route.flanks | route_switches(plan, route)

    def trouble(overlap: dict[str, Position]) -> tuple[int, int, int]:
        moved = [n for n, lie in overlap.items() if n not in state.switches or state.switches[n].position != lie]
        fixed = [n for n in moved if n not in state.switches or state.switches[n].locked]
        return len(fixed), len(moved), sum(lie == "reverse" for lie in overlap.values())

    overlaps = plan.signals[route.exit].overlaps if route.exit in plan.signals else []
    fitting = [o for o in overlaps if all(lies.get(name, lie) == lie for name, lie in o.switches.items())]
    if fitting:
        taken = {n for o in fitting for n in o.ways if state.tracks.get(plan.ways[n].track) != "clear"}
        lies |= min(fitting, key=lambda o: (not taken.isdisjoint(o.ways), trouble(o.switches))).switches
    # No route forks at a hand or spring switch, so the station says all that need be said of those.
    return {name: lie for name, lie in lies.items() if plan.switches[name].kind == "power"}


def route_control(plan: Plan, route: PlanRoute, option: str) -> str:
    """Where several routes end on the same track, it names a way that tells this one from each of the others."""
    last = plan.ways[route.ways[-1]].track
    rivals = [r for r in plan.all_routes if r.signal == route.signal and plan.ways[r.ways[-1]].track == last]
    via: list[int] = []
    for rival in rivals:
        if set(via) <= set(rival.ways):
            via += [n for n in route.ways if n not in rival.ways and plan.ways[n].switches][:1]
    ways = [str(Way(plan.ways[n].track, "", tuple(plan.ways[n].switches.items()))) for n in via]
    return " ".join(filter(None, ("route", route.signal, last, "via" * bool(ways), *ways, option)))


async def _until(done: Callable[[], bool], longest_s: float) -> None:
    began_s = time.monotonic()
    while not done():
        if time.monotonic() - began_s > longest_s:
            return
        await asyncio.sleep(POLL_S)


async def _ask_for_route(
    plan: Plan, route: PlanRoute, option: str, live: Callable[[], State], send: Callable[[str, str], Awaitable[None]]
) -> None:
    """Returns when the route is lined. The station publishes its state before it replies."""

    def turned(name: str, heading: str) -> bool:
        return name not in live().blocks or live().blocks[name].direction == heading

    for name, heading in route_traffic(plan, route, signal_places(plan)[route.signal][0]).items():
        block = plan.blocks[name]
        if block.neighbour and not block.one_way and block.toward == BACK[heading] and not turned(name, heading):
            await send(block.neighbour, f"traffic {name} {heading}")  # at the station that trains leave
            await _until(partial(turned, name, heading), PATIENCE_S + 1.5 * block.stale_ms / 1000)
    run = live().run
    await send(plan.name, route_control(plan, route, option))
    await _until(lambda: route.signal not in live().lining, math.inf)  # the station gives it a limit
    if live().run != run:
        raise Refused(f"{plan.name} restarted, so {route.signal} stays at stop")
    if why := live().not_lined.get(route.signal):
        raise Refused(f"{why}, so {route.signal} stays at stop")


async def line_route(
    plan: Plan,
    route: PlanRoute,
    option: str,
    state: Callable[[], State | None],
    send: Callable[[str, str], Awaitable[None]],
) -> None:
    """`send(station, control)` raises Refused, and so does this."""

    def live() -> State:
        if (now := state()) is None:
            raise Refused(f"nothing is heard from {plan.name}")
        return now

    def unlined() -> list[str]:
        found = live().switches
        return [name for name, lie in lies.items() if name not in found or found[name].position != lie]

    def against() -> list[str]:
        found = live().blocks
        return [name for name in blocks if name in found and found[name].direction != traffic[name]]

    if plan.takes_route:
        return await _ask_for_route(plan, route, option, live, send)
    lies = settings(plan, route, live())
    traffic = route_traffic(plan, route, signal_places(plan)[route.signal][0])
    blocks = {name: plan.blocks[name] for name in traffic if not plan.blocks[name].one_way}

    # Whatever is likely to be refused goes first, so that a refused route leaves nothing moved.
    to_throw = unlined()
    switches = live().switches
    locked = [name for name in to_throw if name not in switches or switches[name].locked]
    for name in locked:
        await send(plan.name, f"throw {name} {lies[name]}")
    for name in against():
        far = blocks[name].neighbour if blocks[name].toward == BACK[traffic[name]] else None
        await send(far or plan.name, f"traffic {name} {traffic[name]}")  # at the station that trains leave
    for name in to_throw:
        if name not in locked:
            await send(plan.name, f"throw {name} {lies[name]}")

    stale_s = max((block.stale_ms for block in blocks.values()), default=0) / 1000
    traffic_s = min(LONGEST_S, PATIENCE_S + 1.5 * stale_s)
    began_s = moved_s = time.monotonic()
    while (waiting := unlined()) or (against() and time.monotonic() - began_s < traffic_s):
        now_s, switches = time.monotonic(), live().switches
        if any(switches[name].motor != "off" for name in waiting if name in switches):
            moved_s = now_s
        if waiting and (now_s - moved_s > PATIENCE_S or now_s - began_s > LONGEST_S):
            raise Refused(f"switch {waiting[0]} did not go {lies[waiting[0]]}, so {route.signal} stays at stop")
        await asyncio.sleep(POLL_S)
    return await send(plan.name, f"clear {route.signal} {option}".strip())
