"""Something that a motor moves between two stops: a pair of points, or a gate arm."""


class Stroke:
    """Distance is measured in the milliseconds that it takes to cover."""

    def __init__(self, length_ms: int) -> None:
        self._length_ms = max(length_ms, 1)
        self._place_ms = self._since_ms = self._way = 0
        self._obstructed = False

    # A lock is withdrawn before anything moves, so a stop is left the moment that the motor starts.
    @property
    def at_start(self) -> bool:
        return self._place_ms == 0 and self._way <= 0

    @property
    def at_end(self) -> bool:
        return self._place_ms == self._length_ms and self._way >= 0

    def push(self, now_ms: int, way: int) -> None:
        """1 drives it toward the end, -1 toward the start, and 0 leaves it where it is."""
        self.run(now_ms)
        self._way = way

    def put(self, at_end: bool) -> None:
        self._place_ms, self._way = self._length_ms * at_end, 0

    def obstruct(self, now_ms: int, obstructed: bool) -> None:
        """An obstruction stalls every stroke just short of its stop."""
        self.run(now_ms)
        self._obstructed = obstructed

    def run(self, now_ms: int) -> int | None:
        """Moves on to now. Returns when it will come to rest, if it is moving."""
        to_go_ms = self._length_ms - self._place_ms if self._way > 0 else self._place_ms if self._way else 0
        if self._obstructed:
            to_go_ms = max(0, to_go_ms - max(1, self._length_ms // 20))
        moved_ms = min(to_go_ms, now_ms - self._since_ms)
        self._place_ms += moved_ms * self._way
        self._since_ms = now_ms
        return now_ms + to_go_ms - moved_ms if moved_ms < to_go_ms else None
