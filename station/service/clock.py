"""The interlocking's time. It is monotonic, and in integers that never roll over."""

import time


class Clock:
    """`speed` is for a mock railway only. Pins, tokens and the watchdog always keep real time."""

    def __init__(self, speed: float = 1.0, start_ms: int = 0) -> None:
        self._speed, self._start_ms = speed, start_ms
        self._origin_s = time.monotonic()

    def now_ms(self) -> int:
        return self._start_ms + int((time.monotonic() - self._origin_s) * 1000 * self._speed)

    def real_ms(self) -> int:
        return self._start_ms + int((time.monotonic() - self._origin_s) * 1000)

    def when_s(self, ms: int) -> float:
        """The event loop's time at which `now_ms` has reached `ms`."""
        return self._origin_s + (ms - self._start_ms + 0.001) / 1000 / self._speed

    def when_real_s(self, ms: int) -> float:
        return self._origin_s + (ms - self._start_ms + 0.001) / 1000
