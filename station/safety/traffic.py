"""The claims about blocks that one station can keep by itself. The proof of a pair builds on them."""

from station.plan.graph import BACK, HEADINGS
from station.plan.model import Block
from station.relays.expr import FALSE, Expr, all_of, any_of, up, was
from station.safety.aspects import at_full_speed, passable
from station.safety.trains import STARTED, vacant
from station.safety.watch import Watch, before, now

TRAFFIC = "no proceed aspect against a block's traffic, and no reversal while it is in use"


def claim_traffic(watch: Watch) -> None:
    plant = watch.plant
    for name, block in plant.blocks.items():
        sections = plant.sections_in(block)
        signalled = {h: any_of(now(f"signalled {s.name}") for s in plant.sections_in(block, h)) for h in HEADINGS}
        reserved = any_of(before(f"reserved {s.name}") for s in sections if plant.controlled(s.over))
        in_use = ~STARTED | ~all_of(map(vacant, block.tracks)) | reserved
        line = plant.graph.way_lines[plant.graph.ways[block.tracks[0]][0]]
        claims = {}
        if block.one_way:
            claims["against its current of traffic"] = signalled[BACK[block.one_way]]
        elif block.toward is None:
            claims["against its traffic"] = any_of(signalled[h] & ~up(f"{name}.{h}") for h in HEADINGS)
            claims["both ways"] = up(f"{name}.east") & up(f"{name}.west")
            turns = any_of(up(f"{name}.{h}") & ~was(f"{name}.{h}") for h in HEADINGS)
            watch.never(TRAFFIC, f"{name} is reversed while it is in use", turns & in_use, line)
        else:
            out, grant = up(f"{name}.tx-out"), up(f"{name}.tx-grant")
            claims["outward without the direction"] = signalled[block.toward] & ~(out & up(f"{name}.rx-grant"))
            claims["inward without having granted it"] = signalled[BACK[block.toward]] & ~grant
            claims["both ways"] = out & grant
            # The first direction after a restart is no reversal if the neighbour is still granting it.
            earlier = before(f"traffic {name}")
            watch.keep(f"traffic {name}", earlier | out | grant | up(f"{name}.tx-ask"))
            carries_on = STARTED & ~earlier & up(f"{name}.rx-grant")
            changes = out & ~was(out.name) & ~carries_on | ~out & was(out.name)
            breach = f"{name} is taken or given up while it is in use at either end"
            watch.never(TRAFFIC, breach, changes & (in_use | ~up(f"{name}.rx-empty")), line)
        if block.toward:
            leaving = any_of(now(f"signalled {s.name}") for s in sections if plant.block_beyond(s))
            claims["beyond the boundary with no word that it is clear"] = leaving & ~up(f"{name}.rx-clear")
            _tells_the_truth(watch, block, in_use, line)
        for how, circuit in claims.items():
            watch.never(TRAFFIC, f"{name} is signalled {how}", circuit, line)


def _tells_the_truth(watch: Watch, block: Block, in_use: Expr, line: int) -> None:
    """The neighbour's own claims take each of these bits on trust."""
    tracks, signal = watch.plant.as_far_as_first_signal(block)
    truths = {
        "empty": ~in_use,
        "clear": all_of(map(vacant, tracks)),
        "proceed": passable(signal) if signal else FALSE,
        "full": at_full_speed(signal) if signal else FALSE,
    }
    for bit, truth in truths.items():
        breach = f"the line circuit of {block.name} says `{bit}` when that is not so"
        watch.never(TRAFFIC, breach, up(f"{block.name}.tx-{bit}") & ~truth, line)
