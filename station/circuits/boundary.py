"""What a neighbour's last signal needs of this station: the same as one of its own (rules 12 and 16).

Its routes end here, and the line circuit *offers* them whenever they are lined and clear. The neighbour may take an
offer up without asking, and news is up to `stale` old each way. So what has been offered stays claimed until the
offer has been withdrawn for twice that, and the neighbour then says that it has no train and no route.
"""

from station.circuits.aspect import word_of
from station.circuits.distant import all_off
from station.circuits.lamps import can_stop
from station.circuits.names import called, clear, entered, held, overlapped
from station.circuits.overlap import available, vacant
from station.circuits.sheet import Sheet
from station.circuits.standing import Lock, moving_lock
from station.circuits.traffic import in_doubt, send
from station.circuits.vanish import no_train
from station.names.relays import in_position
from station.plan.graph import OTHER
from station.plan.model import Block
from station.plant.distants import along
from station.plant.model import Plant
from station.plant.routes import Route
from station.relays.explain import Phrase
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up, was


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
    return up(f"{block}.rx-empty") & no_train(plant, between)


def unwarned(block: str) -> Contact:
    """No train has passed the neighbour's signal on word that the first signal here is clear."""
    return up(f"{block}.unwarned")


def taking_back(signal: str) -> Contact:
    """The signal has been ordered to clear, and waits for an offer across its route to be withdrawn."""
    return up(f"{signal}.route.waits")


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
    inward = {end: None for route in routes for end in route.ends}
    # The block's direction keeps out our own signals that oppose. Nothing else bars one that crosses or joins.
    outward = plant.sections_in(block, block.toward)
    across = [section for section in plant.sections_on[track] if section.end not in inward and section not in outward]
    across += (section for end in inward if end.track == track for section in plant.fouling(end.way))
    if not across and not any(map(plant.powered, plant.graph.ways[track])):
        return
    leading = ([lie for end in route.short_of(track) for lie in plant.powered(end.way)] for route in routes)
    lined = any_of(all_of(~late(called(switch, OTHER[position])) for switch, position in lies) for lies in leading)
    stick = unclaimed(name, track)
    # Rule 25: a train may come with no offer at all, having passed the neighbour's signal at stop.
    edge = routes[0].ends[0].track
    intruder = ~up(f"{name}.rx-empty") & ~was(f"{name}.tx-out")
    intruder |= entered(edge) & all_of(late(clear(inner)) for inner in plant.graph.beside(edge))
    nothing = nothing_sent(plant, name, track)
    coil = (withdrawn(name) | ~lined) & (late(stick) & ~(intruder & lined) | nothing)
    sheet.relay(stick.name, coil, f"no train from {block.neighbour} is coming to {track}")
    for section in across:
        sheet.require("section", section.name, nothing | stick)
    for signal in dict.fromkeys(signal for section in across for signal in section.over):
        sheet.require("not offered", signal, stick)
        if not plant.signals[signal].automatic:
            sheet.require("offer", track, ~late(taking_back(signal)))


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, routes in plant.inroads.items():
        block = plant.blocks[name]
        at_speed = any_of(_at_speed(sheet, route) for route in routes)
        at_speed &= ~in_doubt(block) | up(f"{name}.vacant")
        send(sheet, block, "clear", up(f"{name}.tx-grant") & at_speed)
        # With cars here and no direction, this is also the neighbour's only sign that it is worth asking for one.
        stranded = FALSE if block.one_way else up(f"{name}.stranded") & ~up(f"{name}.vacant")
        send(
            sheet,
            block,
            "lined",
            (up(f"{name}.tx-grant") | stranded) & any_of(_for_call_on(sheet, route) for route in routes),
        )
        # The neighbour knows nothing of turnouts here, so over one its signal must show approach at best.
        straight = [route for route in routes if _speeds(plant, route) <= {"full"}]
        firsts = [(_lined(plant, route), plant.masts[route.exit]) for route in straight if route.exit]
        onward = [(lined & word_of(mast).passable, word_of(mast), mast) for lined, mast in firsts]
        send(sheet, block, "proceed", any_of(passable & word.not_slow for passable, word, _ in onward))
        send(sheet, block, "full", any_of(passable & word.full_speed for passable, word, _ in onward))
        if block.aspect_bits:
            send(sheet, block, "slow", any_of(passable for passable, _, _ in onward))
            # Only a system that looks so far ahead has approach locking to match.
            far = (on & word.no_caution for on, word, mast in onward if mast.system.tells_of_caution or not mast.warns)
            send(sheet, block, "ahead", any_of(far))
            send(sheet, block, "straight", any_of(_lined(plant, route) for route in straight))
            _for_a_semaphore(sheet, block, routes, straight)


def _for_a_semaphore(sheet: Sheet, block: Block, routes: tuple[Route, ...], straight: list[Route]) -> None:
    """What the neighbour's distant needs, if it must see every stop signal off (rule 38)."""
    plant = sheet.plant
    # Its trains are not seen here, so a signal beyond the first can be vouched for only if it has time locking.
    timed = (
        sight
        for sight in along(plant, plant.routes, (route for route in straight if route.exit))
        if not any(plant.approaches[name] for name in plant.controlled([each.signal for each in sight.beyond[1:]]))
    )
    send(sheet, block, "through", any_of(_lined(plant, sight.run) & all_off(plant, sight) for sight in timed))
    warned = (route for route in routes if not plant.graph.distant_after.keys().isdisjoint(route.ends[:-1]))
    send(sheet, block, "distant", any_of(_lined(plant, route) for route in warned))


def _speeds(plant: Plant, route: Route) -> set[str]:
    return {plant.switches[name].speed for name, lie in route.switches.items() if lie == "reverse"}


def _lined(plant: Plant, route: Route) -> Expr:
    return all_of(in_position(*lie) for way in route.ways for lie in plant.powered(way))


def _secure(sheet: Sheet, route: Route, lock: Lock) -> Expr:
    plant = sheet.plant
    near = [s for way in route.ways for s in (*plant.sections_on[way.track], *plant.fouling(way))]
    others = [section for section in near if section.end not in route.ends]
    unopposed = ~any_of((lock if s.end.other in route.ends else held)(s) for s in others if plant.controlled(s.over))
    unopposed &= ~any_of(overlapped(n, s) for n, overlap in plant.overlaps.items() for s in overlap if s in others)
    unopposed &= all_of(sheet.conditions("way", str(way)) for way in route.ways) & available(plant, route.exit)
    return (
        _lined(plant, route)
        & all_of(sheet.conditions(kind, track) for track in route.tracks for kind in ("track", "offer"))
        & unopposed
    )


def _at_speed(sheet: Sheet, route: Route) -> Expr:
    if "slow" in _speeds(sheet.plant, route):
        return FALSE
    seen = (*map(sheet.plant.graph.distant_after.get, route.ends[:-1]), route.exit)
    visible = all_of(can_stop(sheet.plant.masts[name]) for name in seen if name)
    return all_of(map(clear, route.tracks)) & _secure(sheet, route, held) & visible & vacant(sheet.plant, route.exit)


def _for_call_on(sheet: Sheet, route: Route) -> Expr:
    """Rule 11: clear as far as the last switch or diamond."""
    last = max((n for n, end in enumerate(route.ends, 1) if not sheet.plant.is_plain(end.track)), default=0)
    return all_of(clear(end.track) for end in route.ends[:last]) & _secure(sheet, route, moving_lock(sheet))
