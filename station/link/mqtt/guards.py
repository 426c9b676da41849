"""What keeps a late, repeated or runaway control from acting. Pure: times are monotonic seconds."""

import hashlib
import os
from collections import deque

TOKEN_LIFE_S = 10.0
TOKEN_CHANGE_S = 1.0


class Tokens:
    """A control proves that it is fresh by quoting one. They are random, so no run knows another's."""

    def __init__(self) -> None:
        self._published_s: dict[str, float] = {}
        self._current, self._made_s = "", float("-inf")

    def issue(self, now_s: float) -> str:
        """The token for a state that is being published now."""
        if now_s - self._made_s >= TOKEN_CHANGE_S:
            self._current, self._made_s = os.urandom(8).hex(), now_s
            self._published_s = {t: at for t, at in self._published_s.items() if now_s - at <= TOKEN_LIFE_S}
        self._published_s[self._current] = now_s
        return self._current

    def is_fresh(self, token: str, now_s: float) -> bool:
        return now_s - self._published_s.get(token, float("-inf")) <= TOKEN_LIFE_S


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
