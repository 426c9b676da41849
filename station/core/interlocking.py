"""One station's interlocking: the relay room of its logic, taking controls as people word them."""

from collections.abc import Iterable, Mapping
from typing import Any

from station.core.controls import parse_control
from station.core.logic import Logic
from station.core.room import RelayRoom, Reply
from station.errors import WordingError


class Interlocking(RelayRoom):
    """Times are milliseconds on any clock that never goes back. `kept` is what `kept` held before a restart."""

    def __init__(self, logic: Logic, kept: Iterable[str] = ()) -> None:
        super().__init__(logic.schematic, kept)
        self.logic = logic

    def control(self, now_ms: int, text: str, source: str = "office") -> Reply:
        """Acts now, or is refused with the reason (rule 3). `source` is "office" or "local"."""
        try:
            control = parse_control(self.logic, text)
        except WordingError as error:
            self.scan(now_ms)
            return self._refuse(text[:200], source, str(error))
        return self.operate(now_ms, str(control), source)

    @classmethod
    def restore(cls, logic: Logic, snapshot: Mapping[str, Any]) -> "Interlocking":
        """The snapshot must come from logic with the same checksum."""
        return cls(logic, snapshot["kept"]).resume(snapshot)
