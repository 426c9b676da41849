"""Trains from a neighbour, and trains sent to one.

Each station is proved alone. It assumes of its neighbour just what it is itself proved to do for that neighbour, so
`_hears` and `_promises` mirror one another line by line. The line keeps its frames in order, and none outlives `stale`.
"""

from collections.abc import Mapping

from station.plan.graph import End
from station.plan.model import Block
from station.proof.railway.layout import Railway, rail
from station.proof.railway.names import LINE, coming, coming_told, earlier, enters, far_promise, given, moved_by_hand
from station.proof.railway.overlaps import overlap_of
from station.relays.expr import Contact, Expr, any_of

_NEIGHBOUR = (
    "Each neighbour passes this proof too, and hears nothing older than `stale`."
    " A train is detected as it crosses the boundary."
    " Its drivers do not count on a green that is only waiting for news to arrive."
)


def draw(railway: Railway) -> None:
    for block in railway.plan.blocks.values():
        if entries := [end for end, each in railway.entries.items() if each is block]:
            _hears(railway, block, entries)
        if block.toward:
            _promises(railway, block)
            railway.assume(_NEIGHBOUR)


def offered(block: str) -> Contact:
    """The neighbour may be hearing `clear`."""
    return rail(f"offered {block}")


def withheld(block: str, bit: str, times: int = 1) -> Contact:
    """This station has not sent the bit for so many times `stale`."""
    return rail(f"withheld {block} {bit} {times}")


def conceded(block: str) -> Contact:
    """The neighbour may be hearing that this station sends no train."""
    return rail(f"conceded {block}")


def long_crossed(block: str) -> Contact:
    """The track at the boundary has read clear for `stale`."""
    return rail(f"long crossed {block}")


def going(block: str) -> Contact:
    """This station has given a train the line across the boundary."""
    return rail(f"going {block}")


def _gives_way(block: str, bits: Mapping[str, Contact], side: str) -> Expr:
    """A grant alone may come from a block that a restart found occupied."""
    return bits[f"{block}.{side}-clear"] | bits[f"{block}.{side}-grant"] & bits[f"{block}.{side}-empty"]


def _hears(railway: Railway, block: Block, entries: list[End]) -> None:
    name, terminals, graph, train = block.name, railway.terminals, railway.plan.graph, coming(block.name)
    clear = terminals.steady[f"{name}.tx-clear"]
    lapsed, long_lapsed = (railway.keep(withheld(name, "clear", n), ~clear, n * block.stale_ms) for n in (1, 2))

    # A move on sight keeps out of the way of any train that the word may have set off, as it would of any other.
    run = railway.run_from(entries)
    run += [slide for end in run if (signal := graph.signal_after.get(end)) for slide in overlap_of(railway, signal)]
    moves = [enters(end) for track in dict.fromkeys(end.track for end in run) for end in graph.ends(track)]
    moves += [moved_by_hand(switch) for end in run for switch, _ in end.way.switches]
    railway.keep(offered(name), clear | earlier(offered(name)) & ~lapsed & ~any_of(moves))

    arrived = any_of(map(enters, entries))
    railway.keep(train, railway.choose(f"send a train into {name}") & (offered(name) | earlier(train) & ~arrived))
    railway.rule_out(train & _gives_way(name, terminals.inputs, "rx"))
    railway.rule_out((train | earlier(train) & arrived) & long_lapsed & terminals.inputs[f"{name}.rx-empty"])

    proceed = clear & terminals.steady[f"{name}.tx-proceed"]
    promise = railway.keep(far_promise(name), train & proceed)
    told = railway.keep(coming_told(name), train & (promise | earlier(coming_told(name)) & ~arrived))
    untold = railway.keep(withheld(name, "proceed", 2), ~proceed, 2 * block.stale_ms)
    railway.rule_out(told & untold & terminals.inputs[f"{name}.rx-empty"])
    railway.events.append((train & ~earlier(train), f"{block.neighbour} signals a train into {name}."))
    railway.blame += [(promise, f"expect {name}.tx-proceed off"), (train & clear, f"expect {name}.tx-clear off")]


def _promises(railway: Railway, block: Block) -> None:
    name, terminals, graph = block.name, railway.terminals, railway.plan.graph
    exits = railway.boundary(block)
    sent = railway.keep(going(name), any_of(given(railway, end) for end in exits))
    line = graph.line_of(exits[0].track)

    def tx(bit: str) -> Contact:
        return terminals.steady[f"{name}.tx-{bit}"]

    # Word that is older than the last train to cross is no word.
    fresh = railway.keep(long_crossed(name), terminals.inputs[exits[0].track], block.stale_ms, lasting=False)
    what = f"a train is signalled into {name} with no fresh word from {block.neighbour} that it is clear"
    railway.never(LINE, what, sent & ~earlier(sent) & ~(fresh & terminals.inputs[f"{name}.rx-clear"]), line)

    giving_way, heard = _gives_way(name, terminals.steady, "tx"), conceded(name)
    lapsed = railway.keep(withheld(name, "grant"), ~giving_way, block.stale_ms)
    railway.keep(heard, giving_way | earlier(heard) & ~lapsed)
    what = f"{block.neighbour} may take it that {name} is its own, while a train is signalled toward it"
    railway.never(LINE, what, sent & heard, line)

    automatic = (s for s in railway.plan.signals.values() if s.automatic and s.rear not in block.tracks)
    if outside := [s.name for s in automatic if set(exits).intersection(railway.run_from(railway.beyond(s.name)))]:
        railway.gaps.append(
            f"that {block.neighbour} is told of every train in {name}: automatic signal {outside[0]} leads to it from"
            " outside the block. This matters only if a switch there has a lock or a motor"
        )
    else:
        what = f"{block.neighbour} is told that {name} is empty while a train is signalled toward it"
        # Outputs are written only when late contacts have caught up, so one scan of this is never sent.
        untrue = railway.keep(rail(f"untrue {name}"), sent & tx("empty"))
        railway.never(LINE, what, untrue & earlier(untrue), line)
    railway.blame += [(sent & tx(bit), f"expect {name}.tx-{bit} off") for bit in ("empty", "grant")]
