"""A course is a route with all that must be set for it: its switches, its flanks, its overlap, and traffic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

from station.errors import WordingError, suggest
from station.plan.graph import Heading, Position, Way
from station.plant.model import Plant
from station.plant.published.describe import MAX_OVERLAPS
from station.plant.routes import Route, Section
from station.text import find_name, quoted

OPTIONS = ("fleet", "call-on")


@dataclass(frozen=True, eq=False)
class Course:
    route: Route
    lies: dict[str, Position]  # of power switches
    traffic: dict[str, Heading]  # in the two-way blocks of its route
    overlap_traffic: dict[str, Heading]  # these need only not be against it
    overlap: tuple[Way, ...]
    fouled: frozenset[Way]

    @property
    def signal(self) -> str:
        return self.route.signal

    def __str__(self) -> str:
        return f"{self.signal} to {self.route.ends[-1].track}"

    def conflicts(self, other: "Course") -> bool:
        """The two cannot be lined together."""
        if any(other.lies.get(name, lie) != lie for name, lie in self.lies.items()):
            return True
        if any(other.traffic.get(name, heading) != heading for name, heading in self.traffic.items()):
            return True
        return self._crosses(other) or other._crosses(self)

    def _crosses(self, other: "Course") -> bool:
        ways = self.route.ways + (() if self.route.exit == other.signal else self.overlap)
        return any(way.track in other.route.tracks or way in other.fouled for way in ways)


class Order(NamedTuple):
    """A `route` control, understood."""

    signal: str
    words: str  # those after the signal's name, as the file spells them
    courses: tuple[Course, ...]  # any one will do
    option: str


class Courses:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.signals = plant.controlled(list(plant.signals))
        self.of_signal = cache(self._of_signal)
        self.for_request = cache(self._for_request)

    def read(self, words: Sequence[str]) -> Order:
        """Reads what follows `route`: SIGNAL END [via TRACK ...] [fleet|call-on]."""
        plant, words = self.plant, list(words)
        if not self.signals:
            raise WordingError("this station has no routes to line", "It has no controlled signal.")
        if not words:
            raise WordingError("`route` needs a signal, and where its route ends", self._like(self.signals[0]))
        signal = find_name(words.pop(0), plant.signals, "signal")
        if plant.signals[signal].automatic:
            raise WordingError(f"signal {signal} is automatic", "It takes no controls.")
        if not words:
            raise WordingError(f"`route {signal}` needs the track or signal at which it ends", self._like(signal))
        word, routes = words.pop(0), plant.routes_from[signal]
        known = list(dict.fromkeys(name for route in routes for name in route.ends_at))
        if (end := next((name for name in known if name.lower() == word.lower()), None)) is None:
            hint = suggest(word, known, f"Its routes end at {', '.join(known[:12])}.")
            raise WordingError(f"no route from {signal} ends at {quoted(word)}", hint)
        option = words.pop().lower() if words and words[-1].lower() in OPTIONS else ""
        courses, spelt = [c for c in self.of_signal(signal) if end in c.route.ends_at], [end]
        if words:
            if words.pop(0).lower() != "via" or not words:
                remedy = "It may go on with `via` and a track, and may end with `fleet` or `call-on`."
                raise WordingError(f"there are words to spare after `route {signal} {end}`", remedy)
            spelt.append("via")
        for word in words:
            places = dict.fromkeys(name for course in courses for name in _places(course))
            spelt.append(via := find_name(word, places, f"track between {signal} and {end} called"))
            courses = [course for course in courses if via in _places(course)]
        return Order(signal, " ".join([*spelt, option]).strip(), tuple(courses), option)

    def _like(self, signal: str) -> str:
        return f"Write it like `route {signal} {self.plant.routes_from[signal][0].ends[-1].track}`."

    def _for_request(self, signal: str) -> tuple[Course, ...]:
        """In order of preference."""
        courses, ends = self.of_signal(signal), self.plant.requests[signal].to
        wanted = [c for end in ends for c in courses if end in c.route.ends_at] if ends else courses
        return tuple(dict.fromkeys(wanted))

    def _of_signal(self, signal: str) -> tuple[Course, ...]:
        """The straightest first."""
        routes = sorted(self.plant.routes_from[signal], key=lambda route: _reversed(route.switches))
        return tuple(course for route in routes for course in self._along(route))

    def _along(self, route: Route) -> Iterator[Course]:
        plant = self.plant
        lies = route.switches | dict(flank.switch for flank in plant.flanks_of(route) if flank.switch)
        two_way = [block for block in plant.blocks.values() if not block.one_way]
        traffic = {name: way for name, way in plant.blocks_on(route).items() if not plant.blocks[name].one_way}
        fouled = frozenset(other for way in route.ways for other in plant.fouled_by.get(way, ()))
        overlap = plant.overlaps.get(route.exit or "", ())
        fork = plant.first_sections[route.exit] if route.exit and overlap else []
        lined = list(islice(_overlaps(overlap, fork, (), lies), MAX_OVERLAPS)) or [((), lies)]
        for sections, all_lies in sorted(lined, key=lambda each: _reversed(each[1])):
            beyond = {b.name: b.heading_of(s.end) for b in two_way for s in sections if s.track in b.tracks}
            powered = {name: lie for name, lie in all_lies.items() if plant.switches[name].kind == "power"}
            yield Course(route, powered, traffic, beyond, tuple(s.way for s in sections), fouled)


def _overlaps(
    overlap: Sequence[Section], fork: list[Section], taken: tuple[Section, ...], lies: dict[str, Position]
) -> Iterator[tuple[tuple[Section, ...], dict[str, Position]]]:
    if not any(section in overlap for section in fork):
        yield taken, lies
        return
    for section in (s for s in fork if all(lies.get(name, lie) == lie for name, lie in s.way.switches)):
        if section in overlap:
            yield from _overlaps(overlap, section.after, (*taken, section), lies | dict(section.way.switches))
        else:  # where the switches lead off the listed tracks, the overlap ends
            yield taken, lies | dict(section.turn(fork))


def _reversed(lies: dict[str, Position]) -> int:
    return sum(lie == "reverse" for lie in lies.values())


def _places(course: Course) -> list[str]:
    """What may follow `via`: a track, or one way over its switches, such as `5T[5R]`."""
    return [*course.route.tracks, *(str(way._replace(label="")) for way in course.route.ways)]
