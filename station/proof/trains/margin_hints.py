"""Hints about overlaps and flanks."""

from itertools import chain

from station.circuits.names import READY, overlapped
from station.proof.lemmas import Hints
from station.proof.railway.layout import Railway
from station.proof.railway.names import given, long_clear, passable, running
from station.proof.railway.overlaps import may_slide, overlap_of, slid, slide_ahead, slide_over
from station.proof.railway.points import held_at
from station.relays.expr import FALSE, TRUE, any_of, up
from station.safety.watch import may_lie


def margin_hints(hints: Hints, railway: Railway) -> None:
    for name in hints.plant.overlaps:
        if f"slide {name}" in railway.paths:
            _overlap(hints, railway, name)
    for section, flanks in hints.plant.flanks.items():
        train = given(railway, section.end) & (TRUE if section.after else ~running(railway, section.end))
        for flank in flanks:
            if flank.switch:
                hints.implies(train, held_at(railway, *flank.switch) & may_lie([flank.switch]))


def _overlap(hints: Hints, railway: Railway, name: str) -> None:
    plant, over = hints.plant, slide_over(name)
    hints.timer_leads(over.name, f"{name}.overlap.TE")
    heads = {end: slid(name, end) for end in overlap_of(railway, name)}
    hints.implies(may_slide(name), any_of(given(railway, post) for post in plant.graph.posts[name]) & ~over)
    # An automatic signal or a neighbour's locks nothing, so behind one it is the block's direction that counts.
    in_rear = (route.signal for route in chain(plant.routes, *plant.inroads.values()) if route.exit == name)
    locked = TRUE if all(s in plant.signals and not plant.signals[s].automatic for s in in_rear) else FALSE
    hints.implies(locked & (may_slide(name) | any_of(heads.values())), up(f"{name}.overlap.wanted") | ~READY)
    for end, ahead in slide_ahead(railway, name).items():
        hints.implies(heads[end], passable(end) & ~over & ~long_clear(plant.signals[name].rear))
        sections = [section for section in plant.overlaps[name] if section.end == end]
        hints.implies(ahead | heads[end], may_lie(plant.powered(end.way)) & (TRUE if sections else FALSE))
        hints.implies(locked & (ahead | heads[end]), any_of(overlapped(name, each) for each in sections) | ~READY)
