"""Finds a servo's two end positions, by moving it a little at a time."""

from collections.abc import Callable

from station.errors import WordingError
from station.hardware.model import Wire
from station.hardware.motors.wires import WIDTHS_US
from station.text import quoted

MIDDLE_US, NUDGE_US, LEAP_US = 1500, 10, 200


class ServoSetting:
    """It starts in the middle, and never leaps, since a servo that is driven past its stop strips its gears."""

    def __init__(self, wire: Wire, pin: str, put: Callable[[int], None]) -> None:
        self.wire, self._put = wire, put
        self._pin = pin.removeprefix("GPIO") if pin.startswith("GPIO") else f'"{pin}"'
        self._ends = ("normal", "reverse") if wire.power else ("off", "on")
        self._found: dict[str, int] = {}
        self._width_us = MIDDLE_US
        self.line: str | None = None  # for the station file, once both ends are found
        put(MIDDLE_US)

    @property
    def help(self) -> str:
        first, second = self._ends
        return f"Type + or - to move it; +++ moves it three times as far. At each end, type {first} or {second}."

    def typed(self, word: str) -> str:
        if word in self._ends:
            return self._mark(word)
        if set(word) not in ({"+"}, {"-"}):
            raise WordingError(f"{quoted(word)} does not move a servo", f"{self.help} Enter alone gives up.")
        way_us = min(NUDGE_US * len(word), LEAP_US) * (1 if word[0] == "+" else -1)
        self._width_us = min(max(self._width_us + way_us, WIDTHS_US[0]), WIDTHS_US[-1])
        self._put(self._width_us)
        return str(self._width_us)

    def _mark(self, end: str) -> str:
        other = self._ends[end == self._ends[0]]
        if self._found.get(other) == self._width_us:
            raise WordingError(f"that is where {other} is", "Move it to the other end first.")
        self._found[end] = self._width_us
        if other not in self._found:
            return f"{end} is {self._width_us}. Now find {other}."
        self.line = f'"{self.wire.name}" = {{ pin = {self._pin}, servo = {[self._found[e] for e in self._ends]} }}'
        return f"Put this under [wiring]:\n{self.line}"
