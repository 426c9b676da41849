"""A plant: a plan, with all that follows from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from station.plan.graph import BACK, Heading
from station.plan.model import Block, Plan, Switch
from station.plant.approaches import Departure
from station.plant.routes import Route, Section


class Guard(NamedTuple):
    """What protects a switch from trains that no route locking follows."""

    tracks: tuple[str, ...]  # from the automatic signals, or the plan's edge, up to it
    blocks: tuple[str, ...]  # whose neighbours' signals read over it
    release_ms: int  # 0 if there are no such signals


@dataclass(frozen=True, kw_only=True)
class Plant(Plan):
    routes: tuple[Route, ...]
    sections: tuple[Section, ...]  # each comes after all that lead onto it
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
    def routes_from(self) -> dict[str, list[Route]]:
        found: dict[str, list[Route]] = {name: [] for name in self.signals}
        for route in self.routes:
            found[route.signal].append(route)
        return found

    def signals_over(self, switch: Switch) -> list[str]:
        """Those with a route through a track that holds the switch."""
        sections = (section for track in switch.tracks for section in self.sections_on[track])
        return list(dict.fromkeys(name for section in sections for name in section.over))

    def sections_toward(self, switch: Switch, track: str) -> list[Section]:
        """The switch's sections in which a controlled signal's route runs toward a neighbouring track."""
        sections = (s for holder in switch.tracks for s in self.sections_on[holder] if self.controlled(s.over))
        return [s for s in sections if any(end.track == track for end in self.graph.joints[s.end])]

    def release_over_ms(self, section: Section) -> int:
        """How long a train that vanishes from this section still holds its route."""
        return max([self.timing.loss_of_shunt_ms, *(self.signals[name].release_ms for name in section.over)])

    def as_far_as_first_signal(self, block: Block) -> tuple[list[str], str | None]:
        """The tracks that a neighbour's last signal reads over, from the plan's edge inward; and the next signal."""
        tracks = []
        for end in block.run(BACK[block.toward or "west"]):
            tracks.append(end.track)
            for way in self.graph.ways[end.track]:
                if signal := self.graph.signal_after.get(end._replace(way=way)):
                    return tracks, signal
        return tracks, None

    def blocks_reading(self, track: str) -> list[Block]:
        """Those whose neighbour has a signal that reads over this track."""
        inward = (block for block in self.blocks.values() if block.toward and block.one_way != block.toward)
        return [block for block in inward if track in self.as_far_as_first_signal(block)[0]]

    def automatic_guard(self, switch: Switch) -> Guard:
        signals = [self.signals[name] for name in self.signals_over(switch) if self.signals[name].automatic]
        blocks = {block.name: block for track in switch.tracks for block in self.blocks_reading(track)}
        runs = [route.tracks for signal in signals for route in self.routes_from[signal.name]]
        runs += [tuple(self.as_far_as_first_signal(block)[0]) for block in blocks.values()]
        tracks = (t for run in runs for end in switch.tracks if end in run for t in run[: run.index(end)])
        times = [signal.release_ms for signal in signals] + [self.start_up_ms + b.stale_ms for b in blocks.values()]
        return Guard(tuple(dict.fromkeys(tracks)), tuple(blocks), max(times, default=0))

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
        if section.after or section.exit:
            return None
        blocks = self.blocks.values()
        return next((b for b in blocks if section.track in b.tracks and b.toward == b.heading_of(section.end)), None)
