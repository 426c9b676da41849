"""Where a train that cannot stop will run, as the points really lie, and what it must not find there."""

from collections.abc import Callable, Collection
from itertools import combinations, permutations

from station.plan.graph import End, Way, ends_of
from station.proof.railway.layout import Feeds, Railway, named, rail, two_of
from station.proof.railway.names import (
    BUFFER,
    COLLISION,
    DERAILMENT,
    coming,
    coming_told,
    committed,
    counted_on,
    expected,
    far_promise,
    given,
    occupied,
    on,
    passable,
    promised,
    promises,
    running,
    told,
)
from station.proof.railway.reading import led_by_distants
from station.relays.expr import FALSE, Expr, any_of


def draw(railway: Railway) -> None:
    graph, onward = railway.plan.graph, onward_feeds(railway)

    def starting(at_signal: Callable[[str], Expr], at_boundary: Callable[[str], Expr]) -> dict[End, Expr]:
        seeds = dict.fromkeys(railway.governed, FALSE)
        seeds.update({end: at_boundary(block.name) & passable(end) for end, block in railway.entries.items()})
        for name in railway.plan.signals:
            seeds.update({end: seeds[end] | at_signal(name) & passable(end) for end in railway.beyond(name)})
        return seeds

    promise = railway.spread("promise", starting(lambda name: committed(name) & promises(name), far_promise), onward)
    seeds = starting(lambda _: FALSE, coming_told)
    expecting = railway.spread("expecting", {end: seed | told(railway, end) for end, seed in seeds.items()}, onward)
    led = list(led_by_distants(railway))
    for name, posts in graph.posts.items():
        believed, between = (any_of(each[n] for signal, *each in led if signal == name) for n in (0, 1))
        railway.keep(promised(name), any_of(promise[post] for post in posts) | believed)
        railway.keep(expected(name), any_of(expecting[post] for post in posts) | between)

    admitted = starting(counted_on, coming)
    ahead = _ahead(railway, "ahead", admitted)
    for end in railway.governed:
        railway.keep(rail(f"given {named(end)}"), running(railway, end) | ahead[end])
    for track in railway.tracks:
        _collisions(railway, track, ahead, admitted)
    for one, other in railway.plan.fouls:
        _side_swipes(railway, one, other)
    _derailments(railway)
    for end, line in graph.buffers.items():
        what = f"a driver who was told that the line is clear is running toward the buffer stop on {end.track}"
        railway.never(BUFFER, what, expecting[end] | promise[end], line)
    for name in railway.plan.signals if graph.buffers else ():
        misled = any_of(promise[end] for end in railway.run_from(railway.beyond(name)) if end in graph.buffers)
        warning = railway.plan.masts[name].system.table["full"]["stop"]
        railway.blame.insert(0, (promises(name) & misled, f"expect {name} {warning}"))


def onward_feeds(railway: Railway) -> Feeds:
    """The movements that run on into each with no signal between."""
    graph = railway.plan.graph
    return lambda end: ((rear, passable(end)) for rear in graph.behind(end) if rear not in graph.signal_after)


def _ahead(railway: Railway, title: str, admitted: dict[End, Expr], but: Collection[End] = ()) -> dict[End, Expr]:
    """The paths of the trains that cannot stop, as far as the end of any of those movements that are left out."""
    onward = onward_feeds(railway)

    def feeds(end: End) -> list[tuple[End, Expr]]:
        return [(rear, when) for rear, when in onward(end) if rear not in but]

    heads = {end: any_of(running(railway, rear) & when for rear, when in feeds(end)) for end in admitted}
    return railway.spread(title, {end: seed | heads[end] for end, seed in admitted.items()}, feeds)


def _collisions(railway: Railway, track: str, ahead: dict[End, Expr], admitted: dict[End, Expr]) -> None:
    graph = railway.plan.graph
    ends, line = [end for end in graph.ends(track) if end in railway.governed], graph.line_of(track)
    # The model cannot tell a train's own tail from another train, so where a path crosses itself it says less.
    again = {(end, later) for end in ends for later in _comes_round(railway, end)} if len(graph.ways[track]) > 1 else ()
    if again:
        railway.gaps.append(f"that trains keep apart on {track}, where one train may cross its own path")
    second = {later for _, later in again}
    into = any_of(ahead[end] & (on(end.way) if end in second else occupied(track)) for end in ends)
    both = two_of([given(railway, end) for end in ends])
    if again:
        pairs = (pair for pair in combinations(ends, 2) if pair not in again and pair[::-1] not in again)
        both = any_of(given(railway, one) & given(railway, other) for one, other in pairs)
        # A train that cannot have come by way of this track has no tail on it.
        new = _ahead(railway, f"new to {track}", admitted, set(railway.run_from(first for first, _ in again)))
        into |= any_of(new[end] for end in ends if end in second) & occupied(track)
        one_way_round = (pair for pair in permutations(ends, 2) if pair in again and pair[::-1] not in again)
        both |= any_of(given(railway, first) & new[later] for first, later in one_way_round)
    railway.never(COLLISION, f"a train that cannot stop is running toward another on {track}", into, line)
    for end in ends:
        rears = dict.fromkeys(graph.signal_after.get(rear, rear) for rear in graph.behind(end))
        both |= passable(end) & two_of([counted_on(r) if isinstance(r, str) else given(railway, r) for r in rears])
    railway.never(COLLISION, f"two trains that cannot stop are both running toward {track}", both, line)


def _side_swipes(railway: Railway, one: Way, other: Way) -> None:
    """Between two ways that foul each other."""
    graph, where = railway.plan.graph, f"{one} and {other}"
    pairs = [(end, way) for near, way in ((one, other), (other, one)) for end in ends_of(near)]
    if any(later.way == way for end, way in pairs for later in railway.run_from([end]) if end in railway.governed):
        railway.gaps.append(f"that trains keep apart on {where}, where one train may cross its own path")
        return
    meet = any_of(
        given(railway, end) & (on(way) | any_of(given(railway, each) for each in ends_of(way))) for end, way in pairs
    )
    railway.never(COLLISION, f"a train that cannot stop meets another where {where} foul", meet, graph.way_lines[one])


def _comes_round(railway: Railway, end: End) -> list[End]:
    """The other ways over this track that a train can run on to, with no signal between."""
    graph = railway.plan.graph
    later = railway.run_from(graph.ahead(end)) if end not in graph.signal_after else []
    return [e for e in later if e.track == end.track and e.way != end.way and not e.way.against(end.way)]


def _derailments(railway: Railway) -> None:
    graph = railway.plan.graph
    forks = [(counted_on(name), railway.beyond(name)) for name in railway.plan.signals]
    for name in dict.fromkeys(block.name for block in railway.entries.values()):
        forks.append((coming(name), [end for end, block in railway.entries.items() if block.name == name]))
    forks += [(given(railway, end), graph.ahead(end)) for end in railway.governed if end not in graph.signal_after]
    for train, fork in forks:
        if any(end.way.switches and railway.seen(end) for end in fork):
            what = f"the points in {fork[0].track} are not set for a train that cannot stop short of them"
            railway.never(DERAILMENT, what, train & ~any_of(map(passable, fork)), graph.way_lines[fork[0].way])
