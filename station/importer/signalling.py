"""Adds the signals that a panel lacks, and takes away any that could never clear."""

from station.editor.track.signalling import add_signal, add_signals
from station.editor.track.sketch import Sketch, graph_of
from station.editor.track.writing import write_lines
from station.errors import Problems
from station.importer.cutting import berth_length
from station.importer.layout import Layout
from station.importer.sketching import Sketched
from station.importer.track import Track
from station.plan.graph import End
from station.plant.routes import Route, find_routes


def settle_signals(layout: Layout, tracks: list[Track], done: Sketched, propose: bool) -> None:
    sketch = done.sketch
    if propose:
        _between_berths(layout, tracks, done)
        add_signals(sketch, crossed={way.track for pair in done.fouls for way in pair})
    if (propose or sketch.signals) and not _routes(sketch):  # they are too many or too long to be counted
        for post in (end for end, tied in sketch.joints.items() if tied and end not in sketch.signals):
            add_signal(sketch, post)
    _mend(done)
    names = sketch.names()["signal"]
    lost, proposed = [n for n in done.signals if n not in names], [n for n in names if n not in done.signals]
    layout.notes.add("These signals were left out, since they could never clear", *lost)
    layout.notes.add("These signals are not on the panel, and are proposed", *proposed)
    done.signals = {name: theirs for name, theirs in done.signals.items() if name in names}


def _mend(done: Sketched) -> None:
    """To take one signal away can spoil the routes of the one before. This ends, since no place is tried twice."""
    sketch, before = done.sketch, None
    tried = set(sketch.signals)
    while sketch.signals != before:
        before, routes = dict(sketch.signals), _routes(sketch)
        hopeless = set(before.values()) - {route.signal for route in routes}
        for route in routes:
            if (run := _short_of_its_own_train(route, done)) is None or any(end in sketch.signals for end in run):
                continue
            if places := [end for end in run if tried.isdisjoint(sketch.abreast(end))]:
                add_signal(sketch, places[-1])
                tried.update(sketch.signals)
            else:
                hopeless.add(route.signal)
        sketch.signals = {end: name for end, name in sketch.signals.items() if name not in hopeless}


def _routes(sketch: Sketch) -> tuple[Route, ...]:
    return find_routes(graph_of(line.text for line in write_lines(sketch)), Problems("plan"))


def _short_of_its_own_train(route: Route, done: Sketched) -> tuple[End, ...] | None:
    """What it runs over, if it comes round to where its train would be waiting, or crosses there."""
    rear = {end.track for end, name in done.sketch.signals.items() if name == route.signal}
    barred = rear | {way.track for pair in done.fouls for way, other in (pair, pair[::-1]) if other.track in rear}
    return next((route.ends[:place] for place, end in enumerate(route.ends) if end.track in barred), None)


def _between_berths(layout: Layout, tracks: list[Track], done: Sketched) -> None:
    """Where blocks that each hold points follow one another, a route would run on and on. Such a block often has
    plain line enough for a train to wait on, and then gets a signal at that end."""
    worked = {piece for track in tracks if not track.is_plain for piece in track.pieces}
    room = berth_length(layout)
    for track in (track for track in tracks if not track.is_plain):
        for port in (port for port in track.outer if port in layout.ties and layout.ties[port].piece in worked):
            posts = [end for end in done.ends[port] if done.sketch.joints[end]]
            if track.plain_from(port) >= room and posts and not any(post in done.sketch.signals for post in posts):
                add_signal(done.sketch, posts[0])
