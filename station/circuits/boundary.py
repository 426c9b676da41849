"""What a neighbour's last signal needs of this station: the same as one of its own (rules 12 and 16).

Its routes end here, and the line circuit *offers* them whenever they are lined and clear. The neighbour may take an
offer up without asking, and news is up to `stale` old each way. So what has been offered stays claimed until the
offer has been withdrawn for twice that, and the neighbour then says that it has no train and no route.
"""

from station.circuits.lamps import can_stop
from station.circuits.names import called, clear, held
from station.circuits.sheet import Sheet
from station.circuits.standing import Lock, moving_lock
from station.circuits.traffic import in_doubt, send
from station.circuits.vanish import vanished
from station.names.relays import in_position
from station.plan.graph import OTHER
from station.plan.model import Block
from station.plant.model import Plant
from station.plant.routes import Route
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was


def withdrawn(block: str) -> Contact:
    """No offer has been made for so long that the neighbour has heard so, and we have heard what it then did."""
    return up(f"{block}.withdrawn")


def unclaimed(block: str, track: str) -> Contact:
    """No train from the neighbour can be on its way to this track."""
    return up(f"{block}.{track}.unclaimed")


def nothing_sent(plant: Plant, block: str, track: str) -> Expr:
    """As far as can be heard, the neighbour has sent no train toward the track and has no route set."""
    routes = (route for route in plant.inroads[block] if track in route.tracks)
    between = dict.fromkeys(end.track for route in routes for end in route.short_of(track))
    return up(f"{block}.rx-empty") & all_of(map(clear, between))


def unwarned(block: str) -> Contact:
    """No train has passed the neighbour's signal on word that the first signal here is clear."""
    return up(f"{block}.unwarned")


def draw_claims(sheet: Sheet) -> None:
    """Comes before the pages that read a section's conditions."""
    plant = sheet.plant
    for name, routes in plant.inroads.items():
        if not routes:
            continue
        block = plant.blocks[name]
        round_trip_ms = 2 * (block.stale_ms + block.stale_ms // 10 + 1)  # a tenth to spare for unequal clocks
        words = [Phrase(f"{block.neighbour} has been offered a route over it", timer=withdrawn(name).name)]
        no_offer = ~was(f"{name}.tx-clear") & ~was(f"{name}.tx-lined")
        sheet.relay(withdrawn(name).name, no_offer, "no offer can still be heard", pick_ms=round_trip_ms, down=words)
        if any(route.exit and plant.approaches[route.exit] for route in routes):
            told = was(f"{name}.tx-clear") & was(f"{name}.tx-proceed")
            untold = sheet.relay(f"{name}.untold", ~told, "no proceed can still be heard", pick_ms=round_trip_ms)
            coil = untold & (late(unwarned(name)) | up(f"{name}.rx-empty"))
            sheet.relay(unwarned(name).name, coil, f"no train from {block.neighbour} expects a clear signal")
        for track in dict.fromkeys(track for route in routes for track in route.tracks):
            _claim(sheet, block, track)


def _claim(sheet: Sheet, block: Block, track: str) -> None:
    plant, name = sheet.plant, block.name
    routes = [route for route in plant.inroads[name] if track in route.tracks]
    inward = {end for route in routes for end in route.ends}
    # Within the block its direction keeps our own signals out. On a branch nothing else does.
    across = [s for s in plant.sections_on[track] if s.end not in inward and track not in block.tracks]
    if not across and not any(map(plant.powered, plant.graph.ways[track])):
        return
    leading = ([lie for end in route.short_of(track) for lie in plant.powered(end.way)] for route in routes)
    lined = any_of(all_of(~late(called(switch, OTHER[position])) for switch, position in lies) for lies in leading)
    stick = unclaimed(name, track)
    coil = (withdrawn(name) | ~lined) & (late(stick) | nothing_sent(plant, name, track))
    sheet.relay(stick.name, coil, f"no train from {block.neighbour} is coming to {track}")
    for section in across:
        sheet.require("section", section.name, stick)


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, routes in plant.inroads.items():
        block = plant.blocks[name]
        at_speed = any_of(_at_speed(sheet, route) for route in routes)
        at_speed &= ~in_doubt(block) | all_of(clear(track) & ~vanished(plant, track) for track in block.tracks)
        send(sheet, block, "clear", up(f"{name}.tx-grant") & at_speed)
        send(sheet, block, "lined", up(f"{name}.tx-grant") & any_of(_for_call_on(sheet, route) for route in routes))
        # The neighbour knows nothing of turnouts here, so over one its signal must show approach at best.
        onward = [
            (_lined(plant, r) & up(f"{r.exit}.PR"), r.exit) for r in routes if r.exit and _speeds(plant, r) <= {"full"}
        ]
        send(sheet, block, "proceed", any_of(passable for passable, _ in onward))
        send(sheet, block, "full", any_of(passable & up(f"{signal}.FR") for passable, signal in onward))


def _speeds(plant: Plant, route: Route) -> set[str]:
    return {plant.switches[name].speed for name, lie in route.switches.items() if lie == "reverse"}


def _lined(plant: Plant, route: Route) -> Expr:
    return all_of(in_position(*lie) for way in route.ways for lie in plant.powered(way))


def _secure(sheet: Sheet, route: Route, lock: Lock) -> Expr:
    plant = sheet.plant
    others = (s for track in route.tracks for s in plant.sections_on[track] if s.end not in route.ends)
    unopposed = ~any_of(lock(section) for section in others if plant.controlled(section.over))
    return _lined(plant, route) & all_of(sheet.conditions("track", track) for track in route.tracks) & unopposed


def _at_speed(sheet: Sheet, route: Route) -> Expr:
    if "slow" in _speeds(sheet.plant, route):
        return FALSE
    visible = can_stop(sheet.plant.signals[route.exit]) if route.exit else TRUE
    return all_of(map(clear, route.tracks)) & _secure(sheet, route, held) & visible


def _for_call_on(sheet: Sheet, route: Route) -> Expr:
    """Rule 11: clear as far as the last switch or diamond."""
    last = max((n for n, end in enumerate(route.ends, 1) if not sheet.plant.is_plain(end.track)), default=0)
    return all_of(clear(end.track) for end in route.ends[:last]) & _secure(sheet, route, moving_lock(sheet))
