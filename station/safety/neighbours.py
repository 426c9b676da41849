"""Where a neighbour's last signal may send a train, and the claims that give it the protection of our own (rule 16).

The paths are found here afresh from the plan's joints.
"""

from collections.abc import Iterable, Iterator

from station.names import terminals
from station.plan.graph import OTHER, End
from station.plan.model import Block, Plan
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.expr import Contact, Expr, all_of, any_of, late
from station.safety.motors import driven
from station.safety.watch import Watch, before, empty, may_lie, now

Path = tuple[End, ...]


def inroads(plan: Plan, block: Block) -> Iterator[Path]:
    """Each way in from the plan's edge, as far as the first signal."""
    graph, edge = plan.graph, block.edge
    if edge is None or block.one_way == block.toward:
        return
    yield from paths_from(plan, (e for e in graph.ends(edge.track) if e.side != edge.side and graph.is_edge(e.other)))


def paths_from(plan: Plan, firsts: Iterable[End]) -> Iterator[Path]:
    """Each that a signal can lead over, as far as the next stop signal or the plan's end."""
    graph = plan.graph
    paths: list[Path] = [(end,) for end in firsts]
    while paths:
        *rear, end = path = paths.pop()
        if end in rear or any(end.way.against(other.way) for other in rear) or _needs_a_crew(plan, end):
            continue
        if end in graph.signal_after or not graph.joints[end]:
            yield path
        else:
            paths += ((*path, onward) for onward in graph.ahead(end))


def _needs_a_crew(plan: Plan, end: End) -> bool:
    branches = [branch.way for rear in plan.graph.behind(end) for branch in plan.graph.ahead(rear)]
    for name, lie in end.way.switches:
        facing = any((name, OTHER[lie]) in way.switches for way in branches)
        if lie == "reverse" and (
            plan.switches[name].kind == "hand" or (plan.switches[name].kind == "spring" and facing)
        ):
            return True
    return False


def offers(block: Block) -> Expr:
    return terminals.sent(block.name, "clear") | terminals.sent(block.name, "lined")


def lined(watch: Watch, path: Path) -> Expr:
    lies = [lie for end in path for lie in watch.plant.powered(end.way)]
    return all_of(watch.detected(n, lie) & ~driven(watch.plant.switches[n], OTHER[lie]) for n, lie in lies)


def signalled_over(watch: Watch, track: str) -> Expr:
    """By one of this station's signals, or by offering a neighbour a route."""
    plant = watch.plant
    found = any_of(now(f"signalled {section.name}") for section in plant.sections_on[track])
    for block in plant.blocks.values():
        if paths := [path for path in inroads(plant, block) if any(end.track == track for end in path)]:
            found |= offers(block) & any_of(lined(watch, path) for path in paths)
    return found


def forewarned(watch: Watch, block: Block) -> Contact:
    """A train may have passed the neighbour's signal on our word that the next is clear."""
    name = f"forewarned {block.name}"
    if watch.has(name):
        return now(name)
    told = late(terminals.sent(block.name, "clear")) & late(terminals.sent(block.name, "proceed"))
    untold = watch.keep(f"untold {block.name}", ~told, 2 * block.stale_ms)
    return watch.keep(name, ~untold | before(name) & ~terminals.heard(block.name, "empty"))


def long_withdrawn(watch: Watch, block: Block) -> Contact:
    """The neighbour has heard that nothing is offered, and we have heard its answer."""
    none = ~late(terminals.sent(block.name, "clear")) & ~late(terminals.sent(block.name, "lined"))
    return watch.timer(f"withdrawn {block.name}", none, 2 * block.stale_ms)


def crosses_an_inroad(plant: Plant, section: Section) -> bool:
    """It is on a track that a neighbour's train may use, and the block's direction does not keep the two apart."""
    for block in plant.blocks.values():
        ends = [end for path in inroads(plant, block) for end in path if end.track == section.track]
        opposes = section.track in block.tracks and block.heading_of(section.end) == block.toward
        fouled = any(e.way in plant.fouled_by.get(section.way, ()) for path in inroads(plant, block) for e in path)
        if fouled or (ends and section.end not in ends and not opposes):
            return True
    return False


def sent_toward(watch: Watch, track: str) -> Expr:
    """A train from a neighbour may be on its way to the track."""
    plant, found = watch.plant, []
    for block in plant.blocks.values():
        name = f"sent by {block.name} to {track}"
        runs = [path[:n] for path in inroads(plant, block) for n, end in enumerate(path) if end.track == track]
        if runs and not watch.has(name):
            leads = any_of(may_lie((lie for end in run for lie in end.way.switches), before) for run in runs)
            none = terminals.heard(block.name, "empty") & empty(watch, (end.track for run in runs for end in run))
            unasked = ~terminals.heard(block.name, "empty") & ~late(terminals.sent(block.name, "out"))
            watch.keep(name, ~long_withdrawn(watch, block) & leads | (before(name) | unasked & leads) & ~none)
        found += [now(name)] * bool(runs)
    return any_of(found)
