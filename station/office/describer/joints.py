"""Which tracks a train can have come from, by the stations' plans and the way their switches lie."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from station.office.diagram.turning import joints
from station.office.indications import State
from station.plan.graph import HEADINGS, Heading
from station.plant.published.describe import Plan

Place = tuple[str, str]  # a station's key, and a track


class Tip(NamedTuple):
    """One end of one way."""

    place: Place
    way: int
    side: Heading


class Joints:
    def __init__(self) -> None:
        self.plans: dict[str, Plan] = {}
        self._tips: dict[Place, list[Tip]] = {}
        self._tied: dict[Tip, list[Tip]] = {}

    def learn(self, plans: Mapping[str, Plan]) -> None:
        self.plans, self._tips, self._tied = dict(plans), {}, {}
        for key, plan in plans.items():
            for n, way in enumerate(plan.ways):
                self._tips.setdefault((key, way.track), []).extend(Tip((key, way.track), n, side) for side in HEADINGS)
            for joint in joints(plan):
                one, other = (Tip((key, plan.ways[n].track), n, side) for n, side in joint)
                self._tied.setdefault(one, []).append(other)
                self._tied.setdefault(other, []).append(one)
        borders = {
            (key, block.neighbour.lower(), name.lower()): self._loose((key, block.edge[0]), block.edge[1])
            for key, plan in plans.items()
            for name, block in plan.blocks.items()
            if block.neighbour and block.edge
        }
        for (key, neighbour, name), tips in borders.items():
            self._tied |= dict.fromkeys(tips, borders.get((neighbour, key, name), []))

    def has(self, place: Place) -> bool:
        return place in self._tips

    def undetected(self, place: Place) -> bool:
        return place[0] in self.plans and place[1] in self.plans[place[0]].undetected

    def edges(self, place: Place) -> set[Heading]:
        """The sides by which a train can leave all that the office sees."""
        loose = (tip for side in HEADINGS for tip in self._loose(place, side))
        return {tip.side for tip in loose if tip.side not in self.plans[place[0]].ways[tip.way].buffers}

    def signal_at(self, tip: Tip) -> str | None:
        """The one that a train meets as it leaves by this end."""
        return self.plans[tip.place[0]].ways[tip.way].signals.get(tip.side)

    def around(self, place: Place, states: Mapping[str, State]) -> Iterator[tuple[Tip, Tip]]:
        """Each joint of this track that is lined on both sides: its own end, and the other track's."""
        for near in self._tips.get(place, ()):
            for far in self._tied.get(near, ()):
                if far.place != place and self._lined(near, states) and self._lined(far, states):
                    yield near, far

    def _loose(self, place: Place, side: Heading) -> list[Tip]:
        return [tip for tip in self._tips.get(place, ()) if tip.side == side and not self._tied.get(tip)]

    def _lined(self, tip: Tip, states: Mapping[str, State]) -> bool:
        """A spring switch may be trailed through, however it lies."""
        plan, state = self.plans[tip.place[0]], states.get(tip.place[0])
        return state is not None and all(
            name not in state.switches
            or state.switches[name].position in (lie, "unknown")
            or plan.switches[name].kind == "spring"
            for name, lie in plan.ways[tip.way].switches.items()
        )
