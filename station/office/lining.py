"""Entrance-exit working: the controls that a dispatcher would send for a route, one after another.

The station judges each of them. The office only waits, and never for long: no route is stored for later.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable

from station.office.indications import State
from station.office.panels import route_switches, route_traffic, signal_places
from station.plan.graph import BACK, Position
from station.plant.describe import Plan, PlanRoute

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
    await send(plan.name, f"clear {route.signal} {option}".strip())
