"""A train that slides past a signal at stop, as far as the tracks that the file gives as its overlap."""

from collections.abc import Iterator
from itertools import combinations

from station.plan.graph import End, ends_of
from station.plan.model import Signal
from station.proof.railway.layout import Railway, named, rail
from station.proof.railway.names import (
    SLIDE,
    counted_on,
    earlier,
    enters,
    given,
    long_clear,
    moved_by_hand,
    occupied,
    on,
    passable,
    passes,
    running,
    runs_onto,
    unlocked,
)
from station.relays.expr import FALSE, Contact, Expr, any_of

_SLIDES = (
    "A train that slides past a signal stops within its overlap. It has stopped by the time that the track behind the"
    " signal has read occupied for `release`, or counts as clear again."
)


def may_slide(signal: str) -> Contact:
    """A train is running up to the signal, and may fail to stop at it."""
    return rail(f"may slide {signal}")


def slid(signal: str, end: End) -> Contact:
    """Its head is here, beyond the signal, and it has not stopped yet."""
    return rail(f"slid {signal} {named(end)}")


def slide_over(signal: str) -> Contact:
    """It has had time to stop."""
    return rail(f"slide over {signal}")


def slide_ahead(railway: Railway, signal: str) -> dict[End, Expr]:
    """For each movement in the overlap, a contact that closes while that train may yet make it."""
    return {end: railway.paths[f"slide {signal}"][end] for end in overlap_of(railway, signal)}


def overlap_of(railway: Railway, signal: str) -> list[End]:
    tracks = railway.plan.signals[signal].overlap
    return railway.run_from(railway.beyond(signal), lambda end: end.track in tracks)


def draw(railway: Railway) -> None:
    paths: dict[str, dict[End, Expr]] = {}
    for name, signal in railway.plan.signals.items():
        if signal.overlap and any(post in railway.governed for post in railway.plan.graph.posts[name]):
            railway.assume(_SLIDES)
            paths[name] = _slide(railway, signal)
            _meetings(railway, name, paths[name])
            _points(railway, signal, paths[name])
    for (one, path), (other, its) in combinations(paths.items(), 2):
        both = any_of(when & its[near] for end, when in path.items() for near in railway.near(end) if near in its)
        what = f"trains that slide past {one} and {other} would meet"
        railway.never(SLIDE, what, both, railway.plan.graph.signal_lines[one])


def _slide(railway: Railway, signal: Signal) -> dict[End, Expr]:
    """Where its head is, or may yet come."""
    name, graph, ends = signal.name, railway.plan.graph, overlap_of(railway, signal.name)
    over = railway.keep(slide_over(name), ~long_clear(signal.rear), signal.release_ms, lasting=False)
    coming = railway.keep(rail(f"runs up to {name}"), any_of(given(railway, post) for post in graph.posts[name]))
    may = railway.keep(may_slide(name), coming & ~over & (earlier(may_slide(name)) | ~earlier(coming)))
    goes_on = railway.choose(f"slide on past {name}") & ~over & ~long_clear(signal.rear)

    def rears(end: End) -> Iterator[End]:
        return (rear for rear in graph.behind(end) if rear in ends and rear not in graph.signal_after)

    seeds, arrivals = dict[End, Expr](), dict[End, Expr]()
    for end in ends:
        posts = [rear for rear in graph.behind(end) if graph.signal_after.get(rear) == name]
        behind = any_of(slid(name, rear) for rear in rears(end))
        led = earlier(may & any_of(running(railway, post) for post in posts)) & ~passes(name) | earlier(behind)
        arrivals[end] = railway.keep(rail(f"slides {name} {named(end)}"), enters(end) & led)
        stays = earlier(slid(name, end)) & ~any_of(map(enters, graph.ahead(end)))
        railway.keep(slid(name, end), goes_on & on(end.way) & (arrivals[end] | stays))
        seeds[end] = ((may if posts else FALSE) | behind) & passable(end)
        railway.events.append((arrivals[end], f"It has slid past {name}."))
    ahead = railway.spread(f"slide {name}", seeds, lambda end: ((rear, passable(end)) for rear in rears(end)), ends)

    # Moves on sight keep out of its way, as they do out of any other part of its path.
    for end in ends:
        others = (enters(each) & ~runs_onto(railway, each) & ~arrivals.get(each, FALSE) for each in railway.near(end))
        railway.rule_out((ahead[end] | slid(name, end)) & any_of(others))
    return {end: ahead[end] | slid(name, end) for end in ends}


def _meetings(railway: Railway, name: str, path: dict[End, Expr]) -> None:
    """The train that the signal itself has been cleared for is the same train."""
    graph, ahead = railway.plan.graph, slide_ahead(railway, name)
    for end, when in path.items():
        fouling = railway.plan.fouled_by.get(end.way, ())
        others = any_of(map(on, fouling)) | any_of(given(railway, each) for each in railway.near(end) if each != end)
        for rear in graph.behind(end):
            if (signal := graph.signal_after.get(rear)) != name:
                others |= counted_on(signal) if signal else given(railway, rear) & ~path.get(rear, FALSE)
        what = f"a train that slides past {name} would meet another on {end.track}"
        railway.never(SLIDE, what, ahead[end] & occupied(end.track) | when & others, graph.signal_lines[name])


def _points(railway: Railway, signal: Signal, path: dict[End, Expr]) -> None:
    name, graph = signal.name, railway.plan.graph
    forks: list[tuple[Expr, list[End]]] = [(may_slide(name), railway.beyond(name))]
    forks += [(when, graph.ahead(end)) for end, when in path.items() if end not in graph.signal_after]
    for train, fork in forks:
        if any(end in path and end.way.switches for end in fork):
            what = f"the points in {fork[0].track} are not set for a train that slides past {name}"
            railway.never(SLIDE, what, train & ~any_of(map(passable, fork)), graph.signal_lines[name])
    for switch in dict.fromkeys(switch for end in path for switch, _ in end.way.switches):
        over = any_of(path.get(end, FALSE) for way in railway.ways_over[switch] for end in ends_of(way))
        railway.rule_out(moved_by_hand(switch) & earlier(over))
        if railway.plan.switches[switch].lock:
            what = f"the lock of switch {switch} is released in front of a train that slides past {name}"
            railway.never(SLIDE, what, unlocked(switch) & over, graph.signal_lines[name])
