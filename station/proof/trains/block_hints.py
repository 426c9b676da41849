"""Hints about blocks, and about the trains that neighbours send."""

from station.plan.graph import BACK, HEADINGS, End, Heading
from station.plan.model import Block
from station.proof.lemmas import Hints
from station.proof.railway.layout import Railway, named, rail
from station.proof.railway.names import (
    coming,
    coming_told,
    committed,
    earlier,
    enters,
    given,
    long_clear,
    occupied,
    passable,
    running,
    stopped,
)
from station.proof.railway.neighbours import conceded, going, long_crossed, offered, withheld
from station.proof.railway.overlaps import overlap_of, slid
from station.proof.railway.paths import onward_feeds
from station.proof.subject import leads
from station.relays.expr import FALSE, TRUE, Contact, Expr, any_of, up
from station.safety.watch import STARTED, may_lie, now


def outlasts(hints: Hints, shorter: Contact, longer: Contact) -> Contact:
    """The second timer cannot run out before the first."""
    hints.pairs.append((shorter.name, longer.name))
    return leads(shorter.name, longer.name)


class FromAfar:
    """Marks the trains that came from a neighbour, which no route locking follows. Nothing in the railway reads it."""

    def __init__(self, railway: Railway) -> None:
        graph, feeds = railway.plan.graph, onward_feeds(railway)
        self._heads = {end: rail(f"from afar {named(end)}") for end in railway.run_from(railway.entries)}
        seeds, offers = dict[End, Expr](), dict[End, Expr]()
        for end, head in self._heads.items():
            behind = any_of(self.head(rear) for rear in graph.behind(end) if rear not in graph.signal_after)
            if block := railway.entries.get(end):
                behind, offers[end] = coming(block.name), offered(block.name) & passable(end)
            railway.keep(head, running(railway, end) & (enters(end) & earlier(behind) | ~enters(end) & earlier(head)))
            seeds[end] = behind & passable(end)
        self._ahead, self.offers = railway.spread("afar", seeds, feeds), railway.spread("offer", offers, feeds)

    def head(self, end: End) -> Expr:
        return self._heads.get(end, FALSE)

    def ahead(self, end: End) -> Expr:
        return self._ahead[end]


def block_hints(hints: Hints, railway: Railway, afar: FromAfar) -> None:
    for block in hints.plant.blocks.values():
        for heading in HEADINGS:
            _direction(hints, railway, block, heading)
        if block.toward:
            _line(hints, railway, block, afar)


def _taken(block: Block, heading: Heading) -> Contact:
    return up(f"{block.name}.{heading if not block.toward else 'tx-out' if heading == block.toward else 'tx-grant'}")


def _slides_from(railway: Railway, end: End) -> list[End]:
    signal = railway.plan.graph.signal_after.get(end)
    return overlap_of(railway, signal) if signal else []


def _ends(railway: Railway, block: Block, heading: Heading) -> list[End]:
    return [end for track in block.tracks for end in railway.plan.graph.ends(track) if block.heading_of(end) == heading]


def _trains(railway: Railway, block: Block, heading: Heading) -> list[Expr]:
    """Those that cannot stop, and are going that way through the block."""
    ends = _ends(railway, block, heading)
    trains = [given(railway, end) for end in ends if end in railway.governed]
    for post in (end for end in ends if end in railway.governed):
        trains += (slid(railway.plan.graph.signal_after[post], e) for e in _slides_from(railway, post) if e in ends)
    return trains


def _direction(hints: Hints, railway: Railway, block: Block, heading: Heading) -> None:
    plant, name = hints.plant, block.name
    ends, trains = _ends(railway, block, heading), _trains(railway, block, heading)
    if block.one_way:
        hints.lemmas += [~train for train in trains if heading != block.one_way]
        return
    doubt, known = up(f"{name}.in-doubt"), up(f"{name}.known")
    inward = block.toward == BACK[heading]
    for train in (*trains, *[coming(name)] * inward):
        hints.implies(train & _taken(block, BACK[heading]), doubt)
        hints.implies(
            train & known, up(f"{name}.traffic.decided") if inward else any_of(_taken(block, h) for h in HEADINGS)
        )
    hints.implies(any_of(_taken(block, each) for each in HEADINGS), known)
    hints.implies(known, STARTED)
    for signal in (s for end in ends if (s := plant.graph.signal_after.get(end)) and plant.signals[s].automatic):
        ours = (
            up(f"{name}.traffic.decided") & known & ~_taken(block, BACK[heading]) if inward else _taken(block, heading)
        )
        hints.implies(committed(signal), ours | outlasts(hints, stopped(signal), STARTED))


def _line(hints: Hints, railway: Railway, block: Block, afar: FromAfar) -> None:
    plant, graph, name = hints.plant, hints.plant.graph, block.name
    clear = up(f"{name}.tx-clear")
    hints.timer_leads(withheld(name, "grant").name, f"{name}.quiet.TE")
    if block.edge and block.stale_ms <= plant.timing.loss_of_shunt_ms:
        hints.timer_leads(long_crossed(name).name, long_clear(block.edge.track).name)
    hints.implies(up(f"{name}.OUT"), up(f"{name}.quiet.TE"))
    hints.implies(TRUE if block.one_way == block.toward else going(name), ~conceded(name))
    if not plant.inroads.get(name):
        return
    lapsed, long_lapsed = (withheld(name, "clear", times) for times in (1, 2))
    hints.timer_leads(lapsed.name, long_lapsed.name)
    hints.timer_leads(lapsed.name, f"{name}.quiet.TE")
    if not block.one_way:
        hints.implies(~up(f"{name}.traffic.decided"), outlasts(hints, long_lapsed, STARTED))
    proceed = clear & up(f"{name}.tx-proceed")
    hints.implies(~clear, outlasts(hints, long_lapsed, now(f"withdrawn {name}")))
    hints.implies(~proceed, outlasts(hints, withheld(name, "proceed", 2), now(f"untold {name}")))
    hints.implies(coming_told(name), now(f"forewarned {name}") | proceed)

    run = railway.run_from(end for end, each in railway.entries.items() if each is block)
    routed = {end for route in plant.inroads[name] for end in route.ends}
    hints.implies(offered(name), any_of(afar.offers[end] for end in run))
    for end in run:
        offer = afar.offers[end]
        if end not in routed:
            hints.implies(offer | afar.ahead(end) | afar.head(end), FALSE)
            continue
        hints.implies(offer | afar.ahead(end), now(f"sent by {name} to {end.track}") | clear)
        others = any_of(given(railway, other) for other in graph.ends(end.track) if other != end)
        others |= given(railway, end) & ~afar.ahead(end)
        hints.implies(offer, ~occupied(end.track) & ~others & may_lie(plant.powered(end.way)))
        for slide in _slides_from(railway, end):
            against = any_of(given(railway, other) for other in graph.ends(slide.track) if other != slide)
            hints.implies(offer, ~occupied(slide.track) & ~against)
        for switch in (switch for switch, _ in end.way.switches if plant.switches[switch].lock):
            hints.implies(offer, ~up(f"{switch}.unlock"))
        if end not in graph.signal_after and graph.joints[end]:
            hints.implies(offer, any_of(map(passable, graph.ahead(end))))
