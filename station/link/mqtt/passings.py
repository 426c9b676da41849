"""The trains that a station has seen go by, kept so that the office's train graph has no gaps."""

from collections import deque

from station.link.mqtt.messages import FORMAT, Passing

KEPT_PASSINGS = 500


class Passings:
    def __init__(self, run: str) -> None:
        self.run, self.count = run, 0
        self._kept: deque[tuple[int, str, str, float]] = deque(maxlen=KEPT_PASSINGS)

    def add(self, name: str, heading: str, now_s: float) -> None:
        self.count += 1
        self._kept.append((self.count, name, heading, now_s))

    def after(self, number: int, now_s: float) -> list[Passing]:
        return [
            Passing(FORMAT, self.run, n, name, heading, round((now_s - at_s) * 1000))
            for n, name, heading, at_s in self._kept
            if n > number
        ]
