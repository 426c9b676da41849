"""Turns samples of one input's level into a value that can be trusted (rules 1 and 2). Pure.

The usual debounce waits for the level to hold still, and so holds the old value for as long as a contact
keeps moving. Here that would be a proceed aspect over a train with dirty wheels. So the two directions
differ: an input becomes permissive only by holding still, but once in doubt it has one debounce time to
settle back, however often it moves meanwhile.
"""

from collections import deque

BOUNCE_MS = 10  # edges closer together than this are one movement of a contact
CALM_MS = 2_000  # how long a chattering input must hold still to be trusted again


class Debouncer:
    __slots__ = ("_debounce_ms", "_doubt_ms", "_level", "_moves_ms", "chattering", "moved_ms", "permissive")

    def __init__(self, debounce_ms: int, chatter_per_s: int, now_ms: int, permissive: bool) -> None:
        self.permissive = self._level = permissive
        self.chattering = False
        self.moved_ms = now_ms
        self._debounce_ms = debounce_ms
        self._doubt_ms: int | None = None
        self._moves_ms: deque[int] = deque(maxlen=chatter_per_s)

    def sample(self, now_ms: int, permissive: bool, edge: bool = False) -> None:
        """`edge` says that the level has moved since the last sample, even if it is now the same."""
        was_permissive = self._level
        if edge or permissive != was_permissive:
            self._move(now_ms, permissive)
        still_ms = now_ms - self.moved_ms
        if self.chattering and still_ms < CALM_MS:
            self.permissive, self._doubt_ms = False, None
            return
        self.chattering = False
        out_of_time = self._doubt_ms is not None and now_ms - self._doubt_ms >= self._debounce_ms
        if permissive and still_ms >= self._debounce_ms:
            self.permissive, self._doubt_ms = True, None
        # The earlier level counts too: a late scan must not shorten a restrictive spell.
        elif out_of_time and not (permissive and was_permissive):
            self.permissive, self._doubt_ms = False, None

    def lose(self) -> None:
        """The level cannot be read."""
        self.permissive = self._level = False
        self._doubt_ms = None

    @property
    def due_ms(self) -> int | None:
        """When another sample could change the value with no further edge."""
        if self.chattering:
            return None  # the level poll is often enough
        if self._level:
            settled = self.permissive and self._doubt_ms is None
            return None if settled else self.moved_ms + self._debounce_ms
        return None if self._doubt_ms is None else self._doubt_ms + self._debounce_ms

    def _move(self, now_ms: int, level: bool) -> None:
        self._level, self.moved_ms = level, now_ms
        if self.permissive and self._doubt_ms is None:
            self._doubt_ms = now_ms
        moves = self._moves_ms
        if not moves or now_ms - moves[-1] >= BOUNCE_MS:
            if len(moves) == moves.maxlen and now_ms - moves[0] < 1000:
                self.chattering = True
            moves.append(now_ms)
