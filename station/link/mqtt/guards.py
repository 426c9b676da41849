"""What keeps a late, repeated or runaway control from acting. Pure: times are monotonic seconds."""

import hashlib
import os
from collections import deque
from typing import NamedTuple


class Lifetime(NamedTuple):
    life_s: float  # from when a token was last published
    change_s: float  # it is not published again once it is this old

    @property
    def longest_s(self) -> float:
        """No control acts later than this after it was sent, since its token was made before that."""
        return self.life_s + self.change_s


TOKEN = Lifetime(10.0, 1.0)  # time enough to quote one from a shell
BRIEF_TOKEN = Lifetime(4.0, 0.25)  # for a sender that is waiting for the reply, and will soon give up


class Tokens:
    """A control proves that it is fresh by quoting one. They are random, so no run knows another's."""

    def __init__(self, lifetime: Lifetime) -> None:
        self._life_s, self._change_s = lifetime
        self._published_s: dict[str, float] = {}
        self._current, self._made_s = "", float("-inf")

    def issue(self, now_s: float) -> str:
        """The token for a state that is being published now."""
        if now_s - self._made_s >= self._change_s:
            self._current, self._made_s = os.urandom(8).hex(), now_s
            self._published_s = {t: at for t, at in self._published_s.items() if now_s - at <= self._life_s}
        self._published_s[self._current] = now_s
        return self._current

    def is_fresh(self, token: str, now_s: float) -> bool:
        return now_s - self._published_s.get(token, float("-inf")) <= self._life_s


class UsedIds:
    """The latest ids, as digests, so that long ones take no more room."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._order: deque[bytes] = deque()
        self._known: set[bytes] = set()

    def __contains__(self, id: bytes) -> bool:
        return id in self._known

    def add(self, id: bytes) -> None:
        self._order.append(id)
        self._known.add(id)
        if len(self._order) > self._capacity:
            self._known.discard(self._order.popleft())


def digest(id: str) -> bytes:
    return hashlib.blake2s(id.encode(), digest_size=12).digest()


class Allowance:
    """So many a second, with a burst saved up."""

    def __init__(self, per_s: int, burst: int) -> None:
        self._per_s, self._burst = per_s, burst
        self._left, self._at_s = float(burst), float("-inf")

    def take(self, now_s: float) -> bool:
        self._left = min(self._burst, self._left + (now_s - self._at_s) * self._per_s)
        self._at_s = now_s
        if self._left < 1:
            return False
        self._left -= 1
        return True
