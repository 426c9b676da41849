"""The claims about blocks that one station can keep by itself. The proof of a pair builds on them."""

from station.names import relays, terminals
from station.plan.graph import BACK, HEADINGS
from station.plan.model import Block
from station.relays.expr import FALSE, Expr, all_of, any_of, late
from station.safety.interlocking import lined as route_lined
from station.safety.neighbours import Path, crosses_an_inroad, inroads, lined, sent_toward
from station.safety.signalling.aspects import at_full_speed, borne_out
from station.safety.signalling.distants import off_from
from station.safety.standing import pressing
from station.safety.watch import STARTED, Watch, before, empty, now, passable, vacant

TRAFFIC = "no proceed aspect against a block's traffic, and no reversal while it is in use"


def claim_traffic(watch: Watch) -> None:
    plant = watch.plant
    for section in (section for section in plant.sections if crosses_an_inroad(plant, section)):
        breach = f"a signal shows proceed over {section.track}, in the way of a train from the neighbour"
        in_the_way = now(f"signalled {section.name}") & sent_toward(watch, section.track)
        watch.never(TRAFFIC, breach, in_the_way, plant.graph.line_of(section.track))
    for name, block in plant.blocks.items():
        sections = plant.sections_in(block)
        signalled = {h: any_of(now(f"signalled {s.name}") for s in plant.sections_in(block, h)) for h in HEADINGS}
        reserved = any_of(before(f"reserved {s.name}") for s in sections if plant.controlled(s.over))
        in_use = ~STARTED | ~empty(watch, block.tracks) | reserved
        line = plant.graph.way_lines[plant.graph.ways[block.tracks[0]][0]]
        claims = {}
        found_so = FALSE if block.one_way else _found_occupied(watch, block, in_use, line)
        if block.one_way:
            claims["against its current of traffic"] = signalled[BACK[block.one_way]]
        elif block.toward is None:
            claims["against its traffic"] = any_of(signalled[h] & ~relays.traffic(name, h) for h in HEADINGS)
            claims["both ways"] = relays.traffic(name, "east") & relays.traffic(name, "west")
            turns = any_of(relays.traffic(name, h) & ~late(relays.traffic(name, h)) for h in HEADINGS)
            watch.never(TRAFFIC, f"{name} is reversed while it is in use", turns & in_use & ~found_so, line)
        else:
            out, grant = terminals.sent(name, "out"), terminals.sent(name, "grant")
            claims["outward without the direction"] = signalled[block.toward] & ~(out & terminals.heard(name, "grant"))
            claims["inward without having granted it"] = signalled[BACK[block.toward]] & ~grant
            claims["both ways"] = out & grant
            # The first direction after a restart is no reversal if the neighbour is still granting it.
            earlier = before(f"traffic {name}")
            watch.keep(f"traffic {name}", earlier | out | grant | terminals.sent(name, "ask"))
            carries_on = STARTED & ~earlier & terminals.heard(name, "grant")
            changes = out & ~late(out) & ~carries_on & ~found_so | ~out & late(out)
            breach = f"{name} is taken or given up while it is in use at either end"
            watch.never(TRAFFIC, breach, changes & (in_use | ~terminals.heard(name, "empty")), line)
        if block.toward:
            leaving = any_of(now(f"signalled {s.name}") for s in sections if plant.block_beyond(s))
            word = terminals.heard(name, "clear") | terminals.heard(name, "lined") & _only_restricting(watch, block)
            claims["beyond the boundary with no word that it is clear"] = leaving & ~word
            _tells_the_truth(watch, block, in_use, line)
        for how, circuit in claims.items():
            watch.never(TRAFFIC, f"{name} is signalled {how}", circuit, line)


def _only_restricting(watch: Watch, block: Block) -> Expr:
    plant = watch.plant
    routes = (r for r in plant.routes if block.edge and r.ends[-1].track == block.edge.track and not r.exit)
    leaving = (route for route in routes if block.heading_of(route.ends[-1]) == block.toward)
    return ~any_of(passable(plant.masts[route.signal]) & route_lined(route) for route in leaving)


def _found_occupied(watch: Watch, block: Block, in_use: Expr, line: int) -> Expr:
    """Rule 26: the first direction after a start may be taken with trains in the block, which may run either way."""
    plant, name = watch.plant, block.name
    taken = {heading: relays.traffic(name, heading) for heading in HEADINGS}
    if block.toward:
        taken = {block.toward: terminals.sent(name, "out"), BACK[block.toward]: terminals.sent(name, "grant")}
    vacated = all_of(map(vacant, block.tracks))
    first = STARTED & ~before(f"had traffic {name}")
    watch.keep(f"had traffic {name}", before(f"had traffic {name}") | any_of(taken.values()))
    doubt = watch.keep(f"doubt {name}", ~vacated & (first & any_of(taken.values()) | before(f"doubt {name}")))
    too_good = []
    for route in plant.routes:
        if heading := plant.blocks_on(route).get(name):
            tracks = [end.track for end in block.run(heading)]
            ahead = tracks[min(tracks.index(track) for track in route.tracks if track in tracks) :]
            too_good.append(passable(plant.masts[route.signal]) & route_lined(route) & ~all_of(map(vacant, ahead)))
    if block.toward:
        too_good.append(terminals.sent(name, "clear"))
    breach = f"{name} is signalled at speed toward a train that the restart found in it"
    watch.never(TRAFFIC, breach, doubt & any_of(too_good), line)
    return first


def _tells_the_truth(watch: Watch, block: Block, in_use: Expr, line: int) -> None:
    """The neighbour's own claims take each of these bits on trust."""
    plant, paths = watch.plant, list(inroads(watch.plant, block))

    def speeds(path: Path) -> set[str]:
        return {plant.switches[name].speed for end in path for name, lie in end.way.switches if lie == "reverse"}

    def open_to(path: Path, call_on: bool) -> Expr:
        last = max((n for n, end in enumerate(path, 1) if not plant.is_plain(end.track)), default=0)
        others = [
            s for end in path for s in plant.sections_on[end.track] if s.end not in path and plant.controlled(s.over)
        ]
        opposed = any_of(pressing(watch, s) if call_on else now(f"reserved {s.name}") for s in others)
        return lined(watch, path) & all_of(vacant(end.track) for end in path[: last if call_on else None]) & ~opposed

    straight = [
        (lined(watch, p), s) for p in paths if (s := plant.graph.signal_after.get(p[-1])) and speeds(p) <= {"full"}
    ]
    truths: dict[terminals.Bit, Expr] = {
        "empty": ~in_use,
        "clear": any_of(open_to(path, call_on=False) for path in paths if "slow" not in speeds(path)),
        "lined": any_of(open_to(path, call_on=True) for path in paths),
        "proceed": any_of(lie & borne_out(plant, signal, "medium") for lie, signal in straight),
        "full": any_of(lie & at_full_speed(signal) for lie, signal in straight),
    }
    if block.aspect_bits:
        truths["slow"] = any_of(lie & borne_out(plant, signal, "slow") for lie, signal in straight)
        truths["ahead"] = any_of(lie & borne_out(plant, signal, "clear") for lie, signal in straight)
        truths["through"] = any_of(lie & off_from(watch, signal) for lie, signal in straight)
        truths["distant"] = any_of(
            lined(watch, p) for p in paths if any(e in plant.graph.distant_after for e in p[:-1])
        )
        truths["straight"] = any_of(lined(watch, path) for path in paths if speeds(path) <= {"full"})
    for bit, truth in truths.items():
        breach = f"the line circuit of {block.name} says `{bit}` when that is not so"
        watch.never(TRAFFIC, breach, terminals.sent(block.name, bit) & ~truth, line)
