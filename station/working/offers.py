"""Trains to and from a neighbour: each is offered, and is not sent until it has been accepted.

Two more bits on the block's line circuit carry this. `offer` says that a train here wants the block. `hold` is on
until this station has accepted the neighbour's next train. So a neighbour that knows neither bit, such as an earlier
release or one that a dispatcher works, offers nothing and accepts everything. Traffic locking takes no notice of them.
"""

from station.plan.graph import BACK, Heading
from station.plan.model import Block
from station.working.frame import View
from station.working.trains.chart import Chart, Move, bits
from station.working.trains.foresight import Foresight


class Neighbour:
    """One end of a two-way block."""

    def __init__(self, block: Block, outward: Heading, chart: Chart, foresight: Foresight, view: View) -> None:
        self.block, self.name, self.outward, self._view = block, block.name, outward, view
        self._chart, self._foresight = chart, foresight
        self.stand, self._far_part = chart.beyond.get(block.name, 0), chart.far_part.get(block.name, 0)
        self.arrival = Move(self._far_part, self.stand)
        self.hears_offer = self.hears_hold = False
        self.offering = self.accepted = False
        self._unanswered_ms: int | None = None  # since when our offer has been held with the block free
        self._turned_ms: int | None = None  # when the neighbour took the direction, until it uses that
        self._inward = False
        self._bound = sum(stand for stand in chart.moves if chart.faces[stand] & self.stand)
        inside = chart.tracks(block.tracks)
        self.inbound = self.stand | sum(s for s in chart.moves if chart.berth[s] & inside and not s & self._bound)
        # A train at one of these could not let the neighbour's by, so it is offered before it goes there.
        self.committed = sum(s for s in bits(self._bound) if self._blocks_the_way(s))

    def _blocks_the_way(self, trains: int) -> bool:
        """A train from the neighbour could not get past these, if they had to wait here for it."""
        return bool(self._foresight.stranded(trains | self.stand, self._far_part) & ~self._bound)

    def keeps_a_way_past(self, trains: int, more: int) -> bool:
        """Either `more` is the only train here for this neighbour, or there is still a road for one from there.

        This is what keeps a line of stations moving: trains that go one way never fill a loop.
        """
        return not (more & self._bound and trains & self._bound and self._blocks_the_way((trains | more) & self._bound))

    def is_sending(self, edge_is_entered: bool) -> bool:
        """It has a train for us that no track here shows yet."""
        up = self._view.is_up
        on_its_way = up(f"{self.name}.last-{BACK[self.outward]}") and not up(f"{self.name}.rx-empty")
        return self.accepted or (on_its_way and not edge_is_entered)

    def look(self, now_ms: int) -> None:
        up, name = self._view.is_up, self.name
        inward, empty = up(f"{name}.IN"), up(f"{name}.rx-empty")
        if not (inward and empty):
            self._turned_ms = None
        elif not self._inward:
            self._turned_ms = now_ms
        self._inward = inward
        self.accepted &= self.hears_offer and empty and not self.goes_first
        unanswered = self.offering and self.hears_hold and empty and up(f"{name}.traffic.free")
        self._unanswered_ms = (self._unanswered_ms or now_ms) if unanswered else None

    @property
    def goes_first(self) -> bool:
        """Each end would accept the other's train. The western has its way, as it does when both ask for traffic."""
        return self.offering and not self.hears_hold and self.outward == "east"

    def can_receive(self) -> bool:
        up, name = self._view.is_up, self.name
        ours = up(f"{name}.traffic.free") or up(f"{name}.{BACK[self.outward]}")
        return ours and up(f"{name}.rx-empty") and not self.goes_first

    @property
    def answer_due_ms(self) -> int | None:
        """When a train that is not accepted lets the neighbour's go first. The eastern end gives way sooner."""
        patience_ms = self.block.stale_ms * (4 if self.outward == "east" else 2)
        return None if self._unanswered_ms is None else self._unanswered_ms + patience_ms

    @property
    def grace_ends_ms(self) -> int | None:
        """A neighbour that has just taken the direction is left time to line its route."""
        grace_ms = self._chart.plant.timing.throw_ms + 2 * self.block.stale_ms
        return None if self._turned_ms is None else self._turned_ms + grace_ms

    def objection(self, now_ms: int) -> str:
        """To a train's being sent there now."""
        if self.accepted:
            return f"a train from {self.block.neighbour} has been accepted into {self.name}"
        if self.hears_hold:
            return f"{self.block.neighbour} has not yet accepted its train into {self.name}"
        if (ends_ms := self.grace_ends_ms) is not None and now_ms < ends_ms:
            return f"{self.block.neighbour} has just taken {self.name} for a train of its own"
        return ""
