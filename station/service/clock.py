"""The interlocking's time. It is monotonic, and in integers that never roll over."""

import math
import time


class Clock:
    """`speed` is for a mock railway only. Pins, tokens and the watchdog always keep real time."""

    def __init__(self, speed: float = 1.0, start_ms: int = 0) -> None:
        self.speed, self._start_ms = speed, start_ms
        self._origin_s = time.monotonic()
        self._since_s, self._since_ms = self._origin_s, start_ms  # when the speed was last set

    def set_speed(self, speed: float) -> None:
        """Zero stops it. Whoever sleeps until a `when_s` must be woken to ask again."""
        self._since_ms = self.now_ms()
        self._since_s, self.speed = time.monotonic(), speed

    def now_ms(self) -> int:
        return self._since_ms + int((time.monotonic() - self._since_s) * 1000 * self.speed)

    def real_ms(self) -> int:
        return self._start_ms + int((time.monotonic() - self._origin_s) * 1000)

    def when_s(self, ms: int) -> float:
        """The event loop's time at which `now_ms` has reached `ms`."""
        if not self.speed:
            return self._since_s if ms <= self._since_ms else math.inf
        return self._since_s + (ms - self._since_ms + 0.001) / 1000 / self.speed

    def when_real_s(self, ms: int) -> float:
        return self._origin_s + (ms - self._start_ms + 0.001) / 1000
