"""Dates the answers of a device that does not say which question it is answering.

If a link falls behind, each old answer passes for the answer to the latest question, and a track that was clear
seconds ago is believed. So an answer is given to the oldest question that is still owed one, and is as old as that.
A question that was lost would make all later answers seem old. It is written off only after a silence, in which
any answer that was merely late would have come, and then two prompt answers running.
"""

import random
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from station.hardware.bus.polled import NotYet

T = TypeVar("T")
_MOST_OWED = 64


class Questions:
    def __init__(self, stale_s: float) -> None:
        self.wait_s = stale_s / 8  # for one answer
        self.as_of_s = 0.0  # when the question was asked that was last answered
        self._too_old_s = stale_s / 2
        self._owed: deque[float] = deque()
        self._lock = threading.Lock()
        self._quiet_until_s = 0.0
        self._in_doubt = False

    def asked(self) -> None:
        with self._lock:
            self._in_doubt |= len(self._owed) >= _MOST_OWED
            self._owed.append(time.monotonic())
            self._stir()

    def answered(self) -> None:
        """From any thread, for every answer, waited for or not."""
        with self._lock:
            if self._owed:
                self.as_of_s = self._owed.popleft()
            self._stir()

    def forget(self) -> None:
        """The connection is a new one, so no old answer can come."""
        with self._lock:
            self._owed.clear()
            self._in_doubt = False

    def ask(self, question: Callable[[], T]) -> T:
        """`question` sends it, and returns the next answer or raises. It must be harmless to ask twice."""
        with self._lock:
            self._in_doubt |= bool(self._owed) and time.monotonic() - self._owed[0] > self._too_old_s
            if doubt := self._in_doubt:
                if time.monotonic() < self._quiet_until_s:
                    raise NotYet
                self._owed.clear()
        for _ in range(1 + doubt):
            self.asked()
            answer = question()
        self._in_doubt = False
        return answer

    def _stir(self) -> None:
        # The length varies, or old answers could keep step with new questions.
        self._quiet_until_s = time.monotonic() + self.wait_s * random.uniform(2, 2.5)
