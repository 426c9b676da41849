"""Where one station's plan runs on into a neighbour's."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from station.plan.model import Block, Plan


class BlockEnd(NamedTuple):
    """One station's part of a block that it shares."""

    station: str
    block: Block

    @property
    def track(self) -> str:
        """The track at the edge of the plan."""
        return self.block.tracks[-1 if self.block.toward == "east" else 0]


def joints(plans: Sequence[Plan]) -> Iterator[tuple[BlockEnd, BlockEnd]]:
    """The west and east ends of each block whose two stations are both here."""
    by_name = {plan.name.lower(): plan for plan in plans}
    for plan in plans:
        for block in plan.blocks.values():
            far = by_name.get(block.neighbour.lower()) if block.neighbour else None
            if far and block.toward == "east" and (partner := partner_of(block, far)):
                yield BlockEnd(plan.name, block), BlockEnd(far.name, partner)


def partner_of(block: Block, far: Plan) -> Block | None:
    return next((other for other in far.blocks.values() if other.name.lower() == block.name.lower()), None)
