"""Turns the edges of one sensor's heads into the changes that are counted. Pure.

A head counts as on from its first edge, however soon it goes off again. It counts as off once it has stayed off for the
debounce time, or as soon as the other head moves: so bounce is hidden, and the heads keep their order at any speed.
"""

Change = tuple[str, bool]


class Heads:
    def __init__(self, debounce_ms: dict[str, int], values: dict[str, bool]) -> None:
        self.raw = dict(values)  # as their last edges left them
        self.due_ms: int | None = None  # when the head that has gone off will count as off
        self._debounce_ms = debounce_ms
        self._leaving: str | None = None
        self._last = ("", 0.0)  # the last edge's head and time
        self._bouncing_since_ms: float | None = None

    def edge(self, head: str, on: bool, at_ms: float, now_ms: int) -> list[Change]:
        """`at_ms` is when it happened, on any clock. The same level twice is a pulse that was too short to read."""
        if on == self.raw[head]:
            return [*self.edge(head, not on, at_ms, now_ms), *self.edge(head, on, at_ms, now_ms)]
        (last, last_ms), self._last, self.raw[head] = self._last, (head, at_ms), on
        since_ms = self._bouncing_since_ms
        # Bounce dies away. A head that goes on pulsing is seeing wheels, and the other head is not.
        if on and head == self._leaving and since_ms is not None and at_ms - since_ms < self._debounce_ms[head]:
            self._leaving = self.due_ms = None
            return []
        changes = self._leave()
        if on:
            self._bouncing_since_ms = None
            return [*changes, (head, True)]
        if since_ms is None or last != head or at_ms - last_ms >= self._debounce_ms[head]:
            self._bouncing_since_ms = at_ms
        self._leaving, self.due_ms = head, now_ms + self._debounce_ms[head]
        return changes

    def settle(self, now_ms: int) -> list[Change]:
        return self._leave() if self.due_ms is not None and now_ms >= self.due_ms else []

    def _leave(self) -> list[Change]:
        head, self._leaving, self.due_ms = self._leaving, None, None
        return [(head, False)] if head else []
