"""A plant: a plan, with all that follows from it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from station.plan.graph import End, Heading, Position, Way
from station.plan.model import Block, Plan, Sensor, Switch
from station.plan.signalling.mast import Mast
from station.plant.approaches import Departure, Lies
from station.plant.distants import Sight
from station.plant.flanks import Flank
from station.plant.routes import Route, Section


class Guard(NamedTuple):
    """What protects a switch from trains that no route locking follows."""

    tracks: tuple[str, ...]  # from the automatic signals, or the plan's edge, up to it
    blocks: tuple[str, ...]  # whose neighbours' signals read over it
    signals: tuple[str, ...]  # the automatic ones that read over it
    release_ms: int  # 0 if there are no such signals


@dataclass(frozen=True, kw_only=True)
class Plant(Plan):
    routes: tuple[Route, ...]
    sections: tuple[Section, ...]  # each comes after all that lead onto it
    inroads: dict[str, tuple[Route, ...]]  # by block: where its neighbour's last signal may lead
    sights: dict[str, tuple[Sight, ...]]  # by distant
    overlaps: dict[str, tuple[Section, ...]]  # for each signal that has one
    flanks: dict[Section, tuple[Flank, ...]]  # for each section that has a side road, if the plan asks
    approaches: dict[str, tuple[str, ...]]  # the tracks of each signal's approach locking; none: time locking
    departures: dict[str, tuple[Departure, ...]]  # by crossing
    sidings: dict[str, dict[str, tuple[str, ...]]]  # by crossing: the circuits that each siding switch cuts out

    @cached_property
    def first_sections(self) -> dict[str, list[Section]]:
        """Where each signal's routes begin."""
        firsts: dict[str, list[Section]] = {name: [] for name in self.signals}
        for section in self.sections:
            for name in section.signals:
                firsts[name].append(section)
        return firsts

    @cached_property
    def sections_on(self) -> dict[str, list[Section]]:
        """The sections in each track."""
        found: dict[str, list[Section]] = {name: [] for name in self.tracks}
        for section in self.sections:
            found[section.track].append(section)
        return found

    @cached_property
    def switches_on(self) -> dict[str, list[Switch]]:
        """The switches that each track holds."""
        found: dict[str, list[Switch]] = {name: [] for name in self.tracks}
        for switch in self.switches.values():
            for track in switch.tracks:
                found[track].append(switch)
        return found

    @cached_property
    def routes_from(self) -> dict[str, list[Route]]:
        found: dict[str, list[Route]] = {name: [] for name in self.signals}
        for route in self.routes:
            found[route.signal].append(route)
        return found

    def asking_tracks(self, signal: str) -> tuple[str, ...]:
        """Those on which a train counts as coming up to it."""
        return self.approaches[signal] or (*self.signals[signal].approach, self.signals[signal].rear)

    def signals_over(self, switch: Switch) -> list[str]:
        """Those with a route through a track that holds the switch."""
        sections = (section for track in switch.tracks for section in self.sections_on[track])
        return list(dict.fromkeys(name for section in sections for name in section.over))

    def distants_at(self, signal: str) -> list[str]:
        """Those on the same post."""
        return list(dict.fromkeys(filter(None, map(self.graph.distant_after.get, self.graph.posts[signal]))))

    def masts_seen_on(self, route: Route) -> list[Mast]:
        """The distants that a driver on the route passes, and the signal at its end."""
        passed = map(self.graph.distant_after.get, route.ends[:-1])
        return [self.masts[name] for name in (*self.distants_at(route.signal), *passed, route.exit) if name]

    def is_plain(self, track: str) -> bool:
        """It has no switch and no diamond."""
        first, *others = self.graph.ways[track]
        return not others and not first.switches

    def fouling(self, way: Way) -> list[Section]:
        """The sections of the ways that foul this one."""
        return [s for other in self.fouled_by.get(way, ()) for s in self.sections_on[other.track] if s.way == other]

    def flanks_of(self, route: Route) -> list[Flank]:
        sections = (s for end in route.ends for s in self.sections_on[end.track] if s.end == end)
        return list(dict.fromkeys(flank for section in sections for flank in self.flanks.get(section, ())))

    def settings(self, route: Route) -> dict[str, Position]:
        """Every power switch that must be lined for the route: its own, its flanks', and one way for its overlap."""
        lies = route.switches | dict(flank.switch for flank in self.flanks_of(route) if flank.switch)
        overlap = self.overlaps.get(route.exit or "", ())
        fork = [section for section in overlap if route.exit in section.signals]
        while fork := [s for s in fork if s in overlap and all(lies.get(n, lie) == lie for n, lie in s.way.switches)]:
            straightest = min(fork, key=lambda s: sum(lie == "reverse" for _, lie in s.way.switches))
            lies |= dict(straightest.way.switches)
            fork = straightest.after
        return {name: lie for name, lie in lies.items() if self.switches[name].kind == "power"}

    def rivals(self, section: Section) -> list[Section]:
        """The locks that bar this section: others of its track, of ways that foul it, and of a line that joins it.

        Where one route crosses itself, the two sections are no rivals.
        """
        joining = (rear for onward in section.after for rear in onward.before)
        others = dict.fromkeys(
            s for s in (*self.sections_on[section.track], *self.fouling(section.way), *joining) if s is not section
        )
        return [s for s in others if self.controlled(s.over) and (section.end, s.end) not in self._self_crossings]

    def own_crossings(self, section: Section) -> list[tuple[Section, list[Lies]]]:
        """The sections that would be its rivals, but for the switch positions that put both in one route."""
        near = (*self.sections_on[section.track], *self.fouling(section.way))
        pairs = ((other, self._self_crossings.get((section.end, other.end))) for other in near)
        return [(other, lies) for other, lies in pairs if lies and self.controlled(other.over)]

    @cached_property
    def _self_crossings(self) -> dict[tuple[End, End], list[Lies]]:
        found: dict[tuple[End, End], list[Lies]] = {}
        for route in self.routes:
            if len(route.tracks) < len(route.ends) or not self.fouled_by.keys().isdisjoint(route.ways):
                for (first, one), (last, other) in combinations(enumerate(route.ends), 2):
                    if one.track == other.track or other.way in self.fouled_by.get(one.way, ()):
                        lies = tuple(lie for way in route.ways[first : last + 1] for lie in self.powered(way))
                        found.setdefault((one, other), []).append(lies)
                        found.setdefault((other, one), []).append(lies)
        return found

    def treadle(self, first: Section) -> list[Sensor]:
        """At a signal that leads onto track with no detection, the sensors that alone can put it back to stop."""
        posts = (post for name in first.signals for post in self.graph.posts[name] if self.undetected(first.track))
        return list(dict.fromkeys(filter(None, (self.sensor_at(post, first.track) for post in posts))))

    def runs_blind(self, section: Section) -> bool:
        """From here to the route's end there is no detection and no signal, just as beyond the plan's edge."""
        return self.undetected(section.track) and not section.exit and all(map(self.runs_blind, section.after))

    def release_over_ms(self, section: Section) -> int:
        """How long a train that vanishes from this section still holds its route."""
        return max([self.timing.loss_of_shunt_ms, *(self.signals[name].release_ms for name in section.over)])

    def blocks_reading(self, track: str) -> list[Block]:
        """Those whose neighbour has a signal that reads over this track."""
        return [self.blocks[name] for name, routes in self.inroads.items() if any(track in r.tracks for r in routes)]

    def automatic_guard(self, switch: Switch) -> Guard:
        signals = [name for name in self.signals_over(switch) if self.signals[name].automatic]
        blocks = {block.name: block for track in switch.tracks for block in self.blocks_reading(track)}
        routes = [route for name in signals for route in self.routes_from[name]]
        routes += [route for name in blocks for route in self.inroads[name]]
        ends = (end for route in routes for t in switch.tracks if t in route.tracks for end in route.short_of(t))
        times = [self.signals[name].release_ms for name in signals]
        times += [self.start_up_ms + block.stale_ms for block in blocks.values()]
        tracks = tuple(dict.fromkeys(end.track for end in ends))
        return Guard(tracks, tuple(blocks), tuple(signals), max(times, default=0))

    def blocks_on(self, route: Route) -> dict[str, Heading]:
        """The blocks that it runs in, and the direction that it needs in each."""
        blocks = self.blocks.values()
        return {b.name: b.heading_of(end) for b in blocks for end in route.ends if end.track in b.tracks}

    def sections_in(self, block: Block, heading: Heading | None = None) -> list[Section]:
        """All of a block's sections, or those that run in one of its directions."""
        sections = (section for track in block.tracks for section in self.sections_on[track])
        return [section for section in sections if heading in (None, block.heading_of(section.end))]

    def block_beyond(self, section: Section) -> Block | None:
        """The block in which this section runs off the plan's edge into a neighbour's."""
        return self.block_past(section.end)
