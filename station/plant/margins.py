"""Refuses overlaps and fouling ways that nothing could hold, or that would keep a signal at stop for ever."""

from station.errors import Problems
from station.plan.graph import OTHER
from station.plant.model import Plant
from station.plant.routes import Route, Section


def check_margins(plant: Plant, problems: Problems) -> None:
    for name, overlap in plant.overlaps.items():
        in_rear = [
            f"automatic signal {r.signal}" for r in plant.routes if r.exit == name and plant.signals[r.signal].automatic
        ]
        in_rear += (
            f"{plant.blocks[r.signal].neighbour}'s signal"
            for rs in plant.inroads.values()
            for r in rs
            if r.exit == name
        )
        for section in overlap if in_rear else ():
            opposed = plant.rivals(section) and not _in_one_block(plant, section.track, plant.signals[name].rear)
            if opposed or not plant.is_plain(section.track) or section.way in plant.fouled_by:
                what = (
                    f"{in_rear[0]} locks no route here, so nothing would hold the overlap of {name} in {section.track}"
                )
                remedy = "Put a controlled signal in rear, or keep the overlap to plain track that no other route uses."
                problems.error(plant.graph.signal_lines[name], what, remedy)
        for section, block in ((s, b) for s in overlap for b in plant.blocks_reading(s.track)):
            if section not in plant.sections_in(block, block.toward):
                what = f"the overlap of {name} crosses or joins the route from {block.neighbour}, in {section.track}"
                problems.error(plant.graph.signal_lines[name], what, "Shorten it, or put a signal in that route.")
    for route in plant.routes if plant.overlaps or plant.fouls else ():
        if why := _never_clears(plant, route):
            what = f"the route from {route.signal} over {' '.join(route.tracks)} could never clear: {why}"
            problems.error(plant.graph.signal_lines[route.signal], what, "Shorten the overlap, or move a signal.")


def _never_clears(plant: Plant, route: Route) -> str:
    waiting = plant.graph.posts[route.signal]
    for way in route.ways:
        if all(post.way in plant.fouled_by.get(way, ()) for post in waiting):
            return f"a train that waits on {waiting[0].track} fouls {way}"
    lies = route.switches | dict(flank.switch for flank in plant.flanks_of(route) if flank.switch)
    own, overlap = {*route.ways, *(post.way for post in waiting)}, plant.overlaps.get(route.exit or "", ())
    tracks = {way.track for way in own}

    def usable(fork: list[Section]) -> bool:
        if not any(section in overlap for section in fork):
            return True
        lined = [s for s in fork if all(lies.get(name) != OTHER[lie] for name, lie in s.way.switches)]
        apart = [s for s in lined if s.track not in tracks and own.isdisjoint(plant.fouled_by.get(s.way, ()))]
        return any(s not in overlap or (s in apart and usable(s.after)) for s in lined)

    if overlap and not usable(plant.first_sections[route.exit or ""]):
        return f"the overlap of {route.exit} needs a track or a switch that the route itself uses otherwise"
    return ""


def _in_one_block(plant: Plant, *tracks: str) -> bool:
    return any(set(tracks) <= set(block.tracks) for block in plant.blocks.values())
