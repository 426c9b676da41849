"""The relays as they are seen from outside the locking. Nothing here can move one."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from station.core.schematic import Schematic
from station.core.state import value_of
from station.relays.explain import Explainer
from station.relays.expr import closed
from station.relays.rack import Rack, gather


class Bystander:
    def __init__(self, schematic: Schematic, rack: Rack, clock: Callable[[], int]) -> None:
        self._schematic, self._rack, self._clock = schematic, rack, clock
        self._index, self._up = schematic.network.index, rack.up

    def is_up(self, relay: str) -> bool:
        return self._up[self._index[relay]]

    def has(self, relay: str) -> bool:
        return relay in self._index

    def reader(self, relays: Iterable[str]) -> Callable[[], tuple[bool, ...]]:
        return partial(gather([self._index[relay] for relay in relays]), self._up)

    def motor(self, switch: str) -> object:
        return value_of(self._schematic.reading_at["switches", switch, "motor"], self._rack)

    def permits(self, control: str) -> bool:
        return closed(self._schematic.controls[control].permit, self.is_up)

    def why_not(self, control: str) -> str:
        explainer = Explainer(self._rack, self._schematic.book, self._clock())
        return explainer.why_open(self._schematic.controls[control].permit)

    def supposing(self, relays: Mapping[str, bool]) -> "Bystander":
        return Bystander(self._schematic, self._rack.supposing(relays), self._clock) if relays else self
