"""Times the warning that each train gives at a crossing (rule 22). It records and decides nothing."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from station.core.schematic import WarningTime
from station.text import format_duration


class Arrival(NamedTuple):
    crossing: str
    warning_s: float
    detail: str
    alarms: dict[str, str | None]  # None: this train had its due


class Stopwatch:
    def __init__(self, crossings: Mapping[str, WarningTime], is_up: Callable[[str], bool]) -> None:
        self._crossings, self._is_up = crossings, is_up
        self.up_since_ms: dict[str, int] = {}  # by relay
        self.last_warning_s: dict[str, float] = {}  # by crossing

    def snapshot(self) -> dict[str, Any]:
        return {"up_since_ms": dict(self.up_since_ms), "last_warning_s": dict(self.last_warning_s)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.up_since_ms = dict(snapshot["up_since_ms"])
        self.last_warning_s = dict(snapshot["last_warning_s"])

    def arrivals(self, now_ms: int) -> Iterator[Arrival]:
        """The trains that have reached a road since the last call."""
        before, self.up_since_ms = self.up_since_ms, {}

        def up_for_ms(relay: str) -> int | None:
            if not self._is_up(relay):
                return None
            self.up_since_ms[relay] = before.get(relay, now_ms)
            return now_ms - self.up_since_ms[relay]

        for name, crossing in self._crossings.items():
            warned_ms = up_for_ms(crossing.warning) or 0
            down_ms = up_for_ms(crossing.gates_down) if crossing.gates_down else None
            for island, clear in crossing.islands.items():
                if up_for_ms(clear) is None and clear in before:
                    arrival = _judge(name, crossing, island, warned_ms, down_ms)
                    self.last_warning_s[name] = arrival.warning_s
                    yield arrival


def _judge(name: str, crossing: WarningTime, island: str, warned_ms: int, down_ms: int | None) -> Arrival:
    short, late = crossing.alarms
    warning_s = warned_ms // 100 / 10  # rounded down, so that a short warning never reads as enough
    detail, alarms = f"train on {island}", dict[str, str | None]({short: None, late: None})
    if warned_ms < crossing.least_warning_ms:
        least = format_duration(crossing.least_warning_ms)
        alarms[short] = f"a train on {island} gave {name} {warning_s} s of warning, less than {least}"
    if crossing.gates_down:
        gates = "not down" if down_ms is None else f"down {down_ms // 100 / 10} s before it"
        detail += f", gates {gates}"
        if down_ms is None or down_ms < crossing.least_gates_down_ms:
            alarms[late] = f"a train on {island} reached {name} with the gates {gates}"
    return Arrival(name, warning_s, detail, alarms)
