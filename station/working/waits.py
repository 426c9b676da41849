"""Says who waits for whom."""

from collections.abc import Iterator

from station.text import format_duration
from station.working.cabin import Cabin
from station.working.requests import Asking


def waits(cabin: Cabin, now_ms: int, name: str, overridden: str) -> Iterator[str]:
    """What there is to say of a signal or a block. `overridden` is why no request is served, if none is."""
    if lining := cabin.linings.under_way.get(name):
        yield f"the route from {lining.course} is being lined"
    elif name in cabin.linings.ended and not cabin.requests.of(name):
        yield f"the last route from {name} was not lined: {cabin.linings.ended[name]}"
    if name in cabin.requests.cancelled:
        yield f"the request for {name} was cancelled; `resume` lets it ask again"
    for place, asking in enumerate(cabin.requests.queue, 1):
        title, blockers = _title(cabin, asking), _blockers(cabin, asking)
        if asking.name == name and not lining:
            waited = format_duration((now_ms - asking.since_ms) // 1000 * 1000)
            whom = f" for {' and '.join(blockers)}" if blockers else ""
            why = "that asked first" if asking.behind else asking.why()
            why = overridden if overridden and asking.cause != "offer" else why
            yield f"{title} waits{whom} (number {place} in the queue, after {waited}): {why}"
        elif name in blockers:
            yield f"{title} waits for {name}"


def _title(cabin: Cabin, asking: Asking) -> str:
    return f"a train from {cabin.neighbours[asking.name].block.neighbour}" if asking.cause == "offer" else asking.name


def _blockers(cabin: Cabin, asking: Asking) -> list[str]:
    """The request that it gives way to, or else the signals whose routes are in its way."""
    if asking.behind:
        return [_title(cabin, asking.behind)]
    courses, mine = cabin.known.courses, cabin.known.courses_for(asking)
    in_use = (n for n in courses.signals if n in cabin.linings.under_way or cabin.frame.is_up(f"{n}.route.asked"))
    return [n for n in in_use if n != asking.name and any(all(map(c.conflicts, courses.of_signal(n))) for c in mine)]
