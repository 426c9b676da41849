"""The claims about distants (rule 38). What each can see is found here afresh from the plan's joints."""

from collections.abc import Iterator

from station.names import relays, terminals
from station.plan.model import Block, Plan
from station.plan.signalling.mast import Mast
from station.plant.model import Plant
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of
from station.safety.interlocking import two_of
from station.safety.neighbours import Path, lined, paths_from
from station.safety.signalling.aspects import block_left_by, borne_out, heard_of, promises
from station.safety.watch import Watch, passable, shows_proceed, vacant

DISTANTS = "a distant gives its warning unless the line is clear up to a signal that may be passed"


def claim_distants(watch: Watch) -> None:
    plant = watch.plant
    for name, mast in plant.distants.items():
        line, paths = plant.graph.distant_lines[name], list(_beyond(plant, name))
        off = watch.keep(f"proceed {name}", shows_proceed(mast))
        both = two_of([relays.aspect(name, aspect.name) for aspect in mast.aspects])
        watch.never(DISTANTS, f"{name} shows two aspects at once", both, line)
        # Whatever it says, anything but its warning needs a signal that may be passed.
        untrue = any_of(
            made & ~any_of(_open(watch, path) & _ends_well(watch, mast, path, promise) for path in paths)
            for promise, made in (promises(mast) | {"slow": off}).items()
        )
        watch.never(DISTANTS, f"distant {name} gives no warning of what lies ahead", untrue, line)
        if above := next(filter(None, map(plant.graph.signal_after.get, plant.graph.mast_posts[name])), None):
            breach = f"distant {name} is off beneath {above} at stop"
            watch.never(DISTANTS, breach, off & ~passable(plant.masts[above]), line)
        if mast.only_when != TRUE:
            watch.never(DISTANTS, f"{name} shows proceed against its only_when", off & ~mast.only_when, line)


def _beyond(plan: Plan, mast: str) -> Iterator[Path]:
    graph = plan.graph
    return paths_from(plan, dict.fromkeys(end for post in graph.mast_posts[mast] for end in graph.ahead(post)))


def _open(watch: Watch, path: Path) -> Expr:
    return lined(watch, path) & all_of(vacant(end.track) for end in path)


def _ends_well(watch: Watch, mast: Mast, path: Path, promise: str) -> Expr:
    plant = watch.plant
    if not (signal := plant.graph.signal_after.get(path[-1])):
        block = block_left_by(plant, path[-1])
        if not block:
            return FALSE
        further = _heard(block, "through") if mast.head.every_signal else TRUE
        return heard_of(block, promise) & terminals.heard(block.name, "clear") & further
    if not mast.head.every_signal:
        return borne_out(plant, signal, promise)
    return borne_out(plant, signal, promise) & off_from(watch, signal)


def off_from(watch: Watch, first: str) -> Expr:
    """This stop signal is off at full speed, and so is every one up to the next distant."""
    plant, found = watch.plant, []
    for chain in _chains(plant, first):
        last, path = chain[-1]
        off = all_of(borne_out(plant, each, "slow") & lined(watch, onward) for each, onward in chain)
        if not _passes_a_distant(plant, last, path) and (block := block_left_by(plant, path[-1])):
            off &= _heard(block, "through") | _heard(block, "distant")
        found.append(off)
    return any_of(found)


def _heard(block: Block, bit: terminals.Bit) -> Expr:
    return terminals.heard(block.name, bit) if block.aspect_bits else FALSE


def _passes_a_distant(plan: Plan, signal: str, path: Path) -> bool:
    return not plan.graph.distant_after.keys().isdisjoint((*plan.graph.posts[signal], *path[:-1]))


def _chains(plan: Plan, first: str) -> Iterator[tuple[tuple[str, Path], ...]]:
    """Each run of stop signals, with their full-speed paths, from this one up to the next distant."""
    graph = plan.graph
    pending: list[tuple[tuple[tuple[str, Path], ...], str]] = [((), first)]
    while pending:
        behind, signal = pending.pop()
        for path in (path for path in _beyond(plan, signal) if _is_straight(plan, path)):
            chain, following = (*behind, (signal, path)), graph.signal_after.get(path[-1])
            warned = _passes_a_distant(plan, signal, path)
            if following and following not in dict(chain) and not warned:
                pending.append((chain, following))
            elif warned or path[-1] not in graph.buffers:
                yield chain


def _is_straight(plan: Plan, path: Path) -> bool:
    return all(lie == "normal" or plan.switches[name].speed == "full" for end in path for name, lie in end.way.switches)


def warned_from_afar(plant: Plant, signal: str) -> Iterator[str]:
    """The tracks on which a driver may have passed a distant that this signal had cleared (rule 12)."""
    for name, mast in plant.distants.items():
        for path in _beyond(plant, name):
            first = plant.graph.signal_after.get(path[-1])
            if first and mast.head.every_signal:
                for chain in (chain for chain in _chains(plant, first) if signal in dict(chain)):
                    before = chain[: list(dict(chain)).index(signal)]
                    yield from (end.track for each in (path, *dict(before).values()) for end in each)
            elif first == signal:
                yield from (end.track for end in path)
