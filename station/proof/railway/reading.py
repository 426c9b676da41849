"""What a driver makes of a signal's lamps, and which signals a distant leads him to count on."""

from collections.abc import Iterator

from station.plan.graph import End
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import Lamp
from station.proof.railway.layout import Railway, rail
from station.proof.railway.names import earlier, invites, occupied, passable
from station.relays.expr import FALSE, Expr, all_of, any_of


def read_lamps(railway: Railway, mast: Mast) -> dict[str, Expr]:
    """For each aspect but the one at rest, a circuit that is closed while the outputs make it up."""
    terminals = railway.terminals

    def lit(lamp: Lamp) -> Expr:
        steady = terminals.steady[f"{mast.name}.{lamp.name}"]
        return ~steady & terminals.flashing.get(f"{mast.name}.{lamp.name}", FALSE) if lamp.flashing else steady

    def reads_as(lamps: tuple[Lamp, ...]) -> Expr:
        """A lamp too many does not stop a driver, unless it makes up another aspect."""
        fuller = (more for more in mast.lamps.values() if {*lamps} < {*more})
        return all_of(map(lit, lamps)) & ~any_of(all_of(map(lit, more)) for more in fuller)

    return {aspect: reads_as(lamps) for aspect, lamps in mast.lamps.items() if aspect != mast.rest.name}


def fast_aspects(mast: Mast) -> list[str]:
    """Those that say that the next signal may be passed, and that a driver can tell from all that do not."""
    promising = [aspect.name for aspect in mast.promising]
    others = [{*lamps} for aspect, lamps in mast.lamps.items() if aspect not in promising]
    return [aspect for aspect in promising if {*mast.lamps[aspect]} not in others]


def led_by_distants(railway: Railway) -> Iterator[tuple[str, Expr, Expr]]:
    """A stop signal; closed while a driver takes it from a distant to be off; closed while he may be in between."""
    for name, mast in railway.plan.distants.items():
        shown = read_lamps(railway, mast)
        believed = railway.choose(f"rely on {name}") & any_of(shown[aspect] for aspect in fast_aspects(mast))
        railway.odd("needless drivers", believed)
        for number, (signal, path, in_sight) in enumerate(_repeated(railway, mast)):
            between = any_of(map(occupied, dict.fromkeys(end.track for end in path))) if in_sight else FALSE
            led = believed & all_of(map(passable, path))
            if mast.head.every_signal and in_sight:  # for some paths it never comes off, and leads nobody on
                ever = rail(f"ever led by {name} {number}")
                between &= railway.keep(ever, led | earlier(ever))
            railway.blame.append((led & ~invites(signal), f"expect {name} {mast.rest.called}"))
            yield signal, led, between


def _repeated(railway: Railway, mast: Mast) -> Iterator[tuple[str, tuple[End, ...], bool]]:
    """Each signal that it stands for, the path there, and whether it is ever cleared for that path."""
    plan, graph = railway.plan, railway.plan.graph
    firsts = dict.fromkeys(end for post in graph.mast_posts[mast.name] for end in graph.ahead(post))
    pending: list[tuple[tuple[End, ...], int]] = [((end,), 0) for end in firsts]  # with its length to the first signal
    while pending:
        path, to_first = pending.pop()
        *rear, end = path
        if end in rear or end.track not in railway.tracks or any(end.way.against(other.way) for other in rear):
            continue
        if signal := graph.signal_after.get(end):
            to_first = to_first or len(path)
            lies = [(plan.switches[name].kind, lie) for each in path for name, lie in each.way.switches]
            by_power = all(kind == "power" or lie == "normal" for kind, lie in lies)
            straight = plan.speed_over(each.way for each in path[to_first:]) == "full"
            yield signal, path, by_power and straight
            if not mast.head.every_signal or not straight:
                continue
        if not (to_first and end in graph.distant_after):
            pending += (((*path, onward), to_first) for onward in graph.ahead(end))
